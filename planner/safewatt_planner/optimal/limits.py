"""The limits that a plan must hold, on the plane and in zones: where it fails, and the remedy."""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from safewatt_model.field import Field, Floats, sum_by
from safewatt_model.referee.boxes import TOUCHING_M, Boxes
from safewatt_model.referee.regions import Region, regions_of
from safewatt_model.referee.search import Peaks, cell_loads, fine_cells, overloads, uncrowded
from safewatt_model.referee.whole_field import FEW_CHARGERS, loads_at_places

_MOST_IN_A_CUT = 500
_NEAREST = 40


def has_true_cuts(field: Field) -> bool:
    """Tell whether every safe setting meets every cut, so that a programme's value is a bound."""
    return not field.is_whole or len(field) <= (FEW_CHARGERS if field.beams else _MOST_IN_A_CUT)


class Limits:
    """The plane and each stricter zone, over a safe `floor` of power that cannot be lowered.

    A *survey* is what the search found under each of them, in shares of its own headroom.
    """

    def __init__(self, field: Field, floor: Floats) -> None:
        self._field, self._floor = field, floor
        self.partial_cuts: list[sparse.csr_array] = []  # which are true, where the cuts are not
        stricter = [region for region in regions_of(field) if region.room < 1]
        self._grids = [
            _Grid(field, region, cells, floor)
            for region in (None, *stricter)
            for cells in uncrowded(field, fine_cells(field, region))
        ]

    def survey(self, power: Floats, slack: float) -> list[Peaks]:
        return [grid.survey(power, slack) for grid in self._grids]

    def cuts(self, power: Floats, survey: list[Peaks], load: float) -> sparse.csr_array:
        """Return a row for each place at which the survey found more than `load`."""
        field, (places, rooms) = self._field, self.hot_places(survey, load)
        if not field.is_whole:
            return _cuts(field, power, places, rooms)
        cuts = _whole_cuts(field, places, rooms)
        if has_true_cuts(field):
            return cuts
        # The nearest chargers stand for all, in proportion.
        self.partial_cuts.append(cuts)
        counted = cuts @ np.maximum(power, power.mean() / 100)
        shares = np.maximum(loads_at_places(field, power, places) / rooms / counted, 1)
        return sparse.csr_array(sparse.diags_array(shares) @ cuts)

    def hot_places(self, survey: list[Peaks], load: float) -> tuple[Floats, Floats]:
        """Return the places at which the survey found more than `load`, and the room at each."""
        hot = [peaks.places[peaks.loads > load] for peaks in survey]
        rooms = np.repeat([grid.room for grid in self._grids], [len(places) for places in hot])
        return np.concatenate(hot), rooms

    def backed_off(self, power: Floats, survey: list[Peaks], margin: float) -> Floats:
        """Make a setting safe, by moving each charger towards the floor as its worst cell needs.

        Load is convex in power, so on the way it stays under the line between the two bounds.
        """
        excess = self._excess(survey, margin)
        return self._floor + (power - self._floor) / excess

    def eased(self, power: Floats, survey: list[Peaks]) -> Floats:
        """Lower only the charger that adds most at each hot place. That may not be enough."""
        cuts, eased = self.cuts(power, survey, 1.0), power.copy()
        for start, end in pairwise(cuts.indptr.tolist()):
            chargers, slopes = cuts.indices[start:end], cuts.data[start:end]
            if (over := slopes @ eased[chargers] - 1) > 0:
                most = (slopes * (eased - self._floor)[chargers]).argmax()
                eased[chargers[most]] -= 2 * over / slopes[most]
        return np.maximum(eased, self._floor)

    def _excess(self, survey: list[Peaks], margin: float) -> Floats:
        excess = np.ones(len(self._field))
        for peaks, grid in zip(survey, self._grids, strict=True):
            added = np.maximum(peaks.bounds * (1 + margin) - grid.floor_bounds, margin)
            room = np.maximum(1 - grid.floor_bounds, 1e-100)
            overload = np.where(peaks.bounds > 1, added / room, 1)
            if self._field.is_whole:
                excess = np.maximum(excess, overload.max())
            else:
                np.maximum.at(excess, grid.cells.charger, overload[grid.cells.box])
        return excess


class _Grid:
    """Equal cells of the plane or a zone. It searches again only those that may have changed."""

    def __init__(self, field: Field, region: Region | None, cells: Boxes, floor: Floats) -> None:
        self._field, self._region = field, region
        self.room = region.room if region else 1.0
        self.cells = cells
        self.floor_bounds = (
            cell_loads(field, floor, cells, region).bounds if floor.any() else np.zeros(len(cells))
        )
        # Each cell's last bound, and for each of its pairs the power at which that was proved.
        self._bounds = np.full(len(cells), np.inf)
        self._proved_power = np.zeros(len(cells.charger))

    def survey(self, power: Floats, slack: float) -> Peaks:
        if self._field.is_whole:  # any change reaches every cell
            return overloads(self._field, power, self.cells, self._region, slack)
        cells, paired_power = self.cells, power[self.cells.charger]
        # Load grows with power, and no faster: if none has grown by over 1%, neither has the load.
        growth = np.ones(len(cells))
        np.maximum.at(growth, cells.box, paired_power / np.maximum(self._proved_power, 1e-100))
        bounds = np.maximum(self._bounds, 1e-50) * growth
        is_stale = bounds > 1
        found = overloads(self._field, power, cells.select(is_stale), self._region, slack)
        bounds[is_stale] = self._bounds[is_stale] = found.bounds
        self._proved_power = np.where(is_stale[cells.box], paired_power, self._proved_power)
        peaks = Peaks(bounds, np.zeros(len(cells)), cells.centres.copy())
        peaks.loads[is_stale], peaks.places[is_stale] = found.loads, found.places
        return peaks


def _cuts(field: Field, power: Floats, places: Floats, rooms: Floats) -> sparse.csr_array:
    """Return the load at each place as a row. With jitter, it is the cone's tangent at `power`."""
    place, charger = field.near(places, TOUCHING_M)
    offset = places[place] - field.xy[charger]
    is_lit = field.reaches(charger, offset, field.clearance_m[charger], TOUCHING_M)
    place, charger = place[is_lit], charger[is_lit]
    means, deviations = field.loads_at(charger, offset[is_lit])
    spreads = np.sqrt(sum_by(place, (deviations * power[charger]) ** 2, len(places)))
    slopes = means + deviations**2 * power[charger] / np.maximum(spreads[place], 1e-300)
    return sparse.csr_array((slopes / rooms[place], (place, charger)), (len(places), len(field)))


def _whole_cuts(field: Field, places: Floats, rooms: Floats) -> sparse.csr_array:
    """With too many chargers for a row, it has only the nearest."""
    if has_true_cuts(field):
        near = np.tile(np.arange(len(field)), (len(places), 1))
    else:
        near = np.sort(KDTree(field.xy).query(places, _NEAREST)[1], axis=1)
    offset = (places[:, None] - field.xy[near]).reshape(-1, 2)
    slopes = field.loads_at(near.ravel(), offset)[0].reshape(near.shape) / rooms[:, None]
    starts = np.arange(len(places) + 1) * near.shape[1]
    return sparse.csr_array((slopes.ravel(), near.ravel(), starts), (len(places), len(field)))
