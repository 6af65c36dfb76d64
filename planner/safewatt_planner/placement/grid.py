"""Candidate places, where none are given."""

import numpy as np

from safewatt_model.field import Floats


def cell_centres(low: Floats, high: Floats, cells_across: int) -> Floats:
    """Cut a rectangle into equal cells and return their centres. A line or a point has fewer."""
    shares = (np.arange(cells_across) + 0.5) / cells_across
    xs, ys = (np.unique(axis) for axis in (low + np.outer(shares, high - low)).T)
    return np.array([(x, y) for y in ys for x in xs]).round(6)
