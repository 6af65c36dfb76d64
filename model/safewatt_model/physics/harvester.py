"""What a harvester makes of the radio power that reaches it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from safewatt_model.physics.propagation import Floats


class Harvester:
    """DC power is straight between the points of a curve, nothing below it, and level above it."""

    def __init__(self, curve: Sequence[tuple[float, float]]) -> None:
        """`curve` has watts of input and an efficiency, in order. Its DC power never falls."""
        self._rf_w, efficiency = np.array(curve, dtype=float).T
        self._dc_w = np.maximum.accumulate(self._rf_w * efficiency)
        self.best_efficiency = float(efficiency.max())
        self.most_w = float(self._dc_w[-1])

    def dc_w(self, rf_w: Any) -> Floats:
        dc_w: Floats = np.interp(rf_w, self._rf_w, self._dc_w, left=0.0)
        return dc_w

    def rf_w(self, dc_w: float) -> float:
        """Return the least input that gives `dc_w`, or else that gives all that it can."""
        dc_w = min(dc_w, self.most_w)
        above = int(np.searchsorted(self._dc_w, dc_w))
        around = slice(max(above - 1, 0), above + 1)
        return float(np.interp(dc_w, self._dc_w[around], self._rf_w[around]))
