"""Branch and bound over the plane or a zone, for the highest load."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from safewatt_model.boxes import TOUCHING_M, Boxes, Measured, cover, measure
from safewatt_model.field import Field, Flags, Floats, Indices, sum_by
from safewatt_model.regions import Region

# In a box this small, the centre counts every charger that the bound does.
FLOOR_HALF_M = TOUCHING_M / 8
PEAK_TOLERANCE = 2e-4
_BATCH = 2048

# From the highest load met in each cell, the bound that ends the search there.
_Enough = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Peaks:
    """For each cell of a grid, a bound on its load and the hottest point that was met."""

    cells: Boxes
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
    chargers = np.arange(len(field)) if around is None else around
    cells = cover(field, chargers, field.range_m[chargers].max())
    return _highest(_search(field, power, chargers, cells, _close_to_peak(known_load)))


def highest_load_in(region: Region, field: Field, power: Floats, known_load: float = 0.0) -> Peak:
    """Do as `highest_load` within a zone, where a load is a share of the zone's own headroom."""
    return _highest(_search_cells(field, power, region, _close_to_peak(known_load)))


def overloads(field: Field, power: Floats, slack: float, region: Region | None = None) -> Peaks:
    """Prove each cell of a fine grid safe, or find a point in it with a load over 1 - `slack`."""

    def enough(loads: Floats) -> Floats:
        # A point most of the way up is as good a lesson to a planner as the very top.
        return np.where(loads > 1 - slack, loads + (loads - 1 + slack) / 4, 1.0).clip(1.0)

    return _search_cells(field, power, region, enough)


def cell_loads(field: Field, power: Floats, region: Region | None = None) -> Peaks:
    """Bound the load in each cell of `overloads`, closely enough to show most of the room left."""

    def enough(loads: Floats) -> Floats:
        return loads + np.maximum((1 - loads) / 8, PEAK_TOLERANCE / 8)

    return _search_cells(field, power, region, enough)


def _close_to_peak(known_load: float) -> _Enough:
    def enough(loads: Floats) -> Floats:
        highest = max(loads.max(), known_load)
        close = highest * (1 + PEAK_TOLERANCE)
        return np.full_like(loads, close if highest > 1 else min(close, 1.0))

    return enough


def _highest(peaks: Peaks) -> Peak:
    hottest = peaks.loads.argmax()
    return Peak(float(peaks.bounds.max()), float(peaks.loads[hottest]), peaks.places[hottest])


def _search_cells(field: Field, power: Floats, region: Region | None, enough: _Enough) -> Peaks:
    """Search a fine grid over a zone, or else over the plane."""
    if region:
        # Load is in proportion to power, so dividing the power tightens the limit.
        return _search(field, power / region.room, region.chargers, region.cells, enough, region)
    chargers = np.arange(len(field))
    side_m = max(float(np.median(field.range_m)) / 2, field.range_m.max() / 8)
    return _search(field, power, chargers, cover(field, chargers, side_m), enough)


def _search(
    field: Field,
    power: Floats,
    chargers: Indices,
    cells: Boxes,
    enough: _Enough,
    region: Region | None = None,
) -> Peaks:
    """Split boxes until each one's bound is under what is `enough` for its cell.

    A box that may touch the region counts whole towards the bound. But only a point of the
    region may count as hot, so there the load is taken at the one nearest to the box's centre.
    """
    peaks = Peaks(cells, np.zeros(len(cells)), np.zeros(len(cells)), cells.centres.copy())
    is_wanted = np.zeros(len(field))
    is_wanted[chargers] = 1
    stack = [cells]
    while stack:
        boxes = stack.pop()
        if region:
            boxes = boxes.select(region.may_touch(boxes.centres, boxes.half_m))
            points = replace(boxes, centres=region.nearest(boxes.centres), half_m=TOUCHING_M)
            _note_hottest(peaks, measure(field, power, points))
        measured = measure(field, power, boxes)
        boxes = measured.boxes
        if not region:
            _note_hottest(peaks, measured)
        matters = sum_by(boxes.box, is_wanted[boxes.charger], len(boxes)) > 0
        is_open = matters & (measured.bounds > enough(peaks.loads)[boxes.cells])
        is_open &= boxes.half_m > FLOOR_HALF_M
        is_closed = matters & ~is_open
        np.maximum.at(peaks.bounds, boxes.cells[is_closed], measured.bounds[is_closed])
        stack += [boxes.select(batch).quartered() for batch in _batches(measured.bounds, is_open)]
    return peaks


def _note_hottest(peaks: Peaks, measured: Measured) -> None:
    cells = measured.boxes.cells
    np.maximum.at(peaks.loads, cells, measured.loads)
    is_hottest = measured.loads >= peaks.loads[cells]
    peaks.places[cells[is_hottest]] = measured.boxes.centres[is_hottest]


def _batches(bounds: Floats, is_open: Flags) -> list[Flags]:
    """Part the open boxes into batches, the likeliest last.

    Going deep with those first bounds the memory, and finds a hot point that closes the rest.
    """
    rank = np.empty(len(bounds), dtype=np.intp)
    rank[np.argsort(np.where(is_open, -bounds, np.inf), kind="stable")] = np.arange(len(bounds))
    batch_count = -(-int(is_open.sum()) // _BATCH)
    return [is_open & (rank // _BATCH == batch) for batch in reversed(range(batch_count))]
