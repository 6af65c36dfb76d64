"""A broker's word that it has refused a login. The embedded one says it as Mosquitto's log does."""

import re

from safewatt_agent.protocol import wire

REFUSALS_TOPIC = "$SYS/broker/log/N"
# Mosquitto 2.0 does not always say whom it has refused.
UNNAMED = "(unnamed)"

_NOTICE = re.compile(rb"Client (?:(\S+)-[0-9a-f]{6}|<unknown>) (?:\S+ )?disconnected.*not authori")


def refusal_of(username: str) -> bytes | None:
    """Return the notice, if a charger could have that name."""
    try:
        return f"Client {wire.name(username)}-000000 disconnected, not authorised.".encode()
    except wire.WireError:
        return None


def refused_name(notice: bytes) -> str | None:
    """Return whom a line of the log says was refused. An agent's client id begins with its name."""
    if match := _NOTICE.search(notice):
        return wire.name(match[1].decode("latin-1")) if match[1] else UNNAMED
    return None
