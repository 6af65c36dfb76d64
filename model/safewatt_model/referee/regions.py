"""A site's zones in the field's own coordinates, as the search needs them."""

import numpy as np

from safewatt_model.field import EDGE_TOLERANCE_M, Field, Flags, Floats
from safewatt_model.referee.boxes import TOUCHING_M, Boxes
from safewatt_model.site import Zone

_MOST_CELLS_ACROSS = 16


class Region:
    """Where a zone is, which chargers may light it, and how much it can take."""

    def __init__(self, field: Field, zone: Zone) -> None:
        self.zone = zone
        limit = field.site.limit
        self.limit = limit.model_copy(update={"threshold": zone.threshold})
        self.room = self.limit.headroom / limit.headroom  # the site's load that fills the zone
        x, y, self._radius_m = zone.circle
        self._centre = np.array([x, y]) - field.origin
        corners = np.array(zone.outline).reshape(-1, 2)
        walls = np.roll(corners, -1, axis=0) - corners
        self._corners = corners - field.origin
        self._wall_m = np.hypot(walls[:, 0], walls[:, 1])
        self._along = walls / self._wall_m[:, None]
        self.chargers = np.flatnonzero(self._gap_m(field.xy) <= field.range_m + 2 * TOUCHING_M)
        self.cells = self._cover(float(np.median(field.range_m)) / 2)

    def nearest(self, places: Floats) -> Floats:
        """Return for each place the nearest point of the zone, which may be itself."""
        if not len(self._corners):
            offset = places - self._centre
            distance_m = np.hypot(offset[:, :1], offset[:, 1:])
            share = self._radius_m / np.maximum(distance_m, max(self._radius_m, 1e-300))
            in_circle: Floats = self._centre + share * offset
            return in_circle
        offset = places[:, None, :] - self._corners
        leftwards_m = self._along[:, 0] * offset[..., 1] - self._along[:, 1] * offset[..., 0]
        along_m = (offset * self._along).sum(axis=2).clip(0, self._wall_m)
        feet = self._corners + along_m[..., None] * self._along
        wall = np.linalg.norm(feet - places[:, None, :], axis=2).argmin(axis=1)
        is_inside = (leftwards_m >= 0).all(axis=1, keepdims=True)
        return np.where(is_inside, places, feet[np.arange(len(places)), wall])

    def may_touch(self, centres: Floats, half_m: float) -> Flags:
        """Tell for each box whether it may hold a point of the zone."""
        return self._gap_m(centres) <= half_m * 2**0.5 + EDGE_TOLERANCE_M

    def _gap_m(self, places: Floats) -> Floats:
        gap_m: Floats = np.linalg.norm(self.nearest(places) - places, axis=1)
        return gap_m

    def _cover(self, side_m: float) -> Boxes:
        """Return the cells of a grid over the zone, each paired with all of the zone's chargers."""
        span_m = self._radius_m + EDGE_TOLERANCE_M
        across = min(int(np.ceil(2 * span_m / side_m)), _MOST_CELLS_ACROSS)
        half_m = span_m / across
        shifts = 2 * np.indices((across, across)).reshape(2, -1).T + 1 - across
        centres = self._centre + half_m * shifts
        centres = centres[self.may_touch(centres, half_m)]
        cells = np.arange(len(centres))
        pairs = cells.repeat(len(self.chargers)), np.tile(self.chargers, len(cells))
        return Boxes(centres, half_m, cells, *pairs)


def regions_of(field: Field) -> list[Region]:
    return [Region(field, zone) for zone in field.site.zones]
