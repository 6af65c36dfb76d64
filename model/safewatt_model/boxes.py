"""Squares of the plane, and what can be proved about the load in them.

Two upper bounds hold in a box, and the lesser counts:

- Every charger at its nearest point. It is exact at a charger, where the field has a cusp.
- Value and slope at the centre, plus the most that the field can curve upwards. Its error falls
  with the square of the box's size, which is what makes nearly flat fields cheap.

Both count a charger that lights any part of the box as lighting all of it.
"""

from dataclasses import dataclass

import numpy as np

from safewatt_model.field import EDGE_TOLERANCE_M, Field, Flags, Floats, Indices, sum_by

# A centre counts the chargers whose edges pass this close. Edges that only touch, which no
# centre would ever hit, are found this way; and edges a micrometre apart count as touching.
TOUCHING_M = 5e-7
_ROUNDING = 1 + 1e-12
_QUARTERS = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]])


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
        pairs = is_kept[self.box]
        box = (np.cumsum(is_kept) - 1)[self.box[pairs]]
        centres, cells = self.centres[is_kept], self.cells[is_kept]
        return Boxes(centres, self.half_m, cells, box, self.charger[pairs])

    def quartered(self) -> "Boxes":
        half_m = self.half_m / 2
        centres = (self.centres[:, None, :] + half_m * _QUARTERS).reshape(-1, 2)
        box = (4 * self.box[:, None] + np.arange(4)).ravel()
        return Boxes(centres, half_m, self.cells.repeat(4), box, self.charger.repeat(4))


@dataclass(frozen=True)
class Measured:
    """Boxes with the load at the centre of each, and a bound on the load anywhere in it."""

    boxes: Boxes
    loads: Floats
    bounds: Floats


def cover(field: Field, chargers: Indices, side_m: float) -> Boxes:
    """Return the cells of a grid that hold all that `chargers` light, paired with any charger."""
    lows = np.floor((field.xy[chargers] - field.range_m[chargers, None] - 1e-6) / side_m)
    across = int(np.ceil((2 * field.range_m[chargers].max() + 2e-6) / side_m)) + 1
    shifts = np.indices((across, across)).reshape(2, -1).T
    centres = (np.unique((lows[:, None, :] + shifts).reshape(-1, 2), axis=0) + 0.5) * side_m
    return Boxes(centres, side_m / 2, np.arange(len(centres)), *field.near(centres, side_m))


def measure(field: Field, power: Floats, boxes: Boxes) -> Measured:
    """Bound the load in each box. The boxes that come back have lost their unlit pairs."""
    box, charger, half_m, count = boxes.box, boxes.charger, boxes.half_m, len(boxes)
    offset = boxes.centres[box] - field.xy[charger]
    gap = np.maximum(np.abs(offset) - half_m, 0)
    nearest_m = np.hypot(np.hypot(gap[:, 0], gap[:, 1]), field.clearance_m[charger])
    may_light = (power[charger] > 0) & (nearest_m <= field.range_m[charger] + EDGE_TOLERANCE_M)
    may_light &= field.faces(charger, offset, half_m * np.sqrt(2))
    box, charger = box[may_light], charger[may_light]
    offset, nearest_m = offset[may_light], nearest_m[may_light]
    centre_m = np.hypot(np.hypot(offset[:, 0], offset[:, 1]), field.clearance_m[charger])
    outwards = offset / np.maximum(centre_m, 1e-300)[:, None]
    lights_centre = field.reaches(charger, offset, field.clearance_m[charger], TOUCHING_M)
    # Within a keep-out distance the field is a plateau, which no series follows: count its top.
    keep_out_m = field.keep_out_m[charger]
    is_smooth = nearest_m >= keep_out_m
    nearest_m, centre_m = np.maximum(nearest_m, keep_out_m), np.maximum(centre_m, keep_out_m)

    def expand(scale: Floats, beta: Floats, order: int) -> tuple[Floats, Floats, Floats]:
        """Sum scale / (d + beta)^order at the centres, at the nearest points, and as a series."""
        central = scale / (centre_m + beta) ** order
        highest = scale / (nearest_m + beta) ** order
        fall = is_smooth * order * central / (centre_m + beta)
        bend = is_smooth * order * (order + 1) * highest / (nearest_m + beta) ** 2
        value = np.where(is_smooth, central, highest)
        series = [value, fall * outwards[:, 0], fall * outwards[:, 1], bend]
        return (
            sum_by(box, central * lights_centre, count),
            sum_by(box, highest, count),
            np.array([sum_by(box, term, count) for term in series]),
        )

    loads, coarse, series = expand(
        power[charger] * field.mean_alpha[charger], field.beta[charger], 2
    )
    if field.has_jitter:
        scale = (power[charger] * field.jitter_alpha[charger]) ** 2
        variance, most_variance, variance_series = expand(scale, field.jitter_beta[charger], 4)
        loads, coarse = loads + np.sqrt(variance), coarse + np.sqrt(most_variance)
        # The square root lies under its tangent: sqrt(v) <= t / 2 + v / (2 t), for any t > 0.
        tangent = np.maximum(np.sqrt(variance_series[0]), 1e-150)
        series = series + variance_series / (2 * tangent)
        series[0] += tangent / 2
    value, fall_x, fall_y, bend = series
    fine = value + (np.abs(fall_x) + np.abs(fall_y)) * half_m + bend * half_m**2
    lit = Boxes(boxes.centres, half_m, boxes.cells, box, charger)
    return Measured(lit, loads, np.minimum(coarse, fine) * _ROUNDING)
