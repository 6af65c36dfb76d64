"""The points at which settings have been found to pass a limit, as cuts for a programme."""

import numpy as np
from scipy import sparse

from safewatt_model.field import Field, Floats
from safewatt_planner.optimal.limits import Limits


class Spots:
    """Programmes aim at `aimed_load`, a little under the limit, so that their searches end."""

    def __init__(self, field: Field, aimed_load: float) -> None:
        self.field, self.aimed_load = field, aimed_load
        self.cuts = sparse.csr_array((0, len(field)))
        self._limits = Limits(field, np.zeros(len(field)))
        self._proved: set[bytes] = set()

    def made_safe(self, power: Floats) -> Floats:
        """Return a setting, lowered wherever it passes a limit, and learn those points."""
        if not power.any() or power.tobytes() in self._proved:
            return power
        limits, slack = self._limits, (1 - self.aimed_load) / 2
        survey = limits.survey(power, slack)
        if all((peaks.bounds <= 1).all() for peaks in survey):
            self._proved.add(power.tobytes())
            return power
        cuts = limits.cuts(power, survey, 1 - slack)
        self.cuts = sparse.vstack([self.cuts, cuts], format="csr")
        return limits.backed_off(power, survey, slack)
