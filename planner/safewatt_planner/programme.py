"""The linear programme of a site, on HiGHS: the most utility under the cuts found so far."""

import highspy
import numpy as np
from scipy import sparse

from safewatt_model.field import Field, Floats

_MIP_NODES = 5000
_RUNNERS_UP = 4


class Programme:
    """Maximise gains . power, where each cut . power is at most a load.

    Cuts are in shares of the headroom and gains in shares of the greatest, because HiGHS takes
    a coefficient under 1e-9 for zero.
    """

    def __init__(self, field: Field) -> None:
        self._field = field
        self._unit = float(field.gains.max()) or 1.0
        self._gains = field.gains / self._unit
        tops = np.array([steps[-1] if steps else 1.0 for steps in field.steps])
        self._most = np.where(field.gains > 0, tops, 0.0)  # useless chargers stay off
        self._cuts = sparse.csr_array((0, len(field)))
        self._cut_rows = np.zeros(0, dtype=np.int32)
        self._load = 1.0
        self.is_stepped = False
        self.work = 0  # pivots and rows spent on steps; unlike seconds, alike on every machine
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("mip_improving_solution_save", True)
        self._highs.setOptionValue("mip_max_nodes", _MIP_NODES)
        self._highs.setOptionValue("mip_feasibility_tolerance", 1e-8)
        self._highs.addVars(len(field), np.zeros(len(field)), self._most)
        self._highs.changeColsCost(len(field), np.arange(len(field), dtype=np.int32), -self._gains)

    def add_cuts(self, cuts: sparse.csr_array) -> None:
        first, count = self._highs.getNumRow(), cuts.shape[0]
        lower, upper = np.full(count, -np.inf), np.full(count, self._load)
        self._highs.addRows(
            count, lower, upper, cuts.nnz, cuts.indptr[:-1], cuts.indices, cuts.data
        )
        self._cut_rows = np.append(self._cut_rows, first + np.arange(count, dtype=np.int32))
        self._cuts = sparse.vstack([self._cuts, cuts], format="csr")

    def hold_to(self, load: float) -> None:
        """Set the load that every cut, present or to come, may reach."""
        self._load = load
        for row in self._cut_rows.tolist():
            self._highs.changeRowBounds(row, -np.inf, load)

    def keep_to_steps(self) -> None:
        """From now on, give each stepped charger one of its levels."""
        self.is_stepped = True
        for charger, steps in enumerate(self._field.steps):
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
        power: Floats = np.clip(columns[: len(self._field)], 0, self._most)
        for charger, steps in enumerate(self._field.steps):
            if steps and self.is_stepped:
                power[charger] = steps[np.abs(np.subtract(steps, power[charger])).argmin()]
        return power + 0.0  # without negative zeros

    def upper_bound(self, feasible: Floats) -> float:
        """Return a utility that no safe setting can pass."""
        self.hold_to(1.0)
        self._run(feasible)
        if self.is_stepped:
            return float(-self._highs.getInfo().mip_dual_bound) * self._unit
        # Any prices that are not negative give a bound, so this one does not rest on the solver.
        prices = np.maximum(-np.array(self._highs.getSolution().row_dual), 0)
        profits = np.maximum(self._gains - self._cuts.T @ prices, 0)
        return float(prices.sum() + profits @ self._most) * self._unit * (1 + 1e-12)
