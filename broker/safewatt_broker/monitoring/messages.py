"""What commands, pages and the service say to one another. These are internal."""

from safewatt_agent.protocol import wire
from safewatt_agent.protocol.operator_messages import Halt

MOST_NAMES = 300  # in each list, so that a beacon fits in one message


class Ping(wire.Message):
    """Its sender hears it come back, which times the broker. The service answers with a beacon."""

    KIND = "ping"
    FIELDS = (("token", wire.text), ("sent_ms", wire.whole(0, 1 << 53)))

    def __init__(self, token: str, sent_ms: int) -> None:
        self.token = token
        self.sent_ms = sent_ms


class Beacon(wire.Message):
    """The service is there. It adds what it knows from having listened for longer."""

    KIND = "beacon"
    FIELDS = (
        ("token", wire.text),
        ("up_ms", wire.whole(0, 1 << 53)),
        ("halt", wire.record(Halt)),
        ("has_listened", wire.flag),
        ("strangers", wire.list_of(wire.text)),
        ("left", wire.names),
        ("absent", wire.names),
        ("trouble", wire.text),
    )

    def __init__(
        self,
        token: str,
        up_ms: int,
        halt: Halt,
        has_listened: bool,
        strangers: list[str],
        left: list[str],
        absent: list[str],
        trouble: str,
    ) -> None:
        self.token = token  # of the ping
        self.up_ms = up_ms
        self.halt = halt
        self.has_listened = has_listened  # long enough to have heard any refused login
        self.strangers = strangers  # those that have shown signs of life
        self.left = left  # those that said that they were off, and have not been admitted since
        self.absent = absent  # those whose leases have run out
        self.trouble = trouble  # with the record
