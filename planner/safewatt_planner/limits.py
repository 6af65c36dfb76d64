"""The limits that a plan must hold, on the plane and in zones: where it fails, and the remedy."""

import numpy as np
from scipy import sparse

from safewatt_model.boxes import TOUCHING_M, measure
from safewatt_model.field import Field, Floats, sum_by
from safewatt_model.regions import Region, regions_of
from safewatt_model.search import Peaks, cell_loads, overloads


class Limits:
    """The plane and each stricter zone, over a safe `floor` of power that cannot be lowered.

    A *survey* is what the search found under each of them, in shares of its own headroom.
    """

    def __init__(self, field: Field, floor: Floats) -> None:
        self._field, self._floor = field, floor
        stricter = [region for region in regions_of(field) if region.room < 1]
        self._regions: list[Region | None] = [None, *stricter]
        self._floor_bounds = [
            cell_loads(field, floor, region).bounds if floor.any() else np.zeros(1)
            for region in self._regions
        ]

    def survey(self, power: Floats, slack: float) -> list[Peaks]:
        return [overloads(self._field, power, slack, region) for region in self._regions]

    def cuts(self, power: Floats, survey: list[Peaks], load: float) -> sparse.csr_array:
        """Return a row for each place at which the survey found more than `load`."""
        rows = [
            _cuts(self._field, power, peaks.places[peaks.loads > load])
            / (region.room if region else 1.0)
            for region, peaks in zip(self._regions, survey, strict=True)
        ]
        return sparse.vstack(rows, format="csr")

    def backed_off(self, power: Floats, survey: list[Peaks], margin: float) -> Floats:
        """Make a setting safe, by moving each charger towards the floor as its worst cell needs.

        Load is convex in power, so on the way it stays under the line between the two bounds.
        """
        excess = np.ones(len(power))
        for peaks, floor_bounds in zip(survey, self._floor_bounds, strict=True):
            cells = measure(self._field, power, peaks.cells).boxes
            added = np.maximum(peaks.bounds * (1 + margin) - floor_bounds, margin)
            overload = np.where(peaks.bounds > 1, added / np.maximum(1 - floor_bounds, 1e-100), 1)
            np.maximum.at(excess, cells.charger, overload[cells.box])
        return self._floor + (power - self._floor) / excess


def _cuts(field: Field, power: Floats, places: Floats) -> sparse.csr_array:
    """Return the load at each place as a row. With jitter, it is the cone's tangent at `power`."""
    place, charger = field.near(places, TOUCHING_M)
    offset = places[place] - field.xy[charger]
    is_lit = field.reaches(charger, offset, field.clearance_m[charger], TOUCHING_M)
    place, charger = place[is_lit], charger[is_lit]
    means, deviations = field.loads_at(charger, offset[is_lit])
    spreads = np.sqrt(sum_by(place, (deviations * power[charger]) ** 2, len(places)))
    slopes = means + deviations**2 * power[charger] / np.maximum(spreads[place], 1e-300)
    return sparse.csr_array((slopes, (place, charger)), shape=(len(places), len(field)))
