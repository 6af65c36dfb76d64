"""The messages of the default strategy."""

from safewatt_agent.config import Demand, Emitter, Zone, demands, zones
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.guard_messages import boot_id

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    Spot = Sequence[float]  # x and y in metres, from the charger that sends or holds it

MAX_SPOTS = 32

# The steps of a round, and the verdicts of a reply.
POLL, LOWER, RAISE = 0, 1, 2
YES, WAIT, NO = 0, 1, 2

_spots = wire.list_of(wire.list_of(wire.number(-1e7, 1e7), 2, 2), 0, MAX_SPOTS)


class Card(wire.Message):
    """What seldom changes about a charger. Its constraints go as the spots at which they hold."""

    KIND = "card"
    FIELDS = (
        ("boot", boot_id),
        ("revision", wire.count),
        ("emitter", wire.record(Emitter)),
        ("gain", wire.size),
        ("ceiling", wire.level),
        ("neighbours", wire.names),
        ("spots", _spots),
        ("zones", zones),
        ("demands", demands),
    )

    def __init__(
        self,
        boot: int,
        revision: int,
        emitter: Emitter,
        gain: float,
        ceiling: int,
        neighbours: "list[str]",
        spots: "list[Spot]",
        zones: "dict[str, Zone]",
        demands: "dict[str, Demand]",
    ) -> None:
        self.boot = boot
        self.revision = revision
        self.emitter = emitter
        self.gain = gain
        self.ceiling = ceiling  # the most that a head should ask of it
        self.neighbours = neighbours
        self.spots = spots
        self.zones = zones
        self.demands = demands

    @property
    def terms(self) -> object:
        """All of it that bears on a head's best plan."""
        return self.boot, self.gain, self.ceiling, self.demands


class Status(wire.Message):
    """A charger's level: on each change, and as a heartbeat. `revision` is that of its card."""

    KIND = "status"
    FIELDS = (
        ("boot", boot_id),
        ("number", wire.count),
        ("revision", wire.count),
        ("level", wire.level),
    )

    def __init__(self, boot: int, number: int, revision: int, level: int) -> None:
        self.boot = boot
        self.number = number
        self.revision = revision
        self.level = level


class Want(wire.Message):
    """Send me your card and status."""

    KIND = "want"


class Poll(wire.Message):
    """Let me be head of `members`. With nobody `waiting`, it only says that I am still at work."""

    KIND = "poll"
    FIELDS = (
        ("round", wire.count),
        ("priority", wire.count),
        ("members", wire.names),
        ("waiting", wire.names),
    )

    def __init__(
        self, round_number: int, priority: int, members: "list[str]", waiting: "list[str]"
    ) -> None:
        self.round = round_number
        self.priority = priority
        self.members = members
        self.waiting = waiting


class Move(wire.Message):
    """Go to these levels, and reply when you are there."""

    KIND = "move"
    FIELDS = (
        ("round", wire.count),
        ("step", wire.whole(LOWER, RAISE)),
        ("levels", wire.by_name(wire.level)),
    )

    def __init__(self, round_number: int, step: int, levels: "dict[str, int]") -> None:
        self.round = round_number
        self.step = step
        self.levels = levels


class End(wire.Message):
    """The round is over. `spots` are the constraints that it found, for their owners to keep."""

    KIND = "end"
    FIELDS = (("round", wire.count), ("spots", _spots))

    def __init__(self, round_number: int, spots: "list[Spot]") -> None:
        self.round = round_number
        self.spots = spots


class Reply(wire.Message):
    """A vote on a poll, or the outcome of a move, with the sender's level."""

    KIND = "reply"
    FIELDS = (
        ("round", wire.count),
        ("step", wire.whole(POLL, RAISE)),
        ("verdict", wire.whole(YES, NO)),
        ("level", wire.level),
    )

    def __init__(self, round_number: int, step: int, verdict: int, level: int) -> None:
        self.round = round_number
        self.step = step
        self.verdict = verdict
        self.level = level
