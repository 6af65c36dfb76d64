"""Cutting the floor into parts that can be solved alone.

A *turn-off policy* switches off strips two ranges wide. That leaves *blocks*, which cannot light
a common point. Places here are in the site's own coordinates, whose origin anchors every grid.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from safewatt_model.field import Floats, Indices

Policy = tuple[int, int]

OFF = -1
_ROOT_3 = math.sqrt(3)
# From a hexagon's centre to two of its neighbours' centres, in units of that distance.
_HEXAGON_STEPS = np.array([[1, 0], [0.5, _ROOT_3 / 2]])
_HEXAGON_NORMALS = np.array([[1, 0], [0.5, _ROOT_3 / 2], [-0.5, _ROOT_3 / 2]])
# Keeps round coordinates off the edges of hexagons' strips, which are closed on both sides.
_HEXAGON_ANCHOR = np.array([math.pi, math.e]) / 100


def scape_period(epsilon: float) -> int:
    """Return m, the squares along a side of SCAPE's m-grid."""
    return math.ceil(2 * (2 + math.sqrt(4 - epsilon / 2)) / (epsilon / 2))


def rose_period(epsilon: float) -> int:
    """Return M, the cells along a side of ROSE's cluster."""
    return math.ceil((1 + math.sqrt(1 - epsilon / 2)) / (epsilon / 2))


def squares_of(xy: Floats, range_m: float) -> Indices:
    """Return the column and row of each place's square. A side is two ranges."""
    return np.floor(xy / (2 * range_m)).astype(np.intp)


def hexagons_of(xy: Floats, side_m: float) -> Indices:
    """Return the two lattice coordinates of each place's hexagon."""
    steps = xy / (_ROOT_3 * side_m) @ np.linalg.inv(_HEXAGON_STEPS)
    corners = np.floor(steps)[:, None] + [[0, 0], [0, 1], [1, 0], [1, 1]]
    nearest = (((corners - steps[:, None]) @ _HEXAGON_STEPS) ** 2).sum(axis=2).argmin(axis=1)
    hexagons: Indices = corners[np.arange(len(xy)), nearest].astype(np.intp)
    return hexagons


def labelled(cells: Indices) -> Indices:
    """Number pairs of coordinates, so that equal pairs get equal numbers."""
    shifted = cells - cells.min(axis=0)
    labels: Indices = shifted[:, 0] * (shifted[:, 1].max() + 1) + shifted[:, 1]
    return labels


def groups_of(labels: Indices) -> list[Indices]:
    """Return the chargers of each label but OFF."""
    order = np.argsort(labels, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    return [group for group in groups if labels[group[0]] != OFF]


@dataclass(frozen=True)
class SquarePolicies:
    """Policy (p, q) turns off column p and row q of every `period` x `period` squares."""

    range_m: float
    period: int

    @property
    def span(self) -> int:
        """The most squares by which two chargers of a block can differ, along either axis."""
        return self.period - 2

    def __iter__(self) -> Iterator[Policy]:
        return product(range(self.period), range(self.period))

    def blocks(self, xy: Floats, policy: Policy) -> Indices:
        """Return the block of each place under a policy, or OFF."""
        block, within = np.divmod(squares_of(xy, self.range_m) - policy, self.period)
        return np.where(within.all(axis=1), labelled(block), OFF)

    def least_loss(self, squares: Indices, utilities: Floats) -> Policy:
        """Return the policy that turns off the least, given what each square is worth alone."""
        worth = np.zeros((self.period, self.period))
        np.add.at(worth, tuple((squares % self.period).T), utilities)
        losses = worth.sum(axis=1)[:, None] + worth.sum(axis=0) - worth
        return divmod(int(losses.argmin()), self.period)


@dataclass(frozen=True)
class HexagonPolicies(SquarePolicies):
    """Policy (p, q) shifts a tiling by hexagons, and turns off all within a range of an edge.

    Hexagons are `period` squares across their flats, and shift by one square at a time. So a
    charger is on under (period - 1)^2 policies, exactly as with squares.
    """

    @property
    def span(self) -> int:
        return math.ceil(2 * self.period / _ROOT_3)

    def blocks(self, xy: Floats, policy: Policy) -> Indices:
        shifted = xy / (2 * self.range_m) - _HEXAGON_ANCHOR - np.array(policy) @ _HEXAGON_STEPS
        hexagons = hexagons_of(shifted, self.period / _ROOT_3)
        offsets = shifted - self.period * hexagons @ _HEXAGON_STEPS
        is_on = np.abs(offsets @ _HEXAGON_NORMALS.T).max(axis=1) < (self.period - 1) / 2
        return np.where(is_on, labelled(hexagons), OFF)
