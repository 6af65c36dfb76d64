"""Curves of the form alpha / (d + beta)^exponent, and fitting them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from safewatt_model.physics.propagation import Floats

LEAST_BETA_M = 0.001  # a site needs the field to have a bound at the charger
_GRID = 48


class Curve(NamedTuple):
    alpha: float
    beta: float
    exponent: float = 2.0

    def at(self, distance_m: Floats) -> Floats:
        return self.alpha / (distance_m + self.beta) ** self.exponent


def fit_mean(distance_m: Floats, values: Floats, weights: Floats, exponent: float = 2) -> Curve:
    """Fit the mean of values whose noise is in proportion to them, by gamma quasi-likelihood.

    Least squares would heed only the nearest readings, and on logarithms would come out too low.
    """

    def with_beta(beta: float) -> Curve:
        alpha = np.average(values * (distance_m + beta) ** exponent, weights=weights)
        return Curve(float(alpha), beta, exponent)

    def misfit(beta: float) -> float:
        return float(np.average(np.log(with_beta(beta).at(distance_m)), weights=weights))

    return with_beta(best_beta(misfit, min(100 * distance_m.max(), 1e6)))


def best_beta(misfit: Callable[[float], float], most: float) -> float:
    """Search a grid, since there may be several dips, and then the deepest dip."""
    grid = np.geomspace(LEAST_BETA_M, most, _GRID)
    best = int(np.argmin([misfit(beta) for beta in grid]))
    bounds = np.log(grid[[max(best - 1, 0), min(best + 1, _GRID - 1)]])
    found = minimize_scalar(
        lambda log: misfit(math.exp(log)), bounds=bounds, method="bounded", options={"xatol": 1e-8}
    )
    return math.exp(found.x)
