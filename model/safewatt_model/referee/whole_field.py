"""What a search needs in real units, where every charger lights every point."""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from safewatt_model.field import Field, Floats
from safewatt_model.physics.far_field import FarField, Sources
from safewatt_model.physics.tail import Source, tail_of
from safewatt_model.referee.boxes import TOUCHING_M, Boxes, measure

FEW_CHARGERS = 64  # so many are quickest to count one by one
_MOST_BEYOND = 0.5


@dataclass(frozen=True)
class Ground:
    """Cells, each with the chargers that it is near, and a bound on the load outside them."""

    cells: Boxes
    beyond: float  # at full power; 0 if nothing outside is ever higher than the peak within


_grounds: WeakKeyDictionary[Field, list[Ground]] = WeakKeyDictionary()  # ever wider


def ground_of(field: Field, most_beyond: float = _MOST_BEYOND) -> Ground:
    """Return where the peak of any setting is to be looked for."""
    grounds = _grounds.setdefault(field, [])
    while not grounds or grounds[-1].beyond > most_beyond:
        wider = _under_antennas(field, len(grounds)) if field.beams else _under_chargers(field)
        grounds.append(wider)
    return next(each for each in grounds if each.beyond <= most_beyond)


def _under_chargers(field: Field) -> Ground:
    """Farther from a charger than its clearance and its keep-out, its load is subharmonic.

    So is a sum of such loads, which therefore has its peak within that reach of some charger.
    """
    reach_m = np.maximum(field.clearance_m, field.keep_out_m) + 1e-6
    return Ground(_cells(field, reach_m, max(3 * float(np.median(reach_m)), reach_m.max() / 4)), 0)


def _under_antennas(field: Field, widenings: int) -> Ground:
    """A beam can have its peak anywhere, so only a bound on the tail ends the search."""
    reach_m = np.maximum(field.range_m, np.maximum(field.clearance_m, field.keep_out_m))
    reach_m *= 1.5**widenings
    strength = field.mean_alpha * field.tail_share
    rows = np.column_stack([field.xy, strength, reach_m, field.clearance_m, field.keep_out_m])
    side_m = max(float(np.median(field.range_m)) / 2, reach_m.max() / 8)
    return Ground(_cells(field, reach_m, side_m), tail_of(Source.of(*row) for row in rows.tolist()))


def _cells(field: Field, reach_m: Floats, side_m: float) -> Boxes:
    across = np.arange(np.ceil(2 * reach_m.max() / side_m) + 1)
    lows = np.floor((field.xy - reach_m[:, None]) / side_m) @ [1, 1j]
    corners = lows[:, None] + (across[:, None] + 1j * across).ravel()
    offsets = (corners + 0.5 + 0.5j) * side_m - (field.xy @ [1, 1j])[:, None]
    gaps_m = np.maximum(np.abs([offsets.real, offsets.imag]) - side_m / 2, 0)
    is_near = np.hypot(*gaps_m) <= reach_m[:, None]
    corners, box = np.unique(corners[is_near], return_inverse=True)
    centres = (np.column_stack([corners.real, corners.imag]) + 0.5) * side_m
    return Boxes(centres, side_m / 2, np.arange(len(centres)), box, is_near.nonzero()[0])


def near_and_far(field: Field, power: Floats, cells: Boxes) -> tuple[Boxes, FarField | None]:
    """Pair each cell with the chargers near it, and bound what all the others add."""
    lit, numbers = np.flatnonzero(power), np.arange(len(cells))
    if len(lit) <= FEW_CHARGERS or not len(cells):
        return replace(cells, box=numbers.repeat(len(lit)), charger=np.tile(lit, len(cells))), None
    # What is far counts alike in all directions, so an antenna is never far within its range.
    floor_m = np.maximum(
        field.keep_out_m, field.beams.is_shaped * field.range_m if field.beams else 0
    )
    strength = power * field.mean_alpha * field.tail_share
    far = FarField(
        Sources(field.xy, strength, field.clearance_m, floor_m), cells.centres, cells.half_m
    )
    return replace(cells, box=far.cell, charger=far.source), far


def loads_at_places(field: Field, power: Floats, places: Floats) -> Floats:
    """Return the load at each place, of any field. In a large whole one, a very little more."""
    numbers = np.arange(len(places))
    if not (field.is_whole and len(places)):
        points = Boxes(places, TOUCHING_M, numbers, *field.near(places, TOUCHING_M))
        return measure(field, power, points).loads
    side_m = float(np.median(field.range_m)) / 2
    centres = (np.floor(places / side_m) + 0.5) * side_m
    cells = Boxes(centres, side_m / 2, numbers, numbers[:0], numbers[:0])
    cells, far = near_and_far(field, power, cells)
    return measure(field, power, replace(cells, centres=places, half_m=TOUCHING_M), far).loads
