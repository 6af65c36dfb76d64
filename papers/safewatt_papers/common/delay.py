"""Delay as the papers count it: in hops of a radio that reaches two ranges.

Our agents talk through a broker, so their own delay is no test of those claims. Here a message
goes straight, a relay is always at hand, nothing collides, and a head is the most central member.
"""

import numpy as np

from safewatt_model.field import Floats, Indices
from safewatt_papers.common.subareas.partitions import (
    Policy,
    SquarePolicies,
    groups_of,
    labelled,
    squares_of,
)


class Radios:
    """Each method returns the hops of the longest round trip that an algorithm waits for."""

    def __init__(self, xy: Floats, range_m: float) -> None:
        self._xy = xy
        self._reach_m = 2 * range_m
        cells = groups_of(labelled(squares_of(xy, range_m)))
        self._heads = np.array([self._middle(cell) for cell in cells])
        self._hops_in_cell = np.array([self._hops_to_middle(cell).max() for cell in cells])

    def central(self) -> float:
        return float(2 * self._hops_to_middle(np.arange(len(self._xy))).max())

    def within_squares(self) -> float:
        return float(2 * self._hops_in_cell.max())

    def scape(self, policies: SquarePolicies) -> float:
        """To the sink and back, and then to the head of an m-grid and back."""
        # Devices are spread evenly, so the occupied squares stand in for what is turned off.
        squares = squares_of(self._xy[self._heads], policies.range_m)
        policy = policies.least_loss(squares, np.ones(len(squares)))
        to_sink = self._hops_in_cell + self._hops_to_middle(self._heads)
        return float(2 * to_sink.max()) + 2 * self._to_cluster_heads(policies, policy)

    def rose(self, policies: SquarePolicies) -> float:
        """To the head of each cluster and back, for all policies at once."""
        return 2 * max(self._to_cluster_heads(policies, policy) for policy in policies)

    def _to_cluster_heads(self, policies: SquarePolicies, policy: Policy) -> float:
        hops = [
            self._hops_in_cell[cells] + self._hops_to_middle(self._heads[cells])
            for cells in groups_of(policies.blocks(self._xy[self._heads], policy))
        ]
        return max((float(each.max()) for each in hops), default=0.0)

    def _middle(self, chargers: Indices) -> int:
        xy = self._xy[chargers]
        return int(chargers[np.hypot(*(xy - (xy.min(axis=0) + xy.max(axis=0)) / 2).T).argmin()])

    def _hops_to_middle(self, chargers: Indices) -> Floats:
        offset = self._xy[chargers] - self._xy[self._middle(chargers)]
        hops: Floats = np.ceil(np.hypot(*offset.T) / self._reach_m)
        return hops
