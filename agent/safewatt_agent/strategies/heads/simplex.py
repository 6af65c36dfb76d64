"""A small dual simplex, since MicroPython can load no solver.

It keeps the best corner of the rows so far, as the n constraints that meet there. Adding a row or
moving a bound leaves that corner optimal or infeasible, so cutting planes and branching both carry
on from where they were. Memory is n * n numbers, besides the rows.
"""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from safewatt_agent.strategies.heads.constraint import Row

TOLERANCE = 2e-5  # within reach of 32-bit floats
_LEAST_PIVOT = 1e-7  # of the largest term of the row times that of the edge
_ROWS_PER_VARIABLE = 6
_ROWS_PER_STEP = 40
_PIVOTS_BEFORE_RESTART = 500  # rounding errors gather in the edges


class Simplex:
    """Maximises gains . values, for gains that are not negative and values within bounds."""

    def __init__(self, gains: "list[float]") -> None:
        self.gains = gains
        self._size = size = len(gains)
        units = [(index,) for index in range(size)]
        # The upper bounds, then the lower bounds, then the caller's rows: all as row . v <= limit.
        self._rows: list[Row] = [(unit, sign) for sign in ((1.0,), (-1.0,)) for unit in units]
        self._limits = [1.0] * size + [0.0] * size
        self._restart()

    def _restart(self) -> None:
        size = self._size
        self.values = self._limits[:size]
        self._active = list(range(size))
        # Edge k is how the corner moves, and price k what it gains, as active row k is eased by 1.
        self._edges = [array("d", [float(i == k) for i in range(size)]) for k in range(size)]
        self._prices = list(self.gains)
        self._pivot_count = 0

    @property
    def objective(self) -> float:
        return sum(gain * value for gain, value in zip(self.gains, self.values))

    def add_row(self, row: "Row", limit: float) -> None:
        self._rows.append(row)
        self._limits.append(limit)

    def drop_slack_rows(self) -> None:
        """Once there are many rows, forget those that do not bind: each one slows every pivot."""
        bounds = 2 * self._size
        if len(self._rows) > _ROWS_PER_VARIABLE * self._size:
            kept = list(range(bounds)) + [row for row in self._active if row >= bounds]
            self._active = [kept.index(row) for row in self._active]
            self._rows = [self._rows[row] for row in kept]
            self._limits = [self._limits[row] for row in kept]

    def set_bounds(self, lows: "list[float]", highs: "list[float]") -> None:
        limits = highs + [-low for low in lows]
        for row, edge in zip(self._active, self._edges):
            if row < len(limits) and limits[row] != self._limits[row]:
                self._slide(edge, limits[row] - self._limits[row])
        self._limits[: len(limits)] = limits

    def solve(self, at_least: float = -1.0) -> "Generator[None, None, bool]":
        """Go to the optimum. Return False if there is none, or none over `at_least`."""
        if self._pivot_count > _PIVOTS_BEFORE_RESTART:
            self._restart()
        for _ in range(100 + 20 * self._size):  # a cap, in case a degenerate corner cycles
            if self.objective <= at_least:
                return False
            row, excess = yield from self._most_broken()
            if excess <= TOLERANCE:
                return True
            if not (yield from self._pivot(row, excess)):
                return False
            yield None
        return False

    def _most_broken(self) -> "Generator[None, None, tuple[int, float]]":
        values, limits = self.values, self._limits
        worst, worst_excess = 0, 0.0
        for number, (indices, coefficients) in enumerate(self._rows):
            excess = -limits[number]
            for index, coefficient in zip(indices, coefficients):
                excess += coefficient * values[index]
            if excess > worst_excess:
                worst, worst_excess = number, excess
            if number % _ROWS_PER_STEP == _ROWS_PER_STEP - 1:
                yield None
        return worst, worst_excess

    def _pivot(self, entering: int, excess: float) -> "Generator[None, None, bool]":
        """Mend a broken row along the edge that costs least. With no such edge, nothing can."""
        edges, prices = self._edges, self._prices
        rates = [0.0] * self._size
        indices, coefficients = self._rows[entering]
        for index, coefficient in zip(indices, coefficients):
            rates = [rate + coefficient * edge[index] for rate, edge in zip(rates, edges)]
        least = _LEAST_PIVOT * max([0.0] + [abs(each) for each in coefficients])
        choices = [
            (prices[k] / rate, -rate, k)
            for k, rate in enumerate(rates)
            if rate > 0 and rate > least * max(max(edges[k]), -min(edges[k]))
        ]
        if not choices:
            return False
        yield None
        price, _, leaving = min(choices)
        new_edge = array("d", [part / rates[leaving] for part in edges[leaving]])
        for k, rate in enumerate(rates):
            if rate and k != leaving:
                edges[k] = array("d", [old - rate * new for old, new in zip(edges[k], new_edge)])
                prices[k] = max(prices[k] - rate * price, 0.0)
        edges[leaving], prices[leaving], self._active[leaving] = new_edge, price, entering
        self._slide(new_edge, -excess)
        self._pivot_count += 1
        return True

    def _slide(self, edge: "array[float]", distance: float) -> None:
        self.values = [value + distance * part for value, part in zip(self.values, edge)]
