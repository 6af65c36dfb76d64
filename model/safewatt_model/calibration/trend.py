"""Whether the readings fall as the model's form does, with the square of distance.

Near a charger, beta flattens the model too, so a gentle slope alone shows no fault. The model is
cleared only by fitting clearly better than a plain power of distance, and no worse than a curve
whose exponent is free.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

from safewatt_model.calibration.curves import Curve, best_beta
from safewatt_model.calibration.readings import Readings
from safewatt_model.physics.propagation import Floats

_CLEARLY = 4.0  # twice the logarithm of a ratio of likelihoods
_CHANCE = 0.002  # of taking noise for a difference
_EXPONENT_TOLERANCE = 0.1
_LEAST_NOISE = 1e-3  # of a reading's logarithm; less is only the rounding of its digits


@dataclass(frozen=True)
class Trend:
    """The curve that the readings follow, and whether its exponent is surely not 2."""

    curve: Curve
    departs: bool


class _Line(NamedTuple):
    """A straight line through the logarithms of power and of d + beta."""

    curve: Curve
    squares: float  # of what it leaves over, as a mean
    leverage: float


def find_trend(readings: Readings) -> Trend:
    distance_m, logs, count = readings.distance_m, np.log(readings.mean), len(readings.mean)

    def best(exponent: float | None, most_beta: float) -> _Line:
        beta = best_beta(lambda beta: _line(distance_m, logs, beta, exponent).squares, most_beta)
        return _line(distance_m, logs, beta, exponent)

    plain = _line(distance_m, logs, 0.0, None)
    model, free = best(2.0, 100 * distance_m.max()), best(None, 2 * distance_m.max())
    if count > 3:
        needed = 1 + stats.f.isf(_CHANCE, 1, count - 3) / (count - 3)
        if min(plain.squares, model.squares) > needed * free.squares:
            return Trend(free.curve, abs(free.curve.exponent - 2) > _EXPONENT_TOLERANCE)
    if count * math.log(plain.squares / model.squares) > _CLEARLY:
        return Trend(model.curve, False)
    error = math.sqrt(plain.squares / plain.leverage / (count - 2))
    doubt = max(_EXPONENT_TOLERANCE, error * stats.t.isf(0.025, count - 2))
    return Trend(plain.curve, bool(abs(plain.curve.exponent - 2) > doubt))


def _line(distance_m: Floats, logs: Floats, beta: float, exponent: float | None) -> _Line:
    spans = np.log(distance_m + beta)
    centred = spans - spans.mean()
    leverage = max(float(np.mean(centred**2)), 1e-30)
    if exponent is None:
        exponent = float(np.clip(-np.mean(centred * logs) / leverage, -10, 10))
    scales = logs + exponent * spans
    squares = max(float(scales.var()), _LEAST_NOISE**2)
    alpha = float(np.exp(scales).mean())  # through the mean, as the fit is, and not the median
    return _Line(Curve(alpha, beta, exponent), squares, leverage)
