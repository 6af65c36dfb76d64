"""The limit at one spot, as a condition on some chargers' power."""

from array import array
from math import sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence

    from safewatt_agent.strategies.heads.search import Chart

    # Indices of variables, and their coefficients. On a board, arrays take a tenth of the heap
    # that lists of floats do.
    Row = tuple[Sequence[int], Sequence[float]]

# A load this small counts as always there. As a coefficient it would ruin the simplex's pivots.
_NEGLIGIBLE = 1e-5


def loads_at(
    chart: "Chart", names: "Iterable[str]", x: float, y: float
) -> "dict[str, tuple[float, float]]":
    """Return the mean and the jitter at full power, for each of `names` that lights the spot."""
    # A spot often lies on an edge. The margins keep it inside when it is rounded and sent.
    room, loads = chart.room_at(x, y, chart.zone_blur_m / 2), {}
    for name in names:
        source = chart.sources.get(name)
        if source and source.lights(x, y, source.margin_m / 2):
            mean, jitter = source.mean_and_jitter(x, y)
            loads[name] = mean / room, jitter / room
    return loads


class Condition:
    """Something convex in the variables, which must be at most `most`."""

    most = 0.0

    def load(self, values: "list[float]") -> float:
        raise NotImplementedError

    def tangent(self, values: "list[float]") -> "tuple[Row, float]":
        """Return a row and its bound that every solution meets, and that is exact at `values`."""
        raise NotImplementedError


class Constraint(Condition):
    """fixed_mean + means . v + sqrt(fixed_variance + sum of (jitters * v)^2) <= most."""

    _jitters: "array[float] | None" = None
    _fixed_mean = _fixed_variance = 0.0

    def __init__(self, most: float) -> None:
        self.most = most
        self._indices = array("H")
        self._means = array("f")

    def add_variable(self, index: int, mean: float, jitter: float) -> None:
        if mean + jitter < _NEGLIGIBLE:
            self.add_fixed(mean, jitter)
            return
        if jitter and self._jitters is None:
            self._jitters = array("f", [0.0] * len(self._means))
        self._indices.append(index)
        self._means.append(mean)
        if self._jitters is not None:
            self._jitters.append(jitter)

    def add_fixed(self, mean: float, jitter: float) -> None:
        self._fixed_mean += mean
        self._fixed_variance += jitter * jitter

    def load(self, values: "list[float]") -> float:
        load = self._fixed_mean
        for index, mean in zip(self._indices, self._means):
            load += mean * values[index]
        return load + self._spread(values)

    def tangent(self, values: "list[float]") -> "tuple[Row, float]":
        spread, slopes = self._spread(values), self._means
        if not spread:
            return (self._indices, slopes), self.most - self._fixed_mean
        if self._jitters:
            terms = zip(self._indices, self._means, self._jitters)
            slopes = array(
                "f", [mean + each * each * values[i] / spread for i, mean, each in terms]
            )
        return (self._indices, slopes), self.most - self._fixed_mean - self._fixed_variance / spread

    def _spread(self, values: "list[float]") -> float:
        variance = self._fixed_variance
        if self._jitters:
            for index, jitter in zip(self._indices, self._jitters):
                variance += (jitter * values[index]) ** 2
        return sqrt(variance)
