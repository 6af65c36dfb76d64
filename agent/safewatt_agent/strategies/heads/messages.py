"""The messages of the default strategy."""

from safewatt_agent.config import Demand, Emitter, TailMap, Zone, demands, zones
from safewatt_agent.pace import LONGEST_PROOF_MS
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.guard_messages import boot_id
from safewatt_agent.strategies.status import Status as Status

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    Spot = Sequence[float]  # x and y in metres, from the charger that sends or holds it

MAX_SPOTS = 32

# The steps of a round, and the verdicts of a reply.
POLL, LOWER, RAISE = 0, 1, 2
YES, WAIT, NO = 0, 1, 2

_spots = wire.list_of(wire.list_of(wire.number(-1e7, 1e7), 2, 2), 0, MAX_SPOTS)


@wire.with_keys
class Card(wire.Message):
    """What seldom changes about a charger. Its constraints go as the spots at which they hold."""

    KIND = "card"
    boot: int = wire.key(boot_id)
    revision: int = wire.key(wire.count)
    emitter: Emitter = wire.key(wire.record(Emitter))
    gain: float = wire.key(wire.size)
    ceiling: int = wire.key(wire.level)  # the most that a head should ask of it
    neighbours: "list[str]" = wire.key(wire.names)
    spots: "list[Spot]" = wire.key(_spots)
    zones: "dict[str, Zone]" = wire.key(zones)
    demands: "dict[str, Demand]" = wire.key(demands)
    # How long its guard takes over a hard proof. Heads wait for that, and plan so as to spare it.
    proof_ms: int = wire.key(wire.or_else(wire.whole(0, LONGEST_PROOF_MS), 0), default=0)
    tail: "TailMap | None" = wire.key(wire.optional(wire.record(TailMap)), default=None)

    @property
    def terms(self) -> object:
        """All of it that bears on a head's best plan."""
        return self.boot, self.gain, self.ceiling, self.demands


class Want(wire.Message):
    """Send me your card and status."""

    KIND = "want"


@wire.with_keys
class Poll(wire.Message):
    """Let me be head of `members`. With nobody `waiting`, it only says that I am still at work."""

    KIND = "poll"
    round: int = wire.key(wire.count)
    priority: int = wire.key(wire.count)
    members: "list[str]" = wire.key(wire.names)
    waiting: "list[str]" = wire.key(wire.names)


@wire.with_keys
class Move(wire.Message):
    """Go to these levels, and reply when you are there."""

    KIND = "move"
    round: int = wire.key(wire.count)
    step: int = wire.key(wire.whole(LOWER, RAISE))
    levels: "dict[str, int]" = wire.key(wire.by_name(wire.level))


@wire.with_keys
class End(wire.Message):
    """The round is over. `spots` are the constraints that it found, for their owners to keep."""

    KIND = "end"
    round: int = wire.key(wire.count)
    spots: "list[Spot]" = wire.key(_spots)


@wire.with_keys
class Reply(wire.Message):
    """A vote on a poll, or the outcome of a move, with the sender's level."""

    KIND = "reply"
    round: int = wire.key(wire.count)
    step: int = wire.key(wire.whole(POLL, RAISE))
    verdict: int = wire.key(wire.whole(YES, NO))
    level: int = wire.key(wire.level)
