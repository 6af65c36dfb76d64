"""Squares of the plane, and what can be proved about the load in them.

Two upper bounds hold in a box, and the lesser counts:

- Every charger at its nearest point. It is exact at a charger, where the field has a cusp.
- Value and slope at the centre, plus the most that the field can curve upwards. Its error falls
  with the square of the box's size, which is what makes nearly flat fields cheap.

Both count a charger that lights any part of the box as lighting all of it. One with an antenna
joins them as a plane, from `beams.py`.
"""

from dataclasses import dataclass

import numpy as np

from safewatt_model.field import Field, Flags, Floats, Indices, sum_by
from safewatt_model.physics.far_field import FarField

# A centre counts the chargers whose edges pass this close. Edges that only touch, which no
# centre would ever hit, are found this way; and edges a micrometre apart count as touching.
TOUCHING_M = 5e-7
_ROUNDING = 1 + 1e-12
_QUARTERS = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]])
_FIRST_FOUR = np.arange(4)[:, None]


@dataclass(frozen=True)
class Boxes:
    """Equal squares, and the pairs of a box and a charger that may light it."""

    centres: Floats
    half_m: float
    cells: Indices  # for each box, the first-level box that it is a part of
    box: Indices
    charger: Indices

    def __len__(self) -> int:
        return len(self.centres)

    def select(self, is_kept: Flags) -> "Boxes":
        kept, pairs = is_kept.nonzero()[0], is_kept[self.box].nonzero()[0]
        box = (is_kept.cumsum() - 1)[self.box[pairs]]
        centres = self.centres.take(kept, axis=0)
        return Boxes(centres, self.half_m, self.cells[kept], box, self.charger[pairs])

    def quartered(self) -> "Boxes":
        half_m = self.half_m / 2
        centres = np.concatenate([self.centres + shift for shift in half_m * _QUARTERS])
        box = (len(self) * _FIRST_FOUR + self.box).ravel()
        cells, charger = np.concatenate([self.cells] * 4), np.concatenate([self.charger] * 4)
        return Boxes(centres, half_m, cells, box, charger)


@dataclass(frozen=True)
class Measured:
    """Boxes with the load at the centre of each, and a bound on the load anywhere in it."""

    boxes: Boxes
    loads: Floats
    bounds: Floats


def cover(field: Field, chargers: Indices, side_m: float) -> Boxes:
    """Return the cells of a grid that hold all that `chargers` light, paired with any charger."""
    lows = np.floor((field.xy[chargers] - field.range_m[chargers, None] - 1e-6) / side_m)
    across = np.arange(np.ceil((2 * field.range_m[chargers].max() + 2e-6) / side_m) + 1)
    # Complex numbers sort as pairs, and far faster than rows do.
    corners = np.unique((lows @ [1, 1j])[:, None, None] + across[:, None] + 1j * across)
    centres = (np.column_stack([corners.real, corners.imag]) + 0.5) * side_m
    return Boxes(centres, side_m / 2, np.arange(len(centres)), *field.near(centres, side_m))


def measure(field: Field, power: Floats, boxes: Boxes, far: FarField | None = None) -> Measured:
    """Bound the load in each box. The boxes that come back have lost their unlit pairs."""
    pairs = _LitPairs(field, power, boxes)
    charger, half_m = pairs.boxes.charger, boxes.half_m
    fractions = power[charger]
    loads, coarse, series = pairs.sums(fractions * field.mean_alpha[charger], field.beta, 2)
    if field.has_jitter:
        scale = (fractions * field.jitter_alpha[charger]) ** 2
        variance, most_variance, variance_series = pairs.sums(scale, field.jitter_beta, 4)
        loads, coarse = loads + np.sqrt(variance), coarse + np.sqrt(most_variance)
        # The square root lies under its tangent: sqrt(v) <= t / 2 + v / (2 t), for any t > 0.
        tangent = np.maximum(np.sqrt(variance_series[0]), 1e-150)
        series = series + variance_series / (2 * tangent)
        series[0] += tangent / 2
    if far:
        distant, slope_x, slope_y = far.at(boxes.cells, boxes.centres)
        curve = far.bend[boxes.cells]
        loads, series = loads + distant, series + np.array([distant, -slope_x, -slope_y, curve])
        coarse = coarse + distant + (np.abs(slope_x) + np.abs(slope_y) + curve * half_m) * half_m
    value, fall_x, fall_y, bend = series
    fine = value + (np.abs(fall_x) + np.abs(fall_y)) * half_m + bend * half_m**2
    return Measured(pairs.boxes, loads, np.minimum(coarse, fine) * _ROUNDING)


