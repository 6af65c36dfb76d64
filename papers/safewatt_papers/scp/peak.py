"""The point of maximum exposure of a set of chargers that are on: the paper's Section V.

Chords cut the plane into faces. In each, the highest point is the least weighted sum of distances
to the chargers: a Fermat-Weber problem. A face need not be convex, so it is expanded to the
intersection of its discs, which adds only points where its chords lie under the right ones.
"""

import math
from dataclasses import dataclass

import numpy as np

from safewatt_model.field import Field, Floats, Indices
from safewatt_papers.common.arrangement import MARGIN_M, UNLIT, Samples, flat_radii_m, sample_faces
from safewatt_papers.scp.chords import chords_of
from safewatt_papers.scp.weber import weber_point

_WEISZFELD_STEPS = 8
_MOST_CEILINGS = 150_000


@dataclass(frozen=True)
class HotPoint:
    place: Floats
    loads: Floats  # of each charger in the set


class PeakFinder:
    """Finds a point with at least 1 - `epsilon` of the highest load."""

    def __init__(self, field: Field, epsilon: float) -> None:
        self._field = field
        # The other half of the error is left for the Fermat-Weber problems.
        chords = [chords_of(field, charger, epsilon / 2) for charger in range(len(field))]
        self._radii_m = [flat_radii_m(field, n, each.ends_m[1:]) for n, each in enumerate(chords)]
        self._heights = _table([each.heights for each in chords])
        self._slopes = _table([each.slopes for each in chords])
        self._outer_m = _table(self._radii_m)

    def find(self, chargers: Indices, floor: float = 0.0) -> HotPoint | None:
        """Return the point, or None if the load is proved to be nowhere above `floor`."""
        faces = sample_faces(self._field, chargers, self._radii_m).one_of_each_face()
        ceilings = self._ceilings(chargers, faces)
        best, highest = None, floor
        for face in np.argsort(-ceilings):
            if ceilings[face] <= highest:
                break
            rings, place = faces.rings[face], faces.places[face]
            lit, rings = chargers[rings != UNLIT], rings[rings != UNLIT]
            slopes = self._slopes[lit, rings]
            place = weber_point(self._field, lit, slopes, self._outer_m[lit, rings], place)
            height = self._heights[lit, rings].sum() - slopes @ self._distances_m(lit, place)
            if height > highest:
                best, highest = (place, lit), height
        return None if best is None else self._hot_point(chargers, *best)

    def _ceilings(self, chargers: Indices, faces: Samples) -> Floats:
        """Bound each face, so that most faces need no solve.

        A face's sum of chords is concave, so it lies under any tangent plane, which is easily
        bounded over a disc. Weiszfeld's iteration leads to where that plane is nearly level.
        """
        slopes, heights = self._slopes[chargers, faces.rings], self._heights[chargers, faces.rings]
        outer_m, is_lit = self._outer_m[chargers, faces.rings], faces.rings != UNLIT
        centres, clearance_m = self._field.xy[chargers] @ [1, 1j], self._field.clearance_m[chargers]
        places = (faces.places @ [1, 1j])[:, None]  # complex numbers, as vectors of the plane
        ceilings = np.full(len(places), np.inf)
        for _ in range(_WEISZFELD_STEPS):
            offset = centres - places
            distance_m = np.hypot(np.abs(offset), clearance_m)
            pull = slopes / np.maximum(distance_m, MARGIN_M)
            rise = (pull * offset).sum(axis=1, keepdims=True)
            climbs = (rise.conj() * offset).real + np.abs(rise) * outer_m
            climb = climbs.min(axis=1, where=is_lit, initial=np.inf)
            ceilings = np.minimum(ceilings, (heights - slopes * distance_m).sum(axis=1) + climb)
            places = places + rise / pull.sum(axis=1, keepdims=True)
        return ceilings

    def _distances_m(self, chargers: Indices, place: Floats) -> Floats:
        flat_m = np.hypot(*(place - self._field.xy[chargers]).T)
        distances_m: Floats = np.hypot(flat_m, self._field.clearance_m[chargers])
        return distances_m

    def _hot_point(self, chargers: Indices, place: Floats, of_face: Indices) -> HotPoint:
        field = self._field
        offset, clearance_m = place - field.xy[chargers], field.clearance_m[chargers]
        # The point is often on an edge, and the solver may leave it a hair outside.
        is_lit = np.isin(chargers, of_face) | field.reaches(chargers, offset, clearance_m, MARGIN_M)
        spans_m = self._distances_m(chargers, place) + field.beta[chargers]
        return HotPoint(place, is_lit * field.mean_alpha[chargers] / spans_m**2)


def box_ceilings(field: Field) -> Floats:
    """Bound each charger's load in each box of a grid, which spares most cool sets their search.

    With sectors taken as discs, no point outside the grid is hotter than all within it.
    """
    across = max(1, math.isqrt(_MOST_CEILINGS // len(field)))
    low, size = field.xy.min(axis=0), np.ptp(field.xy, axis=0) / across
    centres = low + size * (np.indices((across, across)).reshape(2, -1).T + 0.5)
    gaps = (np.abs(centres - field.xy[:, None]) - size / 2 - 2 * MARGIN_M).clip(min=0)
    distance_m = np.hypot(np.linalg.norm(gaps, axis=2), field.clearance_m[:, None])
    loads = field.mean_alpha[:, None] / (distance_m + field.beta[:, None]) ** 2
    return np.where(distance_m <= field.range_m[:, None] + MARGIN_M, loads, 0.0)


def _table(rows: list[Floats]) -> Floats:
    """Pad rows with zeros, and with one more, which is what UNLIT indexes."""
    width = max(map(len, rows)) + 1
    return np.array([np.pad(row, (0, width - len(row))) for row in rows])
