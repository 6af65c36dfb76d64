"""Telling whether two descriptions are the same, though a board rounds every float to 32 bits."""

from binascii import hexlify
from hashlib import sha256

from safewatt_agent.protocol.wire import Record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from safewatt_agent.config import AgentConfig

_ROUNDING = 4e-6  # far more than 32 bits lose, and far less than the guard's margin


def digest(*values: object) -> str:
    """Return a short hash of records, numbers and text. Floats count to six digits."""
    hashed = sha256()
    for value in values:
        hashed.update(_text(value).encode())
    return hexlify(hashed.digest()[:8]).decode()


def digest_of(config: "AgentConfig") -> str:
    """Return the digest of all that a charger's guard counts, and of its hardware."""
    own = [config.hardware, config.emitter, config.headroom, config.zones]
    own += [config.allowance] if config.allowance else []
    return digest(own, *[[name, config.neighbours[name]] for name in sorted(config.neighbours)])


def is_same(one: "Any", other: "Any") -> bool:
    """Compare records, lists or numbers, up to rounding."""
    if one is other:
        return True
    if isinstance(one, Record):
        return all(is_same(getattr(one, key), getattr(other, key)) for key, _ in one.FIELDS)
    if isinstance(one, list):
        return len(one) == len(other) and all(is_same(*pair) for pair in zip(one, other))
    if isinstance(one, float):
        return bool(abs(one - other) <= _ROUNDING * abs(one) + 1e-30)
    return bool(one == other)


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, Record):
        value = [getattr(value, key) for key, _ in value.FIELDS]
    elif isinstance(value, dict):
        value = [[key, value[key]] for key in sorted(value)]
    return "[" + ",".join(map(_text, value)) + "]" if isinstance(value, list) else str(value)
