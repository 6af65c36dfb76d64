"""The proof that one charger's disc is safe: a depth-first split of its square."""

from safewatt_agent.guard.exposure import (
    Area,
    Source,
    doubt_m,
    grain_m,
    paraboloid_over,
    room_at,
    top_of,
)
from safewatt_hardware.transmitter import FULL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.config import AgentConfig, Emitter
    from safewatt_agent.guard.exposure import Lit
    from safewatt_agent.guard.tail import Tail

# The rest of the headroom is for rounding, which in 32 bits stays under a tenth of it.
LOAD_LIMIT = 0.9998
MAX_BOXES = 200000
_NO_TAIL = (0.0, 0.0, 0.0)


class DiscProof:
    """Shows that the load is under every limit wherever the charger lights, or refuses.

    It works in slices, so that a board can answer its neighbours meanwhile. Its memory grows only
    with the depth of the split.
    """

    def __init__(
        self, config: "AgentConfig", level: int, others: "list[tuple[Emitter, int]]"
    ) -> None:
        own, headroom = config.emitter, config.headroom
        self._areas = [Area(zone, own, headroom, 0.0) for zone in config.zones.values()]
        self.is_safe: bool | None = None  # None until it is decided
        self.failed_at: tuple[float, float] | None = None  # stays None if the work ran out
        self.box_count = 0
        shining = [(own, level)] + [other for other in others if other[1] > 0]
        lit = [
            (Source(emitter, own, headroom, doubt_m(emitter, own.range_m)), its_level / FULL)
            for emitter, its_level in shining
        ]
        self._own = lit[0][0]
        self._tail: Tail | None = None
        if config.allowance:
            from safewatt_agent.guard import tail  # late, so that other boards need not carry it

            self._tail = tail.Tail(config.allowance.tail, (0.0, 0.0), headroom)
            for (source, _), (emitter, _) in zip(lit, shining):
                tail.drop_rim(source, emitter, headroom)
        # With a power of two, and 22 halvings at most, even 32-bit boxes tile without gaps.
        half = 1 / 1024
        while half < self._own.range_m:
            half *= 2
        self._least_half = max(min(grain_m(each) for each, _ in shining) / 8, half / (1 << 22))
        self._boxes: list[tuple[float, float, float, Lit]] = [(0.0, 0.0, half, lit)]

    def advance(self, box_count: int) -> None:
        """Look at up to `box_count` more boxes."""
        for _ in range(box_count):
            if self.is_safe is not None:
                return
            if not self._boxes:
                self.is_safe = True
            elif self.box_count >= MAX_BOXES:
                self.is_safe = False
            else:
                self._examine(*self._boxes.pop())

    def _examine(self, x: float, y: float, half: float, lit: "Lit") -> None:
        self.box_count += 1
        if not self._own.lights(x, y, half):
            return
        tail, tilt_x, tilt_y = self._tail.plane_over(x, y, half) if self._tail else _NO_TAIL
        room = LOAD_LIMIT * (room_at(self._areas, x, y, half) - tail)
        paraboloid, lit = paraboloid_over(lit, x, y, half, tilt_x, tilt_y, room)
        if top_of(paraboloid, 0.0, 0.0, half) <= room:  # which a NaN is not
            return
        if half <= self._least_half:
            self.is_safe, self.failed_at = False, (x, y)
            self._boxes.clear()  # a refusal is kept, and a board needs the room
            return
        half /= 2
        for dx, dy in ((-half, -half), (half, -half), (-half, half), (half, half)):
            if not top_of(paraboloid, dx, dy, half) <= room:
                self._boxes.append((x + dx, y + dy, half, lit))
