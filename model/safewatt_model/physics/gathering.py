"""Sums over all pairs of two large sets of places, in which the distant count in clusters.

They are estimates, good to a few parts in 10,000. Nothing that bears on safety uses them.
"""

from collections.abc import Callable

import numpy as np

from safewatt_model.physics.far_field import Indices
from safewatt_model.physics.propagation import Floats

# For some targets and some places, what each target has to do with each place, as a matrix.
Kernel = Callable[[Indices, Floats], Floats]

EXACT_PAIRS = 5_000_000
_FEW_TARGETS = 64
_PAIRS_AT_ONCE = 100_000
_CLUSTERS_IN_A_DISTANCE = 6


def exact_sums(kernel: Kernel, targets: Indices, places: Floats, weights: Floats) -> Floats:
    """Return for each target the weighted sum of its kernel over the places."""
    count = max(_PAIRS_AT_ONCE // max(len(places), 1), 1)
    batches = (targets[start : start + count] for start in range(0, len(targets), count))
    return np.concatenate([kernel(batch, places) @ weights for batch in batches])


def gathered_sums(kernel: Kernel, xy: Floats, places: Floats, weights: Floats) -> Floats:
    """Do as `exact_sums` for targets at `xy`, and for few pairs exactly."""
    sums = np.zeros(len(xy))
    waiting = [(np.arange(len(xy)), places[weights > 0], weights[weights > 0])]
    is_small = len(xy) * len(places) <= EXACT_PAIRS
    while waiting:
        targets, places, weights = waiting.pop()
        low, high = xy[targets].min(axis=0), xy[targets].max(axis=0)
        if not is_small:
            places, weights = _clustered(places, weights, low, high)
        if is_small or len(targets) <= _FEW_TARGETS:
            sums[targets] = exact_sums(kernel, targets, places, weights)
            continue
        order = targets[xy[targets, (high - low).argmax()].argsort()]
        waiting += [(half, places, weights) for half in np.array_split(order, 2)]
    return sums


def _clustered(places: Floats, weights: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Merge places in squares that are small beside their distance from a rectangle."""
    gap_m = np.hypot(*np.maximum(np.maximum(low - places[:, :2], places[:, :2] - high), 0).T)
    level = np.floor(np.log2(np.maximum(gap_m / _CLUSTERS_IN_A_DISTANCE, 2**-10)))
    squares = np.floor((places[:, :2] - low) / 2 ** level[:, None])
    _, cluster = np.unique(squares @ [64, 1j] + level, return_inverse=True)
    total = np.bincount(cluster, weights)
    sums = [np.bincount(cluster, weights * coordinate) for coordinate in places.T]
    return np.column_stack(sums) / total[:, None], total.astype(float)
