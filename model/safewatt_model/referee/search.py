"""Branch and bound over the plane or a zone, for the highest load."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from safewatt_model.field import Field, Floats, Indices, sum_by
from safewatt_model.referee.boxes import TOUCHING_M, Boxes, Measured, cover, measure
from safewatt_model.referee.regions import Region
from safewatt_model.referee.whole_field import ground_of, near_and_far

# In a box this small, the centre counts every charger that the bound does.
FLOOR_HALF_M = TOUCHING_M / 8
PEAK_TOLERANCE = 2e-4
_NO_LOAD = 1e-9
_BATCH_PAIRS = 16384
_CROWD = 4  # chargers in one cell
_MOST_QUARTERINGS = 6
_NEAR_ENOUGH = 2**-10  # of the size of a cell

# From the highest load met in each box's cell, and the boxes' size, the bound that closes a box.
_Enough = Callable[[Floats, float], Floats | float]


@dataclass(frozen=True)
class Peaks:
    """For each cell of a grid, a bound on its load and the hottest point that was met."""

    bounds: Floats
    loads: Floats
    places: Floats


@dataclass(frozen=True)
class Peak:
    """The load is at most `bound` everywhere that was searched, and is `load` at `place`."""

    bound: float
    load: float
    place: Floats


def highest_load(
    field: Field, power: Floats, around: Indices | None = None, known_load: float = 0.0
) -> Peak:
    """Bound the load wherever the chargers `around` light, which by default is everywhere.

    The bound is within PEAK_TOLERANCE of the higher of the true peak and `known_load`, and is
    refined further for as long as that can show which side of the limit the peak is on.
    """
    if field.is_whole:
        return _highest_anywhere(field, power, known_load)
    chargers = np.arange(len(field)) if around is None else around
    cells = cover(field, chargers, field.range_m[chargers].max())
    return _highest(_search(field, power, cells, _close_to_peak(known_load), around=around))


def _highest_anywhere(field: Field, power: Floats, known_load: float) -> Peak:
    """Look further out, for as long as what lies beyond could be the highest."""
    ground, most_power = ground_of(field), float(power.max())
    while True:
        peak = _highest(bounded_cells(field, power, ground.cells, known_load))
        beyond, met = ground.beyond * most_power, max(peak.load, known_load, _NO_LOAD)
        if beyond <= met:
            return replace(peak, bound=max(peak.bound, beyond))
        ground = ground_of(field, max(met / most_power, ground.beyond / 16) * 0.99)


def bounded_cells(field: Field, power: Floats, cells: Boxes, known_load: float) -> Peaks:
    """Do as `highest_load` in some cells, and return what was found in each."""
    return _search(field, power, cells, _close_to_peak(known_load))


def highest_load_in(region: Region, field: Field, power: Floats, known_load: float = 0.0) -> Peak:
    """Do as `highest_load` within a zone, where a load is a share of the zone's own headroom."""
    return _highest(_search(field, power, region.cells, _close_to_peak(known_load), region))


def fine_cells(field: Field, region: Region | None) -> Boxes:
    """Return a fine grid over a zone, or else over the plane, paired with what may light it."""
    if field.is_whole:
        return region.cells if region else ground_of(field).cells
    side_m = max(float(np.median(field.range_m)) / 2, field.range_m.max() / 8)
    cells = region.cells if region else cover(field, np.arange(len(field)), side_m)
    return measure(field, np.ones(len(field)), cells).boxes


def uncrowded(field: Field, cells: Boxes) -> list[Boxes]:
    """Quarter each cell that many chargers stand in. Return the cells of each size, largest first.

    A search yields one hot point for each cell, and a crowd has a peak at every charger.
    """
    sizes = []
    for _ in range(_MOST_QUARTERINGS):
        offset = cells.centres[cells.box] - field.xy[cells.charger]
        stands_in = (np.abs(offset) <= cells.half_m).all(axis=1)
        is_crowded = np.bincount(cells.box[stands_in], minlength=len(cells)) > _CROWD
        if not is_crowded.any():
            break
        sizes.append(cells.select(~is_crowded))
        cells = cells.select(is_crowded).quartered()
    return [*filter(len, sizes), cells]


