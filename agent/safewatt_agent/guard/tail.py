"""The *tail* near one charger: what the whole fleet may add at its ceilings, beyond all ranges.

Within its range a charger is in the tail too, at the value of its rim, so a guard counts only what
it adds over that. Places are metres from the charger at `origin`.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.config import Emitter, TailMap
    from safewatt_agent.guard.exposure import Source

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

    def plane_over(self, x: float, y: float, half: float) -> "tuple[float, float, float]":
        """Return a plane over it in the square around (x, y): its value there, and its slopes."""
        across, loads, step_m = self._across, self._loads, self._step_m
        east, north = (x - self._west) / step_m, (y - self._south) / step_m
        last, reach = across - 1.000001, half / step_m
        east = 0.0 if east < 0 else last if east > last else east
        north = 0.0 if north < 0 else last if north > last else north
        column, row = int(east), int(north)
        east, north, at = east - column, north - row, row * across + column
        lower, upper = loads[at + 1] - loads[at], loads[at + across + 1] - loads[at + across]
        below = loads[at] + east * lower
        northwards = loads[at + across] + east * upper - below
        load = below + north * northwards
        if reach <= east <= 1 - reach and reach <= north <= 1 - reach:  # between four nodes
            twist = upper - lower
            eastwards = lower + north * twist
            return load + abs(twist) * reach * reach, eastwards / step_m, northwards / step_m
        load += self._steepest * half
        return load if load < self._top else self._top, 0.0, 0.0


def drop_rim(source: "Source", emitter: "Emitter", headroom: float) -> None:
    """Leave out of a source no more than the tail counts."""
    rim_m, gain = max(emitter.range_m, emitter.nearest_m), 1.0
    if emitter.antenna and emitter.antenna[2] < 360:  # at least its gain to the horizon
        tilt_deg, _, vertical_deg, side_lobes = emitter.antenna[:4]
        gain = max(10 ** (-1.2 * (tilt_deg / vertical_deg) ** 2), side_lobes)
    source.rim = gain * emitter.alpha / headroom / rim_m**2 * (1 - _ROUNDING)
    if emitter.beta:  # then its load falls under that within its range
        source.far_m = source.range_m
