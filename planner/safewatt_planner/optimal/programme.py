"""The linear programme of a site, on HiGHS: the most utility under the cuts found so far."""

from collections.abc import Mapping

import highspy
import numpy as np
from scipy import sparse

from safewatt_model.field import Field, Floats
from safewatt_planner.highs import LARGEST_COEFFICIENT, quiet_highs
from safewatt_planner.optimal.demands import Demands

_MIP_NODES = 5000
_RUNNERS_UP = 4
_SHORTFALL_SLACK = 1e-8
# A charger with no linear gain pays this for its power, so that it stops once its devices are full.
_THRIFT = 1e-6


class Programme:
    """Minimise the shortfall and then maximise utility, where each cut . power is at most a load.

    Cuts are in shares of the headroom and gains in shares of the greatest, because HiGHS takes
    a coefficient under 1e-9 for zero.
    """

    def __init__(self, field: Field, held: Mapping[int, float]) -> None:
        self.demands = demands = Demands(field)
        self.steps = [None if index in held else each for index, each in enumerate(field.steps)]
        self._count, width = len(field), len(demands.gains)
        self._unit = float(demands.gains.max()) or 1.0
        self._gains = demands.gains / self._unit
        self._least, self._most = np.zeros(width), np.ones(width)
        tops = np.array([steps[-1] if steps else 1.0 for steps in field.steps])
        self._most[: len(field)] = np.where(demands.is_wanted, tops, 0.0)  # the useless stay off
        for charger, power in held.items():
            self._least[charger] = self._most[charger] = power
        self.floor = self._least[: len(field)]
        self._costs = -self._gains
        self._costs[np.flatnonzero(demands.is_wanted & (self._gains[: len(field)] == 0))] = _THRIFT
        self._cuts = sparse.csr_array((0, len(field)))
        self._cut_rows = np.zeros(0, dtype=np.int32)
        self._load = 1.0
        self.is_stepped = False
        self.work = 0  # pivots and rows spent on steps; unlike seconds, alike on every machine
        self._highs = quiet_highs()
        self._highs.setOptionValue("mip_improving_solution_save", True)
        self._highs.setOptionValue("mip_max_nodes", _MIP_NODES)
        self._highs.setOptionValue("mip_feasibility_tolerance", 1e-8)
        self._highs.addVars(width, self._least, self._most)
        self._minimise(self._costs)
        self._add_rows(demands.rows, demands.limits)

    def _minimise(self, costs: Floats) -> None:
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def _add_rows(self, rows: sparse.csr_array, limits: Floats) -> None:
        values = rows.data.clip(-LARGEST_COEFFICIENT, LARGEST_COEFFICIENT)
        lower = np.full(len(limits), -np.inf)
        self._highs.addRows(
            len(limits), lower, limits, rows.nnz, rows.indptr[:-1], rows.indices, values
        )

    def add_cuts(self, cuts: sparse.csr_array) -> None:
        first, count = self._highs.getNumRow(), cuts.shape[0]
        self._add_rows(cuts, self._limits_of(cuts))
        self._cut_rows = np.append(self._cut_rows, first + np.arange(count, dtype=np.int32))
        self._cuts = sparse.vstack([self._cuts, cuts], format="csr")

    def hold_to(self, load: float) -> None:
        """Set the load that every cut, present or to come, may reach."""
        self._load = load
        for row, limit in zip(self._cut_rows.tolist(), self._limits_of(self._cuts), strict=True):
            self._highs.changeRowBounds(row, -np.inf, limit)

    def _limits_of(self, cuts: sparse.csr_array) -> Floats:
        # Held chargers may be inside the margin already.
        limits: Floats = np.maximum(cuts @ self.floor, self._load)
        return limits

    def _allow_shortfall(self, shortfall: float) -> None:
        self._highs.changeRowBounds(len(self.demands.limits) - 1, -np.inf, shortfall)

    def keep_to_steps(self) -> None:
        """From now on, give each stepped charger one of its levels."""
        self.is_stepped = True
        for charger, steps in enumerate(self.steps):
            if not steps:
                continue
            rises = np.diff(steps)
            if np.allclose(rises, rises[0], rtol=0, atol=1e-12):
                columns, sizes = self._add_whole_numbers(1, len(rises)), rises[:1]
            else:
                columns, sizes = self._add_whole_numbers(len(rises), 1), np.array(steps[1:])
                self._highs.addRow(0, 1, len(columns), columns, np.ones(len(columns)))
            self._highs.addRow(0, 0, len(columns) + 1, [charger, *columns], [-1, *sizes])

    def _add_whole_numbers(self, count: int, most: int) -> list[int]:
        columns = [self._highs.getNumCol() + offset for offset in range(count)]
        for column in columns:
            self._highs.addVar(0, most)
            self._highs.changeColIntegrality(column, highspy.HighsVarType.kInteger)
        return columns

    def accept_gap(self, gap: float) -> None:
        """End a search over steps once it is proved within this share of the best."""
        self._highs.setOptionValue("mip_rel_gap", gap)

    def solve(self, feasible: Floats) -> list[Floats]:
        """Return the best power under the cuts, after any runners-up that were met on the way."""
        if self.demands.has_least:
            self._allow_shortfall(np.inf)
            self._minimise(self.demands.shortfalls)
            feasible = self._solutions(feasible)[-1]
            least_shortfall = self._highs.getInfo().objective_function_value
            self._allow_shortfall(least_shortfall + _SHORTFALL_SLACK)
            self._minimise(self._costs)
        return self._solutions(feasible)

    def _solutions(self, feasible: Floats) -> list[Floats]:
        self._run(feasible)
        solution = self._highs.getSolution()
        if not solution.value_valid:
            raise RuntimeError(f"HiGHS found no setting: {self._highs.getModelStatus()}")
        saved = self._highs.getSavedMipSolutions()[-_RUNNERS_UP - 1 : -1] if self.is_stepped else []
        return [self._power(each.col_value) for each in (*saved, solution)]

    def _run(self, feasible: Floats) -> None:
        if self.is_stepped:
            self._highs.setSolution(
                len(feasible), np.arange(len(feasible), dtype=np.int32), feasible
            )
        self._highs.run()
        if self.is_stepped:
            self.work += self._highs.getInfo().simplex_iteration_count + self._highs.getNumRow()

    def _power(self, columns: list[float]) -> Floats:
        power: Floats = np.clip(columns[: self._count], self.floor, self._most[: self._count])
        for charger, steps in enumerate(self.steps):
            if steps and self.is_stepped:
                power[charger] = steps[np.abs(np.subtract(steps, power[charger])).argmin()]
        return power + 0.0  # without negative zeros

    def upper_bound(self, feasible: Floats) -> float:
        """Return a utility that no safe setting passes, unless it falls shorter than `feasible`."""
        self.hold_to(1.0)
        limits = self.demands.limits.copy()
        if self.demands.has_least:
            limits[-1] = self.demands.lacks(feasible).sum() + _SHORTFALL_SLACK
            self._allow_shortfall(limits[-1])
        if (self._costs != -self._gains).any():
            self._minimise(-self._gains)
        self._run(feasible)
        if self.is_stepped:
            return float(-self._highs.getInfo().mip_dual_bound) * self._unit
        return self._bound_at(np.maximum(-np.array(self._highs.getSolution().row_dual), 0), limits)

    def _bound_at(self, prices: Floats, limits: Floats) -> float:
        """Any prices that are not negative give a bound, so this does not rest on a solver."""
        demand_prices, cut_prices = np.split(prices, [len(limits)])
        profits = self._gains - self.demands.rows.T @ demand_prices
        profits[: self._count] -= self._cuts.T @ cut_prices
        rent = (cut_prices * self._limits_of(self._cuts)).sum() + demand_prices @ limits
        profit = np.maximum(profits, 0) @ self._most + np.minimum(profits, 0) @ self._least
        return float(rent + profit) * self._unit * (1 + 1e-12)
