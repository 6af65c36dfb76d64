"""The three messages by which documents travel."""

from safewatt_agent.protocol import wire

PART_LENGTH = 12_000  # characters; escaped, they still fit in a payload
MAX_PARTS = 10_000
DIGEST_BYTES = 6

_boot = wire.whole(0, 1 << 53)
_digest = wire.whole(0, 256**DIGEST_BYTES - 1)


def _text(value: object) -> str:
    if type(value) is not str:
        raise wire.WireError("not text")
    return value


@wire.with_keys
class Index(wire.Message):
    """The digest of each document that the sender holds: on each change, and as a heartbeat."""

    KIND = "index"
    boot: int = wire.key(_boot)
    number: int = wire.key(wire.count)
    digests: dict[str, int] = wire.key(wire.by_name(_digest))


@wire.with_keys
class Fetch(wire.Message):
    """Send me a document, less the parts that I have. If you hold no such one, send your index."""

    KIND = "fetch"
    subject: str = wire.key(wire.name)
    digest: int = wire.key(_digest)
    held: list[int] = wire.key(wire.list_of(wire.count, 0, MAX_PARTS))


@wire.with_keys
class Part(wire.Message):
    KIND = "part"
    subject: str = wire.key(wire.name)
    digest: int = wire.key(_digest)
    number: int = wire.key(wire.count)
    count: int = wire.key(wire.whole(1, MAX_PARTS))
    text: str = wire.key(_text)
