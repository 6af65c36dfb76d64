"""The tail over a whole chart, from the maps of the chargers on it."""

from safewatt_agent.guard.tail import Tail, drop_rim

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.config import Emitter, TailMap
    from safewatt_agent.guard.exposure import Source

_SQUARES_IN_A_STEP = 1.5


class Tails:
    """Maps of one spacing agree where they overlap, so of each spacing the nearest one serves."""

    def __init__(
        self,
        sources: "dict[str, Source]",
        emitters: "dict[str, Emitter]",
        maps: "dict[str, TailMap]",
        headroom: float,
    ) -> None:
        for name, source in sources.items():
            drop_rim(source, emitters[name], headroom)
        self._sources, self._maps, self._headroom = sources, maps, headroom
        self._side_m = min(each.step_um for each in maps.values()) / 1e6 / _SQUARES_IN_A_STEP
        self._by_name: dict[str, Tail] = {}
        self._by_square: dict[tuple[float, float], list[Tail]] = {}

    def room_left(self, room: float, x: float, y: float, half: float) -> float:
        square = x // self._side_m, y // self._side_m
        tails = self._by_square.get(square)
        if tails is None:
            tails = self._by_square[square] = self._over(x, y)
        least = room
        for tail in tails:
            least = min(least, tail.room_left(room, x, y, half))
        return least

    def _over(self, x: float, y: float) -> "list[Tail]":
        nearest: dict[int, tuple[float, str]] = {}
        for name, tail in self._maps.items():
            source = self._sources[name]
            beyond_m = max(abs(x - source.x), abs(y - source.y)) - source.range_m
            nearest[tail.step_um] = min((beyond_m, name), nearest.get(tail.step_um, (1e30, "")))
        ranked = sorted(nearest.values())
        names = [ranked[0][1]] + [name for beyond_m, name in ranked[1:] if beyond_m < self._side_m]
        for name in names:
            if name not in self._by_name:
                place_m = self._sources[name].x, self._sources[name].y
                self._by_name[name] = Tail(self._maps[name], place_m, self._headroom)
        return [self._by_name[name] for name in names]
