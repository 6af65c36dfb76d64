"""A charger's load as straight pieces in distance, which overstate it by a bounded share."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from safewatt_model.field import Field, Floats


@dataclass(frozen=True)
class Chords:
    """Between `ends_m[k]` and `ends_m[k + 1]`, the load is under heights[k] - slopes[k] * d."""

    ends_m: Floats
    heights: Floats
    slopes: Floats


def chords_of(field: Field, charger: int, error: float) -> Chords:
    """Return the longest chords that keep to `error`, from the nearest person out to the range."""
    beta, range_m = field.beta[charger], field.range_m[charger]
    nearest_m = field.clearance_m[charger]
    growth = _growth(error)
    count = math.ceil(math.log((range_m + beta) / (nearest_m + beta)) / math.log(growth) - 1e-9)
    ends_m = np.append((nearest_m + beta) * growth ** np.arange(max(count, 1)) - beta, range_m)
    inner, outer = ends_m[:-1] + beta, ends_m[1:] + beta
    slopes = field.mean_alpha[charger] * (inner + outer) / (inner * outer) ** 2
    return Chords(ends_m, field.mean_alpha[charger] / inner**2 + slopes * ends_m[:-1], slopes)


def _growth(error: float) -> float:
    """Return by what factor d + beta grows along a chord: the paper's Definition 5, rescaled."""
    worst: float = brentq(
        lambda at: (1 - error) * at**3 - 3 * at + 2, 1, math.sqrt(3 / (1 - error))
    )
    run = 3 * worst - 2
    return (run + math.sqrt(run * (run + 8))) / 4
