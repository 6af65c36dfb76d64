"""What a strategy is, and the little that it can touch.

A strategy proposes levels. It may be clever, slow, stale or wrong: safety never rests on it.
"""

from safewatt_agent.protocol.guard_messages import FROM_CHARGERS
from safewatt_agent.timing import NEVER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.guard.rules import Guard, Intent
    from safewatt_agent.pace import Pace
    from safewatt_agent.protocol.outbox import Outbox
    from safewatt_agent.protocol.wire import Message
    from safewatt_agent.timing import Chance


class Controls:
    """A strategy's whole view of its charger."""

    def __init__(self, guard: "Guard", outbox: "Outbox", chance: "Chance", pace: "Pace") -> None:
        self.config = guard.config
        self.boot = guard.boot  # differs for each run of a strategy, and across reboots
        self.chance = chance
        self.pace = pace
        self.now_ms = 0
        self.lag = outbox.lag
        self._guard = guard
        self._outbox = outbox

    def begin_run(self) -> None:
        self.boot = (self.boot + 1) % (1 << 53)

    @property
    def level(self) -> int:
        return self._guard.level

    @property
    def is_moving(self) -> bool:
        """Whether the last request is still under way."""
        return self._guard.is_moving

    @property
    def refused(self) -> "Intent | None":
        """The last request with its answers and its proof, if the guard turned it down."""
        return self._guard.refused

    def request(self, level: float) -> None:
        """Ask the guard for a level, in place of any earlier request."""
        self._guard.request(level)

    def follow(self, name: str) -> None:
        """Hear that charger's gossip from now on."""
        self._outbox.follow(name)

    def gossip(self, message: "Message") -> None:
        self._outbox.gossip(_not_the_guards(message), self.now_ms)

    def send(self, receiver: str, message: "Message") -> None:
        self._outbox.send(receiver, _not_the_guards(message))


class Strategy:
    """The base of strategies, which does nothing.

    One runs only while the guard is free to raise. After any break, and with any new limit or
    neighbour, a new one takes its place, at whatever level the charger then has.
    """

    MESSAGES: "tuple[type[Message], ...]" = ()
    IS_HOSTED = False  # whether it only stands in for one that the service runs

    def __init__(self, controls: Controls) -> None:
        self.controls = controls

    @property
    def due_ms(self) -> int:
        """When `tick` is next wanted. A time that has come means that there is work to do."""
        return NEVER

    @property
    def is_idle(self) -> bool:
        """Whether it will change nothing until it hears news."""
        return True

    @property
    def missing(self) -> "list[str]":
        """The chargers that it takes to be silent."""
        return []

    @property
    def held_back(self) -> str:
        """Why it runs lower than it might: "proof", "refused", "search" or "error". Else empty."""
        return ""

    def tick(self) -> None:
        """Do a short slice of work. A move's start or end, or a new order, also brings a tick."""

    def stop(self) -> None:
        """Let go of what it holds. It will get no more ticks."""

    def hear(self, sender: str, message: "Message") -> bool:
        """Take one of MESSAGES. Return False if it was of no use: stale, or from a stranger."""
        return False

    def hear_absent(self, name: str) -> None:
        """Take the witness's word that a followed charger is off, and can be counted at 0."""

    def counts(self) -> "dict[str, int]":
        """Return figures about its work, which add up over a fleet."""
        return {}


def _not_the_guards(message: "Message") -> "Message":
    if message.KIND in FROM_CHARGERS:
        raise ValueError("only the guard may send that")
    return message
