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


class Index(wire.Message):
    """The digest of each document that the sender holds: on each change, and as a heartbeat."""

    KIND = "index"
    FIELDS = (("boot", _boot), ("number", wire.count), ("digests", wire.by_name(_digest)))

    def __init__(self, boot: int, number: int, digests: dict[str, int]) -> None:
        self.boot = boot
        self.number = number
        self.digests = digests


class Fetch(wire.Message):
    """Send me a document, less the parts that I have. If you hold no such one, send your index."""

    KIND = "fetch"
    FIELDS = (
        ("subject", wire.name),
        ("digest", _digest),
        ("held", wire.list_of(wire.count, 0, MAX_PARTS)),
    )

    def __init__(self, subject: str, digest: int, held: list[int]) -> None:
        self.subject = subject
        self.digest = digest
        self.held = held


class Part(wire.Message):
    KIND = "part"
    FIELDS = (
        ("subject", wire.name),
        ("digest", _digest),
        ("number", wire.count),
        ("count", wire.whole(1, MAX_PARTS)),
        ("text", _text),
    )

    def __init__(self, subject: str, digest: int, number: int, count: int, text: str) -> None:
        self.subject = subject
        self.digest = digest
        self.number = number
        self.count = count
        self.text = text