def overloads(
    field: Field, power: Floats, cells: Boxes, region: Region | None, slack: float
) -> Peaks:
    """Prove each cell safe, or find a point in it with a load over 1 - `slack`."""

    def enough(loads: Floats, half_m: float) -> Floats:
        # A point nearly at the top, or near enough to it, teaches a planner as much as the top.
        is_near = (loads > 1) & (half_m < _NEAR_ENOUGH * cells.half_m)
        return np.where(is_near, np.inf, np.maximum(loads + (loads - 1 + slack) / 32, 1.0))

    return _search(field, power, cells, enough, region)


def cell_loads(field: Field, power: Floats, cells: Boxes, region: Region | None) -> Peaks:
    """Bound the load in each cell, closely enough to show most of the room left."""

    def enough(loads: Floats, _: float) -> Floats:
        return loads + np.maximum((1 - loads) / 8, PEAK_TOLERANCE / 8)

    return _search(field, power, cells, enough, region)


def _close_to_peak(known_load: float) -> _Enough:
    highest = known_load

    def enough(loads: Floats, _: float) -> float:
        nonlocal highest
        highest = float(loads.max(initial=highest))
        close = highest * (1 + PEAK_TOLERANCE)
        return close if highest > 1 else min(close, 1.0)

    return enough


def _highest(peaks: Peaks) -> Peak:
    hottest = peaks.loads.argmax()
    return Peak(float(peaks.bounds.max()), float(peaks.loads[hottest]), peaks.places[hottest])


def _search(
    field: Field,
    power: Floats,
    cells: Boxes,
    enough: _Enough,
    region: Region | None = None,
    around: Indices | None = None,
) -> Peaks:
    """Split boxes until each one's bound is under what is `enough` for its cell.

    A box that may touch the region counts whole towards the bound. But only a point of the
    region may count as hot, so there the load is taken at the one nearest to the box's centre.
    """
    # Load is in proportion to power, so dividing the power tightens the limit.
    power = power / region.room if region else power
    peaks = Peaks(np.zeros(len(cells)), np.zeros(len(cells)), cells.centres.copy())
    is_wanted = np.zeros(len(field))
    is_wanted[slice(None) if around is None else around] = 1
    cells, far = near_and_far(field, power, cells) if field.is_whole else (cells, None)
    stack = [replace(cells, cells=np.arange(len(cells)))]
    while stack:
        boxes = stack.pop()
        if region:
            boxes = boxes.select(region.may_touch(boxes.centres, boxes.half_m))
        sampled = measured = measure(field, power, boxes, far)
        if region:
            points = replace(boxes, centres=region.nearest(boxes.centres), half_m=TOUCHING_M)
            sampled = measure(field, power, points, far)
        _note_hottest(peaks, sampled)
        boxes, bounds = measured.boxes, measured.bounds
        if around is not None:
            bounds = bounds * (sum_by(boxes.box, is_wanted[boxes.charger], len(boxes)) > 0)
        is_open = bounds > enough(peaks.loads[boxes.cells], boxes.half_m)
        is_open &= boxes.half_m > FLOOR_HALF_M
        np.maximum.at(peaks.bounds, boxes.cells, np.where(is_open, 0, bounds))
        if is_open.any():
            stack += map(Boxes.quartered, _batches(boxes.select(is_open), bounds[is_open]))
    return peaks


def _note_hottest(peaks: Peaks, measured: Measured) -> None:
    cells = measured.boxes.cells
    np.maximum.at(peaks.loads, cells, measured.loads)
    hottest = (measured.loads >= peaks.loads[cells]).nonzero()[0]
    peaks.places[cells[hottest]] = measured.boxes.centres.take(hottest, axis=0)


def _batches(boxes: Boxes, bounds: Floats) -> list[Boxes]:
    """Part boxes into batches, the likeliest last.

    Going deep with those first bounds the memory, and finds a hot point that closes the rest.
    """
    if len(boxes.box) <= _BATCH_PAIRS or len(boxes) == 1:
        return [boxes]
    is_high = np.ones(len(boxes), dtype=bool)
    is_high[np.argpartition(bounds, len(boxes) // 2)[: len(boxes) // 2]] = False
    halves = (~is_high, is_high)
    return [batch for half in halves for batch in _batches(boxes.select(half), bounds[half])]
