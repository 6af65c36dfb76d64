"""What a user's strategy is given. Its names are public: see docs/guides/write-a-strategy.md."""

from safewatt_agent.strategies.own.loads import Loads
from safewatt_agent.timing import NEVER
from safewatt_hardware.transmitter import FULL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator

    from safewatt_agent.strategies.interface import Controls
    from safewatt_agent.strategies.own.mailbox import Mailbox

_LEAST_WAIT_MS = 10  # so that time passes in any loop that awaits
_RANDOM_STEPS = 1 << 24  # which a board's float holds exactly


class Wait:
    """What a strategy awaits: a time, or a condition that ends the wait sooner."""

    def __init__(self, until_ms: int, condition: "Callable[[], object] | None" = None) -> None:
        self.until_ms = until_ms
        self.condition = condition

    def __await__(self) -> "Generator[Wait, None, None]":
        yield self

    __iter__ = __await__  # MicroPython's name for it


class Charger:
    """A charger, as its strategy sees it. Levels are fractions of full power.

    `ids` are those of the site, by their names on the wire, where the two differ.
    """

    def __init__(self, controls: "Controls", mailbox: "Mailbox", ids: "dict[str, str]") -> None:
        config = controls.config
        self._controls = controls
        self._mailbox = mailbox
        self._ids = {name: ids.get(name, name) for name in config.neighbours}
        self._started_ms = controls.now_ms
        self._loads = Loads(config)
        self.id = ids.get(config.name, config.name)
        self.neighbours = tuple(sorted(self._ids.values()))
        self.ceiling = config.ceiling_of(config.name) / FULL
        caps = [each for each in config.demands.values() if not each.is_need]
        self.gain = config.gain + sum(each.share * each.worth for each in caps)

    @property
    def level(self) -> float:
        return self._controls.level / FULL

    @property
    def now_s(self) -> float:
        """The time since this strategy started."""
        return (self._controls.now_ms - self._started_ms) / 1000

    async def request(self, level: float) -> bool:
        """Ask the guard for a level, and wait until it is there or has been refused."""
        level = _number(level, "a level")
        controls, before = self._controls, self._controls.level
        wanted = round(max(0, min(level, 2)) * FULL)
        # A step such as 1/3 is counted rounded up.
        controls.request(wanted + 1 if wanted + 1 in controls.config.emitter.steps else wanted)
        await self.sleep(0)
        if controls.is_moving:
            await Wait(NEVER, lambda: not controls.is_moving)
        return wanted <= before or controls.level > before

    def publish(self, value: object) -> None:
        """Send any JSON to the neighbours."""
        self._mailbox.publish(value)

    async def receive(self, timeout_s: "float | None" = None) -> "tuple[str, object] | None":
        """Return the oldest message, as its sender and its value, or None if time runs out."""
        inbox = self._mailbox.inbox
        if not inbox:
            await Wait(NEVER if timeout_s is None else self._after(timeout_s), lambda: inbox)
        if not inbox:
            return None
        sender, value = inbox.pop(0)
        return self._ids[sender], value

    async def sleep(self, duration_s: float) -> None:
        await Wait(self._after(duration_s))

    def random(self) -> float:
        """Return a number from 0 up to 1, which in a simulation follows from the seed."""
        return self._controls.chance.below(_RANDOM_STEPS) / _RANDOM_STEPS

    def place(self, charger_id: str) -> "tuple[float, float]":
        """Return where a neighbour is, in metres from this charger."""
        source = self._loads.source(self._name(charger_id))
        return source.x, source.y

    def load(self, charger_id: str, x: float, y: float) -> float:
        """Return the share of the limit that a charger at full power takes at a place."""
        return self._loads.at_full_power(self._name(charger_id), x, y)

    def _name(self, charger_id: str) -> str:
        for name, its_id in self._ids.items():
            if its_id == charger_id:
                return name
        if charger_id != self.id:
            raise ValueError(f"{charger_id} is neither {self.id} nor one of its neighbours")
        return self._controls.config.name

    def _after(self, duration_s: float) -> int:
        duration_ms = max(1000 * _number(duration_s, "a time in seconds"), _LEAST_WAIT_MS)
        return min(self._controls.now_ms + round(min(duration_ms, NEVER)), NEVER)


def _number(value: float, meaning: str) -> float:
    try:
        if (number := float(value + 0)) == number:  # which neither text nor nan is
            return number
    except TypeError:
        pass
    raise ValueError(f"{meaning} must be a number, and not {value!r}")
