"""Programmes too large for a simplex, by the diagonally scaled steps of Pock and Chambolle.

Each step costs one product with the rows and one with the columns. They go on from any answer, so a
programme that has gained a few rows is quick to solve again.
"""

from collections.abc import Callable

import numpy as np

from safewatt_model.field import Field, Floats
from safewatt_planner.optimal.programme import Programme

Product = Callable[[Floats], Floats]

_STEPS = 100
_MOST_TURNS = 40
_GAP = 1.5e-4  # between an answer and its bound, as a share


def descend(
    products: tuple[Product, Product],
    gains: Floats,
    limits: Floats,
    start: tuple[Floats, Floats],
    count: int,
) -> tuple[Floats, Floats]:
    """Go on from a power and the prices of the rows, to better ones.

    `products` give each row's load at a power, and each charger's cost at some prices.
    """
    (loads, costs), (power, prices) = products, start
    power_steps = 1 / np.maximum(costs(np.ones(len(prices))), 1e-9)
    price_steps = 1 / np.maximum(loads(np.ones(len(power))), 1e-9)
    for _ in range(count):
        moved = (power + power_steps * (gains - costs(prices))).clip(0, 1)
        excess = loads(2 * moved - power) - limits
        power, prices = moved, np.maximum(prices + price_steps * excess, 0)
    return power, prices


class JoinedProgramme(Programme):
    """Of many chargers that are all joined, with no steps, demands or held powers.

    Should the steps fail to close the gap, the simplex takes over.
    """

    def __init__(self, field: Field) -> None:
        super().__init__(field, {})
        self._start, self._has_failed = (self.floor, np.zeros(0)), False

    def solve(self, feasible: Floats) -> list[Floats]:
        cuts, (power, prices) = self._cuts, self._start
        if self._has_failed or not cuts.shape[0]:
            return super().solve(feasible)
        columns, limits = cuts.T.tocsr(), self._limits_of(cuts)
        unit = float(self._gains.mean())
        prices = np.pad(prices, (0, len(limits) - len(prices)))
        for _ in range(_MOST_TURNS):
            power, prices = self._start = descend(
                (cuts.dot, columns.dot), self._gains / unit, limits, (power, prices), _STEPS
            )
            excess = np.ones(len(power))
            np.maximum.at(
                excess, cuts.indices, (cuts @ power / limits).repeat(np.diff(cuts.indptr))
            )
            if self._gains @ (power / excess) * self._unit >= (1 - _GAP) * self._bound():
                return [power / excess]
        self._has_failed = True
        return super().solve(feasible)

    def upper_bound(self, feasible: Floats) -> float:
        if self._has_failed:
            return super().upper_bound(feasible)
        self._load = 1.0
        return self._bound()

    def _bound(self) -> float:
        prices, limits = self._start[1] * self._gains.mean(), self.demands.limits
        prices = np.pad(prices, (len(limits), self._cuts.shape[0] - len(prices)))
        return self._bound_at(prices, limits)
