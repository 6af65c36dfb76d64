"""A broker's URL, and whether anything is there."""

from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

import aiomqtt

from safewatt_agent.cpython.mqtt import new_client, trouble
from safewatt_agent.deployment import Login
from safewatt_model.inputs.errors import InputError

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
_PROBE_TIMEOUT_S = 5.0
_MOST_BROKERS = 16  # each has a bridge to every other


class BrokerUrl(NamedTuple):
    host: str
    port: int
    username: str
    password: str
    uses_tls: bool


def split_broker_url(url: str, schemes: tuple[str, ...]) -> BrokerUrl:
    """Read `SCHEME://[USER:PASSWORD@]HOST[:PORT]`. No error repeats the password."""
    if set(url.partition("://")[2].rpartition("@")[0]) & set("#?/[]"):
        cause = "percent-encode the user and the password: # is %23, ? is %3F and / is %2F"
        raise InputError("broker", "", cause)
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or "", parts.port
        is_plain = bool(host.encode("idna")) and len(host.split()) == 1 and not set(url) & set("#?")
        is_valid = is_plain and port != 0 and parts.scheme in schemes and not parts.path.strip("/")
    except ValueError:
        is_valid = False
    if not is_valid:
        expected = " or ".join(f"{scheme}://HOST:PORT" for scheme in schemes)
        raise InputError("broker", "", f"expected {expected}, not {url.rpartition('@')[2]!r}")
    username, password = (unquote(text or "") for text in (parts.username, parts.password))
    port = port or _DEFAULT_PORTS[parts.scheme]
    return BrokerUrl(host, port, username, password, parts.scheme == "mqtts")


def split_fleet_urls(urls: Sequence[str]) -> list[BrokerUrl]:
    """Read the addresses of a fleet's brokers."""
    addresses = [split_broker_url(url, ("mqtt", "mqtts")) for url in urls]
    for is_wrong, cause in (
        (
            any(each.username for each in addresses),
            "leave the login out of the URL; each charger gets its own",
        ),
        (len(urls) > _MOST_BROKERS, f"a fleet may have {_MOST_BROKERS} brokers, not {len(urls)}"),
        (len({each.uses_tls for each in addresses}) > 1, "use mqtts:// for all, or for none"),
        (len(set(addresses)) < len(urls), "two brokers have the same host and port"),
    ):
        if is_wrong:
            raise InputError("broker", "", cause)
    return addresses


def parse_broker_url(url: str) -> Login:
    host, port, username, password, _ = split_broker_url(url, schemes=("mqtt",))
    return Login(host, port, username, password)


async def require_reachable(broker: Login, identifier: str) -> None:
    """Log in and out again, so that a wrong address is an error and not an endless wait."""
    try:
        async with new_client(broker, identifier, _PROBE_TIMEOUT_S):
            pass
    except aiomqtt.MqttError as error:
        raise InputError(str(broker), "", f"the broker {trouble(error)}") from None
