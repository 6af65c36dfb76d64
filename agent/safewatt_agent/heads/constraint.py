"""The limit at one spot, as a condition on some chargers' power."""

from math import sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from safewatt_agent.heads.search import Chart

    Row = list[tuple[int, float]]  # a variable's index, and its coefficient


# A load this small counts as always there. As a coefficient it would ruin the simplex's pivots.
_NEGLIGIBLE = 1e-5


def loads_at(
    chart: "Chart", names: "Iterable[str]", x: float, y: float
) -> "dict[str, tuple[float, float]]":
    """Return the mean and the jitter at full power, for each of `names` that lights the spot."""
    loads = {}
    for name in names:
        source = chart.sources.get(name)
        # A spot often lies on an edge. The margin keeps it inside when it is rounded and sent.
        if source and source.lights(x, y, source.margin_m / 2):
            loads[name] = source.mean_and_jitter(x, y)
    return loads


class Constraint:
    """fixed_mean + means . v + sqrt(fixed_variance + sum of (jitters * v)^2) <= most."""

    def __init__(self, most: float) -> None:
        self.most = most
        self.means: Row = []
        self.jitters: Row = []
        self.fixed_mean = 0.0
        self.fixed_variance = 0.0

    def add_variable(self, index: int, mean: float, jitter: float) -> None:
        if 0 <= mean + jitter < _NEGLIGIBLE:
            self.add_fixed(mean, jitter)
            return
        self.means.append((index, mean))
        if jitter:
            self.jitters.append((index, jitter))

    def add_fixed(self, mean: float, jitter: float) -> None:
        self.fixed_mean += mean
        self.fixed_variance += jitter * jitter

    def load(self, values: "list[float]") -> float:
        load = self.fixed_mean
        for index, mean in self.means:
            load += mean * values[index]
        return load + self._spread(values)

    def tangent(self, values: "list[float]") -> "tuple[Row, float]":
        """Return a row and its bound that every solution meets, and that is exact at `values`."""
        spread = self._spread(values)
        if not spread:
            return self.means, self.most - self.fixed_mean
        slopes = {index: jitter * jitter * values[index] / spread for index, jitter in self.jitters}
        row = [(index, mean + slopes.get(index, 0.0)) for index, mean in self.means]
        return row, self.most - self.fixed_mean - self.fixed_variance / spread

    def _spread(self, values: "list[float]") -> float:
        variance = self.fixed_variance
        for index, jitter in self.jitters:
            variance += (jitter * values[index]) ** 2
        return sqrt(variance)
