"""A proved bound on what distant sources add to each cell of a grid, in about n log n steps.

Cells are gathered into tiles of 4, 16, 64 and so on. A tile interpolates the sources that are far
from it by a polynomial, and hands that, with the other sources, down to its quarters. Along any
line the k-th derivative of 1 / d^2 is at most (k + 1)! / d^(k + 2), which bounds the error.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from safewatt_model.physics.propagation import Floats

Indices = NDArray[np.intp]

_ORDER = 7  # nodes along each side of a tile
_FAR_HALVES = 3.0  # a source is far from a tile at this many of its half sides
_BATCH = 2048
_POWERS = np.arange(_ORDER)
_NODES = np.cos(np.pi * (_POWERS + 0.5) / _ORDER)  # Chebyshev's
_TO_COEFFICIENTS = np.linalg.inv(_NODES[:, None] ** _POWERS)
_TO_HALVES = np.array(
    [((_NODES[:, None] + side) / 2) ** _POWERS @ _TO_COEFFICIENTS for side in (-1, 1)]
)
_LEBESGUE = 2 / np.pi * np.log(_ORDER) + 1
_ERROR = (1 + _LEBESGUE) * 2 * (_ORDER + 1) / 2**_ORDER
_ROUNDING = 1e-11
_DEGREES = _POWERS[:, None] + _POWERS


class Sources(NamedTuple):
    """Each adds strength / d^2, where d is its distance, or else its floor if that is more."""

    xy: Floats
    strength: Floats
    clearance_m: Floats  # the vertical part of d
    floor_m: Floats


class FarField:
    """Of equal cells that lie on one grid. It leaves out the pairs (`cell`, `source`)."""

    def __init__(self, sources: Sources, centres: Floats, half_m: float) -> None:
        self._sources, self._centres, self._half_m = sources, centres, half_m
        corner = centres.min(axis=0) - half_m
        places = ((centres - corner) // (2 * half_m)).astype(np.int64)
        source = np.flatnonzero(sources.strength)
        counts, values = np.array([len(source)]), np.zeros((1, _ORDER, _ORDER))
        tile_of = np.zeros(len(centres), dtype=np.intp)
        for level in range(int(places.max()).bit_length(), -1, -1):
            keys = places >> level
            _, first, inverse = np.unique(keys @ [1, 1j], return_index=True, return_inverse=True)
            # At the last level the tiles are the cells themselves, in their own order.
            first = first if level else np.arange(len(centres))
            parent, keys, tile_of = tile_of[first], keys[first], inverse
            across, along = _TO_HALVES[keys[:, 0] & 1], _TO_HALVES[keys[:, 1] & 1]
            values = across @ values[parent] @ along.transpose(0, 2, 1)
            tile, source = _inherited(counts, source, parent)
            tile_half_m = half_m * 2.0**level
            offset = (corner + (2 * keys + 1) * tile_half_m)[tile] - sources.xy[source]
            is_near = ~self._absorb(values, tile, source, offset, tile_half_m)
            tile, source = tile[is_near], source[is_near]
            counts = np.bincount(tile, minlength=len(keys))
        self.cell, self.source = tile, source
        self._coefficients = _TO_COEFFICIENTS @ values @ _TO_COEFFICIENTS.T
        bends = np.abs(self._coefficients) * (_DEGREES * (_DEGREES - 1) / 2)
        # In a square of half side h, a cell's bound strays from its tangent by at most bend * h^2.
        self.bend: Floats = bends.sum(axis=(1, 2)) / half_m**2

    def _absorb(
        self, values: Floats, tile: Indices, source: Indices, offset: Floats, half_m: float
    ) -> NDArray[np.bool_]:
        """Add the sources that are far to their tiles' values, and tell which they were."""
        sources = self._sources
        gap, rise = np.maximum(np.abs(offset) - half_m, 0), sources.clearance_m[source] ** 2
        nearest = gap[:, 0] ** 2 + gap[:, 1] ** 2 + rise
        least_m = np.maximum(sources.floor_m[source], _FAR_HALVES * half_m)
        is_far: NDArray[np.bool_] = nearest >= least_m**2
        far = is_far.nonzero()[0]
        strength = sources.strength[source[far]]
        shares = _ERROR * (half_m**2 / nearest[far]) ** (_ORDER / 2) + _ROUNDING
        errors = np.bincount(tile[far], strength / nearest[far] * shares, len(values))
        values += errors[:, None, None]
        for start in range(0, len(far), _BATCH):
            some, nodes_m = far[start : start + _BATCH], half_m * _NODES[:, None]
            across = (offset[some, 0] + nodes_m) ** 2 + rise[some]
            added = across[:, None] + (offset[some, 1] + nodes_m) ** 2
            np.divide(strength[start : start + _BATCH], added, out=added)
            firsts = np.flatnonzero(np.diff(tile[some], prepend=-1))
            values[tile[some[firsts]]] += np.add.reduceat(added, firsts, axis=2).transpose(2, 0, 1)
        return is_far

    def at(self, cells: Indices, xy: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the bound at a point of each of `cells`, and its slopes along x and y."""
        unit = ((xy - self._centres[cells]) / self._half_m).clip(-1, 1)
        powers = np.ones((_ORDER, 2, len(cells)))
        for power in range(1, _ORDER):
            powers[power] = powers[power - 1] * unit.T
        terms = np.zeros((2, len(cells), 2, _ORDER))  # by axis, point, derivative and power
        terms[:, :, 0] = powers.transpose(1, 2, 0)
        terms[:, :, 1, 1:] = terms[:, :, 0, :-1] * (_POWERS[1:] / self._half_m)
        found = terms[0] @ self._coefficients[cells] @ terms[1].transpose(0, 2, 1)
        return found[:, 0, 0], found[:, 1, 0], found[:, 0, 1]

    def on_grid(self, units: Floats) -> Floats:
        """Return the bound on one grid in every cell, whose sides run from -1 to 1."""
        terms = units[:, None] ** _POWERS
        values: Floats = terms @ self._coefficients @ terms.T
        return values


def _inherited(counts: Indices, source: Indices, parent: Indices) -> tuple[Indices, Indices]:
    """Pair each tile with the sources of its parent. Pairs come and go in order of tile."""
    own = counts[parent]
    shifts = (counts.cumsum() - counts)[parent] - (own.cumsum() - own)
    return np.arange(len(parent)).repeat(own), source[np.arange(own.sum()) + shifts.repeat(own)]
