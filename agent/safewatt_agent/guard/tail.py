"""The *tail* near one charger: what the whole fleet may add at its ceilings, beyond all ranges.

Within its range a charger is in the tail too, at the value of its rim, so a guard counts only what
it adds over that. Places are metres from the charger at `origin`.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.config import Emitter, TailMap
    from safewatt_agent.guard.exposure import Source

_LEAST_ROOM = 1e-12
_ROUNDING = 1e-5


class Tail:
    """A charger's map as loads. It interpolates between nodes, and is level beyond the last."""

    def __init__(self, tail: "TailMap", place_m: "tuple[float, float]", headroom: float) -> None:
        self._across = across = tail.across
        self._loads = loads = [value / headroom for value in tail.values()]
        self._west, self._south = place_m[0] - tail.west_um / 1e6, place_m[1] - tail.south_um / 1e6
        self._step_m = tail.step_um / 1e6
        self._top = max(loads)
        eastwards = [abs(loads[n] - loads[n - 1]) for n in range(len(loads)) if n % across]
        northwards = [abs(loads[n] - loads[n - across]) for n in range(across, len(loads))]
        self._steepest = (max(eastwards) + max(northwards)) / self._step_m

    def load_in(self, x: float, y: float, half: float) -> float:
        """Return the most that it is in the square around (x, y)."""
        across, loads = self._across, self._loads
        east, north = (x - self._west) / self._step_m, (y - self._south) / self._step_m
        last = across - 1.000001
        east = 0.0 if east < 0 else last if east > last else east
        north = 0.0 if north < 0 else last if north > last else north
        column, row = int(east), int(north)
        east, at = east - column, row * across + column
        below = loads[at] + east * (loads[at + 1] - loads[at])
        above = loads[at + across] + east * (loads[at + across + 1] - loads[at + across])
        load = below + (north - row) * (above - below) + self._steepest * half
        return load if load < self._top else self._top

    def room_left(self, room: float, x: float, y: float, half: float) -> float:
        room -= self.load_in(x, y, half)
        return room if room > _LEAST_ROOM else _LEAST_ROOM


def drop_rim(source: "Source", emitter: "Emitter", headroom: float) -> None:
    """Leave out of a source the part that the tail counts."""
    rim_m = max(emitter.range_m, emitter.nearest_m)
    source.rim = emitter.alpha / headroom / rim_m**2 * (1 - _ROUNDING)
