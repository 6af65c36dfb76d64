"""The user's own broker: its URL, and whether it is there."""

from urllib.parse import unquote, urlsplit

import aiomqtt

from safewatt_agent.cpython import BrokerAddress
from safewatt_model.errors import InputError

_DEFAULT_PORT = 1883
_PROBE_TIMEOUT_S = 5.0


def parse_broker_url(url: str) -> BrokerAddress:
    """Read `mqtt://[USER:PASSWORD@]HOST[:PORT]`. No error repeats the password."""
    try:
        parts = urlsplit(url)
        host, port = parts.hostname, parts.port
        (host or "").encode("idna")
    except ValueError:
        host = None
    if not host or port == 0 or parts.scheme != "mqtt" or parts.path.strip("/") or parts.query:
        shown = url.rpartition("@")[2]
        raise InputError("broker", "", f"expected mqtt://HOST:PORT, not {shown!r}")
    username, password = (text and unquote(text) for text in (parts.username, parts.password))
    return BrokerAddress(host, port or _DEFAULT_PORT, username, password)


async def require_reachable(broker: BrokerAddress, identifier: str) -> None:
    """Log in and out again, so that a wrong address is an error and not an endless wait."""
    try:
        async with broker.client(identifier, _PROBE_TIMEOUT_S):
            pass
    except aiomqtt.MqttCodeError as error:
        raise InputError(str(broker), "", f"the broker refused the login: {error}") from None
    except aiomqtt.MqttError as error:
        raise InputError(str(broker), "", f"the broker cannot be reached: {error}") from None
