"""A model that follows the readings, an envelope above them, and where the model falls short."""

from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context
from pathlib import Path
from typing import NamedTuple

import numpy as np

from safewatt_model.calibration.curves import Curve, fit_mean
from safewatt_model.calibration.readings import Readings
from safewatt_model.calibration.trend import Trend, find_trend
from safewatt_model.inputs.schema import validate
from safewatt_model.physics.propagation import Floats
from safewatt_model.site import Model

_DIGITS = 4
_NO_JITTER = 1e-6  # of the mean
_MOST_BANDS = 12
_LEAST_SHORTFALL = 1.05
_STANDARD_ERRORS = 3.5


class Shortfall(NamedTuple):
    """Distances at which the readings' mean is over the fit, by more than noise explains."""

    from_m: float
    to_m: float
    factor: float


@dataclass(frozen=True)
class Calibration:
    """Its models are rounded as they are printed, and all else is said of the rounded ones."""

    readings: Readings
    model: Model
    envelope: Model
    trend: Trend
    shortfalls: list[Shortfall]

    @property
    def span_m(self) -> tuple[float, float]:
        return float(self.readings.distance_m.min()), float(self.readings.distance_m.max())

    @property
    def ratios(self) -> Floats:
        """Each reading over the fit."""
        return self.readings.mean / mean_of(self.model).at(self.readings.distance_m)


def mean_of(model: Model) -> Curve:
    return Curve(model.alpha, model.beta)


def calibrate(readings: Readings) -> Calibration:
    distance_m = readings.distance_m
    mean = Curve(*map(_rounded, fit_mean(distance_m, readings.mean, readings.samples)))
    shared = {"beta": mean.beta, "range": _rounded(distance_m.max(), ROUND_CEILING)}
    # With the fit's beta, the envelope is above the fit also where nothing was measured.
    highest = max(mean.alpha, np.max(readings.highest * (distance_m + mean.beta) ** 2))
    model = {"alpha": mean.alpha} | shared | _jitter(readings, mean)
    envelope = {"alpha": _rounded(highest * (1 + 1e-9), ROUND_CEILING)} | shared
    return Calibration(
        readings,
        validate(Model, model, Path(readings.source)),
        validate(Model, envelope, Path(readings.source)),
        find_trend(readings),
        _shortfalls(distance_m, readings.mean / mean.at(distance_m)),
    )


def _rounded(number: float, way: str = ROUND_HALF_EVEN) -> float:
    return float(Context(_DIGITS, way).create_decimal(repr(float(number))))


def _jitter(readings: Readings, mean: Curve) -> dict[str, float]:
    """Jitter is all the scatter about the fit: within each row, and from place to place."""
    expected = mean.at(readings.distance_m)
    count = len(expected)
    # The fit has bent towards its readings, by two parameters' worth.
    variances = (readings.mean - expected) ** 2 * count / (count - 2) + readings.deviation**2
    if np.all(variances <= (_NO_JITTER * expected) ** 2):
        return {}
    variance = fit_mean(readings.distance_m, variances, readings.samples, exponent=4)
    return {"jitter_alpha": _rounded(variance.alpha**0.5), "jitter_beta": _rounded(variance.beta)}


def _shortfalls(distance_m: Floats, ratios: Floats) -> list[Shortfall]:
    places, bands = np.unique(distance_m, return_inverse=True)
    if len(places) > _MOST_BANDS:
        bands = bands * _MOST_BANDS // len(places)
    # Steps between neighbours show the noise, whatever the form gets wrong.
    noise = float(np.sqrt(np.mean(np.diff(ratios[np.argsort(distance_m)]) ** 2) / 2))
    found: list[Shortfall] = []
    was_short = False
    for band in range(bands.max() + 1):
        here, within = ratios[bands == band], distance_m[bands == band]
        error = max(noise, float(here.std())) / len(here) ** 0.5
        is_short = here.mean() > max(_LEAST_SHORTFALL, 1 + _STANDARD_ERRORS * error)
        if is_short:
            short = Shortfall(float(within.min()), float(within.max()), float(here.mean()))
            if was_short:
                last = found.pop()
                short = Shortfall(last.from_m, short.to_m, max(last.factor, short.factor))
            found.append(short)
        was_short = bool(is_short)
    return found
