"""Maps of the *tail*: the part of the field that no guard follows, and that ceilings bound.

A charger's part in it is all that it emits beyond its range, and within its range the value at the
rim. So the tail has no steps, and a coarse map fits it closely. Its sources have their ranges for
floors.
"""

import numpy as np

from safewatt_model.physics.far_field import FarField, Indices, Sources
from safewatt_model.physics.propagation import Floats

_STEPS_IN_A_RANGE = 3
NODES_ACROSS = 2 * _STEPS_IN_A_RANGE + 2
_SQUARES = 8  # along the side of a cell, at whose corners the tail is worked out
_UNITS = np.linspace(-1, 1, _SQUARES + 1)
_BLEND = np.column_stack([1 - _UNITS, 1 + _UNITS]) / 2
_BATCH = 4096
_DOUBT = 1 + 1e-4  # for rounding, in the places and the sums of a 32-bit board


def step_um_for(reach_m: float) -> int:
    """Return the spacing of a map that reaches this far each way."""
    return int(reach_m * _DOUBT * 1e6 / _STEPS_IN_A_RANGE) + 10


def maps_around(sources: Sources, xy: Floats, step_m: float) -> tuple[Indices, Floats]:
    """Return for each place the first node of its map, in steps, and the values at its nodes.

    Interpolated along x and y, those bound the tail. Maps agree where they overlap.
    """
    firsts = np.floor(xy / step_m).astype(np.intp) - _STEPS_IN_A_RANGE
    shifts = np.arange(NODES_ACROSS)[:, None] + 1j * np.arange(NODES_ACROSS)
    keys = (firsts @ [1, 1j])[:, None, None] + shifts
    nodes, node_of = np.unique(keys, return_inverse=True)
    cells = np.unique(keys[:, :-1, :-1])
    centres = (np.column_stack([cells.real, cells.imag]) + 0.5) * step_m
    values = np.zeros(len(nodes))
    corners = np.searchsorted(nodes, cells[:, None, None] + shifts[:2, :2])
    np.maximum.at(values, corners, corner_bounds(sources, centres, step_m / 2))
    return firsts, values[node_of.reshape(keys.shape)]


def corner_bounds(sources: Sources, centres: Floats, half_m: float) -> Floats:
    """Return values at the corners of each cell that, interpolated, bound the tail within it."""
    far, side_m = FarField(sources, centres, half_m), 2 * half_m / _SQUARES
    samples = far.on_grid(_UNITS)
    # How far the tail can rise, in each small square, over what its corners interpolate.
    bulges = np.zeros((len(centres), _SQUARES, _SQUARES)) + far.bend[:, None, None] * side_m**2 / 4
    for start in range(0, len(far.cell), _BATCH):
        cell, source = far.cell[start : start + _BATCH], far.source[start : start + _BATCH]
        strength, clearance_m, floor_m = (each[source] for each in sources[1:])
        x, y = (centres[cell] - sources.xy[source]).T[:, None] + half_m * _UNITS[:, None]
        rise, rim = clearance_m**2, np.maximum(floor_m, clearance_m) ** 2
        added = strength / np.maximum((x**2 + rise)[:, None] + y**2, rim)
        (near_x, far_x), (near_y, far_y) = _squared_spans(x), _squared_spans(y)
        nearest, farthest = (near_x + rise)[:, None] + near_y, (far_x + rise)[:, None] + far_y
        # It curves down by at most 2 strength / d^4, and at the rim its slope turns by that * d.
        curve = (farthest > rim) * strength / np.maximum(nearest, rim) ** 2
        turn_m = (nearest < rim) * (np.sqrt(rim - rise) + side_m)
        bulge = curve * side_m * (side_m / 2 + turn_m)
        firsts = np.flatnonzero(np.diff(cell, prepend=-1))
        for total, part in ((samples, added), (bulges, bulge)):
            total[cell[firsts]] += np.add.reduceat(part, firsts, axis=2).transpose(2, 0, 1)
    corners = samples[:, ::_SQUARES, ::_SQUARES]
    over = samples - _BLEND @ corners @ _BLEND.T
    over = np.maximum(over[:, 1:], over[:, :-1])
    lift = (np.maximum(over[:, :, 1:], over[:, :, :-1]) + bulges).max(axis=(1, 2))
    bounds: Floats = (corners + lift[:, None, None]) * _DOUBT
    return bounds


def _squared_spans(ends: Floats) -> tuple[Floats, Floats]:
    """Return the least and the greatest square between each two ends."""
    low, high = ends[:-1], ends[1:]
    return np.maximum(np.maximum(low, -high), 0) ** 2, np.maximum(-low, high) ** 2
