"""One number that bounds all that chargers emit beyond their ranges.

It holds at every point of the plane with every charger at full power, and so for every setting.
Chargers are gathered into the cells of a grid. What one cell can send to another depends only on
the offset between them, so one convolution bounds every cell at once.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from safewatt_model.physics.propagation import Floats

_CELLS_IN_A_RANGE = 32
_CELLS_FOR_A_SOURCE = 100
_CELLS = (128**2, 1024**2)  # the least that may be used, and the most
_MOST_SPLITS = 6  # one within another
_DOUBT_M = 1e-5  # for rounding, in places and at the edge of a range


class Source(NamedTuple):
    """A charger. Beyond its range it adds at most strength / d^2 to exposure, at a distance d."""

    x: float
    y: float
    strength: float
    edge_m: float  # where its range ends, seen from above
    floor_m: float  # the least that d can be, out there

    @classmethod
    def of(
        cls,
        x: float,
        y: float,
        strength: float,
        range_m: float,
        clearance_m: float,
        keep_out_m: float,
    ) -> "Source":
        edge_m = math.sqrt(max(range_m**2 - clearance_m**2, 0))
        return cls(x, y, strength, edge_m, max(range_m, clearance_m, keep_out_m))

    def or_else(self, other: "Source") -> "Source":
        """Return a source that covers either of two at the same place."""
        return self._replace(
            strength=max(self.strength, other.strength),
            edge_m=min(self.edge_m, other.edge_m),
            floor_m=min(self.floor_m, other.floor_m),
        )


def tail_of(sources: Iterable[Source]) -> float:
    """Return the bound, rounded up to three digits so that every machine finds the same."""
    bound = _bound(np.array(list(sources), dtype=float), _MOST_SPLITS) * (1 + 1e-9)
    step = 10.0 ** (math.floor(math.log10(bound)) - 2)
    return float(f"{math.ceil(bound / step) * step:.3g}")


def _bound(sources: Floats, splits_left: int) -> float:
    """Bound buildings that are far apart one by one, since a grid over all would be coarse."""
    places, least_range_m = sources[:, :2], sources[:, 4].min()
    side_m = _cell_side_m(sources)
    if splits_left and len(sources) > 1 and side_m > least_range_m / 8:
        ordered = np.sort(places, axis=0)
        gaps_m = np.diff(ordered, axis=0)
        row, axis = np.unravel_index(gaps_m.argmax(), gaps_m.shape)
        if (gap_m := gaps_m[row, axis]) > 16 * max(side_m, least_range_m):
            is_before = places[:, axis] <= ordered[row, axis]
            parts = sources[is_before], sources[~is_before]
            # Any point is at least half of the gap away from one of the two parts.
            return max(
                _bound(near, splits_left - 1) + float(far[:, 2].sum() / (gap_m / 2) ** 2)
                for near, far in (parts, parts[::-1])
            )
    return _bound_on_grid(sources, side_m)


def _cell_side_m(sources: Floats) -> float:
    ranges_m = sources[:, 4]
    extent_m = np.ptp(sources[:, :2], axis=0) + 2 * ranges_m.max()
    cells = np.clip(_CELLS_FOR_A_SOURCE * len(sources), *_CELLS)
    coarsest_m = max(math.sqrt(extent_m.prod() / cells), 8 * extent_m.max() / cells)
    return float(max(ranges_m.min() / _CELLS_IN_A_RANGE, coarsest_m))


def _bound_on_grid(sources: Floats, side_m: float) -> float:
    """Outside the grid every source is beyond its range, so the tail only falls from its edge."""
    places, (strength, edge_m, floor_m) = sources[:, :2], sources[:, 2:].T
    border = math.ceil(edge_m.max() / side_m) + 1
    cells = ((places - places.min(axis=0)) // side_m).astype(np.intp) + border
    counts = cells.max(axis=0) + 1 + border
    shape = [-(-2 * count // 16) * 16 for count in counts]  # padded, so that nothing wraps round
    across, along = np.ix_(*(np.minimum(np.arange(n), n - np.arange(n)) for n in shape))
    nearest_m = side_m * np.hypot(np.maximum(across - 1, 0), np.maximum(along - 1, 0)) - _DOUBT_M
    farthest_m = side_m * np.hypot(across + 1, along + 1) + _DOUBT_M

    groups = np.floor(2 * np.log2(floor_m))  # of like sources, which share a kernel
    spectrum = np.zeros((shape[0], shape[1] // 2 + 1), dtype=complex)
    for group in np.unique(groups):
        is_in = groups == group
        gathered = np.zeros(shape)
        np.add.at(gathered, tuple(cells[is_in].T), strength[is_in])
        distance_m = np.maximum(nearest_m, floor_m[is_in].min())
        kernel = (farthest_m >= edge_m[is_in].min()) / distance_m**2
        spectrum += np.fft.rfft2(gathered) * np.fft.rfft2(kernel)
    return float(np.fft.irfft2(spectrum, shape)[: counts[0], : counts[1]].max())