class _LitPairs:
    """The pairs in which the charger may light the box, and how far apart the two are."""

    def __init__(self, field: Field, power: Floats, boxes: Boxes) -> None:
        box, charger, half_m = boxes.box, boxes.charger, boxes.half_m
        offset = boxes.centres.take(box, axis=0) - field.xy.take(charger, axis=0)
        nearest = _squared(np.maximum(np.abs(offset) - half_m, 0))
        flat_range_m = field.flat_range_m[charger]
        may_light = (power[charger] > 0) & (nearest <= flat_range_m * np.abs(flat_range_m))
        lit = (may_light & field.faces(charger, offset, half_m * 2**0.5)).nonzero()[0]
        charger, offset = charger[lit], offset.take(lit, axis=0)
        self.boxes = Boxes(boxes.centres, half_m, boxes.cells, box[lit], charger)
        self._offset = offset
        centre, rise = _squared(offset), field.clearance_m[charger] ** 2
        self._lights_centre = centre <= (flat_range_m[lit] + TOUCHING_M) ** 2
        self._lights_centre &= field.faces(charger, offset, TOUCHING_M)
        nearest_m, keep_out_m = np.sqrt(nearest[lit] + rise), field.keep_out_m[charger]
        self._on_plateau = (nearest_m < keep_out_m).nonzero()[0]
        self._nearest_m = np.maximum(nearest_m, keep_out_m)
        self._centre_m = np.maximum(np.sqrt(centre + rise), keep_out_m + 1e-150)
        self._beams = field.beams

    def sums(self, scale: Floats, betas: Floats, order: int) -> tuple[Floats, Floats, Floats]:
        """Sum scale / (d + beta)^order at the centres, at the nearest points, and as a series."""
        box, count, beta = self.boxes.box, len(self.boxes), betas[self.boxes.charger]
        centre_m, nearest_m = self._centre_m + beta, self._nearest_m + beta
        value, highest = scale / centre_m**order, scale / nearest_m**order
        central = value * self._lights_centre
        fall = order * value / (centre_m * self._centre_m)
        bend = order * (order + 1) * highest / nearest_m**2
        # Within a keep-out distance the field is flat, which no series follows: count its top.
        flat = self._on_plateau
        value[flat], fall[flat], bend[flat] = highest[flat], 0, 0
        series = (value, fall * self._offset[:, 0], fall * self._offset[:, 1], bend)
        if self._beams:  # which have no jitter
            shaped, half_m = self._beams.is_shaped[self.boxes.charger], self.boxes.half_m
            planes = self._beams.planes(self.boxes.charger[shaped], self._offset[shaped], half_m)
            met, middle, slope_x, slope_y = scale[shaped] * planes
            central[shaped] = met * self._lights_centre[shaped]
            top = middle + (np.abs(slope_x) + np.abs(slope_y)) * half_m
            highest[shaped] = np.minimum(highest[shaped], top)
            for term, of_plane in zip(series, (middle, -slope_x, -slope_y, 0), strict=True):
                term[shaped] = of_plane
        return (
            sum_by(box, central, count),
            sum_by(box, highest, count),
            np.array([sum_by(box, term, count) for term in series]),
        )


def _squared(offset: Floats) -> Floats:
    squares = offset * offset
    total: Floats = squares[:, 0] + squares[:, 1]
    return total
