"""A site as SCAPE and ROSE see it, with their algorithms and their baselines.

The distributed algorithms are here as sums worked out in one place, which is what a sweep of many
sites can afford. `common.agents` runs them as agents.
"""

from collections import Counter

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from safewatt_broker.fleet.configs import goals_of
from safewatt_model.field import Field, Floats, Indices
from safewatt_papers.common.subareas.demands import Demands
from safewatt_papers.common.subareas.partitions import (
    OFF,
    SquarePolicies,
    groups_of,
    hexagons_of,
    labelled,
    squares_of,
)
from safewatt_papers.common.subareas.reduction import reduced
from safewatt_papers.common.subareas.rings import Rings
from safewatt_papers.common.subareas.solve import AIMED_LOAD, best_power
from safewatt_planner.progress import Progress

SCAPE_EPSILON = 0.4
ROSE_EPSILON = 0.15


class SubareaProblem:
    """The reduced constraints of rings that overstate by at most 1 + `epsilon`."""

    def __init__(self, field: Field, epsilon: float, progress: Progress | None = None) -> None:
        subareas = Rings(field, epsilon).everywhere(progress)
        self.field = field
        self.found_count = len(subareas)
        self.constraints = reduced(subareas, progress)
        self.range_m = float(field.range_m.max())
        self._xy = (field.xy + field.origin).round(6)
        gains, demands = goals_of(field)
        self._gains, self._demands = np.array(gains), Demands.of(demands)

    def best(self) -> Floats:
        """The central algorithm of either paper."""
        return best_power(self.constraints, self._gains, demands=self._demands)

    def best_policy(self, policies: SquarePolicies) -> Floats:
        """Distributed SCAPE: the blocks of the one policy that turns off the least."""
        squares = squares_of(self._xy, self.range_m)
        utilities = self.field.gains * self._each_alone(labelled(squares))
        return self._each_alone(policies.blocks(self._xy, policies.least_loss(squares, utilities)))

    def average_policy(self, policies: SquarePolicies) -> Floats:
        """Distributed ROSE: the mean over all policies.

        Chargers that no constraints link are solved apart, so most policies share their solves.
        """
        demands = self._demands.promoted(policies.period)
        rows = sparse.vstack([self.constraints.mean, demands.shares])
        part_count, parts = connected_components(rows.T @ rows, directed=False)
        blocks: Counter[tuple[int, ...]] = Counter()
        for policy in policies:
            labels = policies.blocks(self._xy, policy)
            groups = groups_of(np.where(labels == OFF, OFF, labels * part_count + parts))
            blocks.update(tuple(group.tolist()) for group in groups)
        total = np.zeros(len(self.field))
        for block, count in blocks.items():
            total += count * best_power(self.constraints, self._gains, np.array(block), demands)
        return np.minimum(total / policies.period**2, 1)

    def quarter_cut(self) -> Floats:
        """Solve each square alone. At most four of them light any point."""
        return self._each_alone(labelled(squares_of(self._xy, self.range_m))) / 4

    def third_cut(self) -> Floats:
        """Solve each hexagon alone. At most three of them light any point."""
        return self._each_alone(labelled(hexagons_of(self._xy, 2 * self.range_m))) / 3

    def set_cover_by_devices(self) -> Floats:
        """SCAPE's Set-Cover: turn each charger up in turn, those with the most devices first."""
        power = np.zeros(len(self.field))
        for charger in np.argsort(-_device_counts(self.field), kind="stable"):
            if self.field.gains[charger] > 0:
                power[charger] = self._room(power)[charger]
        return power

    def set_cover_by_utility(self) -> Floats:
        """ROSE's Set-Cover: always turn up the charger that can add the most utility."""
        power, gains = np.zeros(len(self.field)), self.field.gains.copy()
        while (gains * (room := self._room(power))).any():
            charger = (gains * room).argmax()
            power[charger], gains[charger] = room[charger], 0
        return power

    def _each_alone(self, labels: Indices) -> Floats:
        power = np.zeros(len(self.field))
        for group in groups_of(labels):
            power += best_power(self.constraints, self._gains, group, self._demands)
        return power

    def _room(self, power: Floats) -> Floats:
        """Return how far each charger that is off could be turned up, were it the only one."""
        room = np.ones(len(power))
        if not len(self.constraints):
            return room
        means, deviations = self.constraints.mean.tocoo(), self.constraints.deviation
        row, mean, deviation = means.row, means.data, deviations[means.row, means.col]
        left = np.maximum(AIMED_LOAD - self.constraints.mean @ power, 0)[row]
        variance = (deviations.power(2) @ power**2)[row]
        # The lesser root of variance + (deviation x)^2 = (left - mean x)^2.
        slack = np.maximum(left**2 - variance, 0)
        divisor = left * mean + np.sqrt(mean**2 * variance + deviation**2 * slack)
        np.minimum.at(room, means.col, slack / np.maximum(divisor, 1e-300))
        return np.where(room > 1e-9, room, 0.0)


def _device_counts(field: Field) -> Indices:
    _, charger, power = field.links(field.site.devices)
    return np.bincount(charger[power > 0], minlength=len(field))
