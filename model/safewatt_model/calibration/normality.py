"""Whether readings scatter normally, which a site's `confidence` takes for granted.

These are the Anderson-Darling and Kolmogorov-Smirnov tests of ROSE's Section 3.1.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from safewatt_model.calibration.curves import Curve
from safewatt_model.calibration.readings import Readings
from safewatt_model.physics.propagation import Floats
from safewatt_model.site import Model

LEAST_READINGS = 20
_SIGNIFICANCE = 0.05  # of all the tests together
_MOST_DISTANCES, _MOST_READINGS = 12, 500
_DRAWS = 1999


class NormalityTest(NamedTuple):
    """The p-values of the readings at one distance, or with none of all about the fit."""

    distance_m: float | None
    readings: int
    anderson_darling: float
    kolmogorov_smirnov: float

    @property
    def least_p(self) -> float:
        return min(self.anderson_darling, self.kolmogorov_smirnov)


def normality_of(readings: Readings, model: Model) -> list[NormalityTest]:
    """Test where single readings are many. A row that is a mean hides how its readings lay."""
    is_single = (readings.deviation == 0) & (readings.samples == 1)
    distance_m, power = readings.distance_m[is_single], readings.mean[is_single]
    if not model.jitter_alpha or len(power) < LEAST_READINGS:
        return []
    places, counts = np.unique(distance_m, return_counts=True)
    groups = {
        place: power[distance_m == place]
        for place in _thinned(places[counts >= LEAST_READINGS], _MOST_DISTANCES).tolist()
    }
    if tests := [_tested(place, group) for place, group in groups.items() if np.ptp(group)]:
        return tests
    misses = power - Curve(model.alpha, model.beta).at(distance_m)
    scores = misses / Curve(model.jitter_alpha, model.jitter_beta).at(distance_m)
    return [_tested(None, scores)] if np.ptp(scores) else []


def failures(tests: list[NormalityTest]) -> list[NormalityTest]:
    """Share the significance among the tests, or one of many would fail by chance."""
    return [each for each in tests if each.least_p < _SIGNIFICANCE / (2 * len(tests))]


def _tested(distance_m: float | None, values: Floats) -> NormalityTest:
    """The mean and deviation come from the values, so the usual tables would pass too much."""
    values = _thinned(values, _MOST_READINGS)
    scores = (values - values.mean()) / values.std()

    def p_value(statistic: str) -> float:
        fit = stats.goodness_of_fit(
            stats.norm, scores, statistic=statistic, n_mc_samples=_DRAWS, random_state=0
        )
        return float(fit.pvalue)

    return NormalityTest(distance_m, len(values), p_value("ad"), p_value("ks"))


def _thinned(values: Floats, most: int) -> Floats:
    return np.take(values, np.linspace(0, len(values) - 1, min(len(values), most), dtype=np.intp))
