"""Whether a constraint can reach the limit while all the constraints hold.

For a linear one that is one LP. A cone's load is convex, so its maximum is not a cone programme,
and a point that meets the KKT conditions may be merely a local one. So the load is bounded from
above, by branch and bound over boxes of power, and a constraint goes only on that proof.
"""

import highspy
import numpy as np

from safewatt_model.field import Floats
from safewatt_papers.common.subareas.constraints import Constraints
from safewatt_planner.highs import quiet_highs

_CLEAR = 1 - 1e-6  # a load under this is under the limit, whatever the solver's tolerance
_MAX_BOXES = 24
_MAX_CUTS_PER_BOX = 200
_CUT_DEPTH = 1e-7
_TANGENT_DEPTH = 1e-3  # tangents never end, so shallow ones are not worth a solve


class BindingTest:
    """An LP over tangents to the constraints, which are added as they are found to matter."""

    def __init__(self, constraints: Constraints) -> None:
        self._mean = constraints.mean.T.toarray(order="C")  # a row for each charger
        self._variance = constraints.deviation.T.toarray(order="C") ** 2
        self._has_jitter = bool(self._variance.any())
        self._binds = np.zeros(len(constraints), dtype=bool)
        self._columns = np.arange(constraints.charger_count, dtype=np.int32)
        self._highs = quiet_highs()
        self._highs.setOptionValue("presolve", "off")
        self._highs.addVars(len(self._columns), *self._whole_box())

    def may_bind(self, row: int) -> bool:
        """Return False only if the row's load is proved to stay clear of the limit."""
        variance = self._variance[:, row]
        boxes = [(*self._whole_box(), np.full(len(variance), 0.5))]
        for _ in range(_MAX_BOXES):
            low, high, guess = boxes.pop()
            power = self._hottest(row, low, high, guess)
            if power is not None:
                if self._binds[row] or not variance.any():
                    return True
                charger = (
                    variance * ((power - low) * (high - power) + 1e-3 * (high - low))
                ).argmax()
                lower_high, upper_low = high.copy(), low.copy()
                lower_high[charger] = upper_low[charger] = (low[charger] + high[charger]) / 2
                boxes += [(low, lower_high, power), (upper_low, high, power)]
            if not boxes:
                return False
        return True

    def _whole_box(self) -> tuple[Floats, Floats]:
        return np.zeros(len(self._columns)), np.ones(len(self._columns))

    def _hottest(self, row: int, low: Floats, high: Floats, guess: Floats) -> Floats | None:
        """Return where a bound on the row's load is highest in a box, or None if it is clear."""
        # In the box, x^2 <= (low + high) x - low high. And sqrt(v) <= t / 2 + v / (2 t), for any t.
        variance = self._variance[:, row]
        spread = max(
            float(np.sqrt(variance @ np.clip(guess, low, high) ** 2)),
            1e-3 * variance.max() ** 0.5,
            1e-12,
        )
        slopes = self._mean[:, row] + variance * (low + high) / (2 * spread)
        constant = spread / 2 - variance @ (low * high) / (2 * spread)
        highs, count = self._highs, len(self._columns)
        highs.changeColsCost(count, self._columns, -slopes)
        if self._has_jitter:
            highs.changeColsBounds(count, self._columns, low, high)
        power = guess
        for _ in range(_MAX_CUTS_PER_BOX):
            if self._binds[row]:
                break
            highs.run()
            status = highs.getModelStatus()
            if status == highspy.HighsModelStatus.kInfeasible:
                return None
            if status != highspy.HighsModelStatus.kOptimal:
                break
            power = np.where(slopes > 0, highs.getSolution().col_value, 0.0)
            if slopes @ power + constant < _CLEAR:
                return None
            if not self._cut_off(power):
                break
        return power

    def _cut_off(self, power: Floats) -> bool:
        """Add the tangent of the row that `power` breaks worst, if it breaks any."""
        on = np.flatnonzero(power)
        loads = power[on] @ self._mean[on]
        if self._has_jitter:
            loads += np.sqrt(power[on] ** 2 @ self._variance[on])
        worst = loads.argmax()
        # Scaled down until all hold, this setting shows that the worst row binds.
        self._binds[worst] |= loads[worst] >= 1
        if loads[worst] <= 1 + (_TANGENT_DEPTH if self._has_jitter else _CUT_DEPTH):
            return False
        variance = self._variance[:, worst]
        spread = max(float(np.sqrt(variance @ power**2)), 1e-300)
        tangent = self._mean[:, worst] + variance * power / spread
        self._highs.addRow(-np.inf, 1.0, len(self._columns), self._columns, tangent)
        return True
