"""The tail over a whole chart, from the maps of the chargers on it."""

from safewatt_agent.guard.exposure import bound_in_box
from safewatt_agent.guard.tail import Tail, drop_rim

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.config import Emitter, TailMap
    from safewatt_agent.guard.exposure import Lit, Source

_SQUARES_IN_A_STEP = 1.5
_LEAST_ROOM = 1e-12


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
        self._by_step: dict[int, list[tuple[str, Source]]] = {}
        for name in sorted(maps):
            self._by_step.setdefault(maps[name].step_um, []).append((name, sources[name]))
        self._by_name: dict[str, Tail] = {}
        self._by_square: dict[tuple[float, float], list[Tail]] = {}

    def room_left(self, room: float, x: float, y: float) -> float:
        return max(room - self._plane_over(x, y, 0.0)[0], _LEAST_ROOM)

    def bound_in_box(
        self, lit: "Lit", x: float, y: float, half: float, room: float, enough: float
    ) -> "tuple[float, Lit]":
        """Do as the guard's, in shares of the room that the tail leaves at each point."""
        tail, tilt_x, tilt_y = self._plane_over(x, y, half)
        bound, lit = bound_in_box(lit, x, y, half, tilt_x, tilt_y, enough * (room - tail))
        # The tilt has gone into the load, and belongs in the room. At worst it moves both by this.
        swing = (abs(tilt_x) + abs(tilt_y)) * half * (1 if bound <= room - tail else -1)
        return max(bound + swing, 0.0) / max(room - tail + swing, _LEAST_ROOM), lit

    def _plane_over(self, x: float, y: float, half: float) -> "tuple[float, float, float]":
        square = x // self._side_m, y // self._side_m
        tails = self._by_square.get(square)
        if tails is None:
            tails = self._by_square[square] = self._over(x, y)
        if len(tails) == 1:
            return tails[0].plane_over(x, y, half)
        planes = [tail.plane_over(x, y, half) for tail in tails]
        return max(load + (abs(east) + abs(north)) * half for load, east, north in planes), 0.0, 0.0

    def _over(self, x: float, y: float) -> "list[Tail]":
        ranked = []
        for places in self._by_step.values():
            least_m, nearest = 1e30, ""
            for name, source in places:
                reach_m = least_m + source.range_m
                if -reach_m < x - source.x < reach_m and -reach_m < y - source.y < reach_m:
                    least_m = max(abs(x - source.x), abs(y - source.y)) - source.range_m
                    nearest = name
            ranked.append((least_m, nearest))
        ranked.sort()
        names = [ranked[0][1]] + [name for beyond_m, name in ranked[1:] if beyond_m < self._side_m]
        for name in names:
            if name not in self._by_name:
                place_m = self._sources[name].x, self._sources[name].y
                self._by_name[name] = Tail(self._maps[name], place_m, self._headroom)
        return [self._by_name[name] for name in names]
