"""Chargers with an antenna, or with an image in the floor: what each gives at its worst height.

This is the referee's. The guard has its own, which rests on tangents; this rests on corners.

A charger's *shape* at a place is its load there as a share of its `mean_alpha`, which holds the
top of its envelope and its image at their worst. So a shape is never over 1 / d^2, and whatever
knows nothing of antennas counts too much, never too little.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from safewatt_model.physics.antenna import ALL_ROUND_DEG, Envelope, fall_db
from safewatt_model.site import Site

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

_ALL_ROUND = Envelope(ALL_ROUND_DEG, ALL_ROUND_DEG, 0.0, 0.0)
_PER_DB = math.log(10) / 20  # the logarithm of an amplitude
_SPOTS = np.array([[0, 0], [-1, -1], [1, -1], [-1, 1], [1, 1]])  # a square's centre and corners
_SLABS = 4  # that a span of heights is cut into
_CLOSE_ENOUGH = 1 + 1e-6
_THINNEST_M = 1e-7
_BATCH = 2048
_MOST_KEPT = 250_000


@lru_cache(maxsize=3)
def _planes_kept_for(forms: bytes) -> dict[bytes, bytes]:
    """Sites whose chargers are mounted alike share them, as those of one fleet or one run do."""
    return {}


class Beams:
    """Arrays are indexed as the site's chargers. A drop is a distance below a charger."""

    def __init__(self, site: Site) -> None:
        chargers = site.chargers
        models = [site.model_of(charger) for charger in chargers]
        self.is_shaped = np.array([model.is_shaped for model in models])
        envelopes = [model.antenna.envelope if model.antenna else _ALL_ROUND for model in models]
        horizontal_deg, vertical_deg, side_lobes_db, _ = np.array(envelopes).T
        per_radian = _PER_DB * math.degrees(1) ** 2
        self._across = fall_db(horizontal_deg) * per_radian
        self._upright = fall_db(vertical_deg) * per_radian
        self._side = side_lobes_db * _PER_DB
        lobes = [model.antenna and (model.antenna.served or model.antenna) for model in models]
        self._served = np.array([lobe.envelope if lobe else _ALL_ROUND for lobe in lobes])
        self._heading = np.radians([charger.heading_deg for charger in chargers])
        tilt = np.radians([charger.tilt_deg for charger in chargers])
        self._cos_tilt, self._sin_tilt = np.cos(tilt), np.sin(tilt)
        self._z = np.array([charger.z for charger in chargers])
        self._image = np.array([model.floor_reflection or 0.0 for model in models])
        # An envelope already promises devices more than the floor adds. A close fit does not.
        self._served_image = self._image * [bool(m.antenna and m.antenna.served) for m in models]
        self._keep_out_m = np.array([model.keep_out for model in models])
        self._drops_m = np.array([site.drops_m(charger) for charger in chargers])
        reach_m = np.array([2 * max(model.range, model.keep_out) for model in models])
        self._cut_off_for_m = reach_m * (np.inf if site.limit.heights else 1)
        forms = self._across, self._upright, self._side, self._heading, tilt, self._z, self._image
        rows = np.column_stack([*forms, self._keep_out_m, self._drops_m, self._cut_off_for_m])
        distinct, form = np.unique(rows, axis=0, return_inverse=True)
        self._form = form.ravel()
        self._kept = _planes_kept_for(distinct.tobytes())

    def gain(self, chargers: Indices, offset: Floats, drop_m: Floats) -> Floats:
        """Return the gain by which a device at each place gets power, as a share of the peak."""
        out, left = self._turned(chargers, offset[:, 0], offset[:, 1])
        gain = self._served_gain(chargers, out, left, drop_m)
        if self._served_image.any():
            # On average a reflection adds its power. Concrete returns about half the worst case
            # straight up. A slanting ray counts for less, since its polarisation may lose it all.
            flat, image_m = out**2 + left**2, 2 * self._z[chargers] - drop_m
            path = np.maximum(flat + image_m**2, 1e-30)
            share = self._served_image[chargers] ** 2 / 2 * np.abs(image_m) / np.sqrt(path)
            share *= np.minimum((flat + drop_m**2) / path, 1)
            gain += share * self._served_gain(chargers, out, left, image_m)
        return gain

    def _served_gain(self, chargers: Indices, out: Floats, left: Floats, drop_m: Floats) -> Floats:
        azimuth, elevation, _, _ = self._direction(chargers, out, left, drop_m)
        across_deg, upright_deg, side_lobes_db, _ = self._served[chargers].T
        down_db = fall_db(across_deg) * np.degrees(azimuth) ** 2
        down_db += fall_db(upright_deg) * np.degrees(elevation) ** 2
        gain: Floats = 10 ** (np.maximum(-down_db, side_lobes_db) / 10)
        return gain

    def shape_at(self, chargers: Indices, offset: Floats, drop_m: Floats) -> Floats:
        """Return each charger's shape at one point of the room."""
        out, left = self._turned(chargers, offset[:, 0], offset[:, 1])
        image = self._image[chargers]
        amplitude = self._ray(chargers, out, left, drop_m)
        amplitude += image * self._ray(chargers, out, left, 2 * self._z[chargers] - drop_m)
        shape: Floats = (amplitude / (1 + image)) ** 2
        return shape

    def share_beyond(self, flat_m: Floats) -> Floats:
        """Bound each charger's shape times d^2, wherever people are at least `flat_m` out from it.

        Rays to there are nearly level, so from a steep antenna they leave by its side lobes. The
        angle off its axis is at most the hypotenuse of azimuth and elevation.
        """
        dip = np.arcsin(self._sin_tilt)

        def amplitude(drops_m: Floats) -> Floats:
            dips = np.arctan2(drops_m.T, flat_m)
            off = np.maximum(dips.min(axis=0, initial=0) - dip, dip - dips.max(axis=0, initial=0))
            fall = np.minimum(self._across, self._upright) * np.maximum(off - 1e-4, 0) ** 2
            most: Floats = np.exp(np.maximum(-fall, self._side))
            return most

        image = self._image * amplitude(2 * self._z[:, None] - self._drops_m)
        share: Floats = ((amplitude(self._drops_m) + image) / (1 + self._image)) ** 2
        return share

    def planes(self, chargers: Indices, offset: Floats, half_m: float) -> Floats:
        """Bound each charger's shape, at every height, in the square around its `offset`.

        The rows are a shape that the centre truly has, then a plane's value there, and its slopes.
        They do not depend on power, and searches meet the same squares again, so they are kept.
        """
        asked = np.column_stack([self._form[chargers], offset, np.full(len(chargers), half_m)])
        keys = asked.view("V32").ravel().tolist()
        rows = [self._kept.get(key, b"") for key in keys]
        new = np.flatnonzero([not row for row in rows])
        if len(self._kept) > _MOST_KEPT:
            self._kept.clear()
        for start in range(0, len(new), _BATCH):
            some = new[start : start + _BATCH]
            found = self._planes(chargers[some], offset[some], half_m).view("V32").ravel()
            for index, row in zip(some.tolist(), found.tolist(), strict=True):
                rows[index] = self._kept[keys[index]] = row
        return np.frombuffer(b"".join(rows)).reshape(-1, 4).T

    def _planes(self, chargers: Indices, offset: Floats, half_m: float) -> Floats:
        """Cut the heights into slabs, and cut again each that may hide more than has been met."""
        # Axes: a spot of the square, a height, and a pair or a slab.
        shifts_m = half_m * (_SPOTS if half_m else _SPOTS[:1])  # a point is all five at once
        out, left = self._turned(chargers, *(offset.T[:, None] + shifts_m.T[..., None]))
        gap_m = np.hypot(*np.maximum(np.abs(offset) - half_m, 0).T)
        met, bound = np.zeros((2, len(_SPOTS), len(chargers)))
        pair = np.arange(len(chargers))
        least_m, most_m = self._drops_at(chargers, gap_m + 3 * half_m)
        while len(pair):
            drops_m = least_m + (most_m - least_m) * np.linspace(0, 1, _SLABS + 1)[:, None]
            spots = out[:, None, pair], left[:, None, pair]
            true, tops, sag = self._slabs(chargers[pair], *spots, drops_m, gap_m[pair], half_m)
            np.maximum.at(met.T, pair, true.max(axis=1).T)
            is_open = (tops > met[:, None, pair] * _CLOSE_ENOUGH + sag).any(axis=0)
            is_open &= drops_m[1] - drops_m[0] > max(half_m / 2, _THINNEST_M)
            np.maximum.at(bound.T, pair, ((tops + sag) * ~is_open).max(axis=1).T)
            slab, of = is_open.nonzero()
            pair, least_m, most_m = pair[of], drops_m[slab, of], drops_m[slab + 1, of]
        scale = 1 / (1 + self._image[chargers])
        # The square of a mean is under the mean of the squares, so the corners' squares will do.
        south_west, south_east, north_west, north_east = (bound[1:] * scale) ** 2
        twist = np.abs(south_west - south_east - north_west + north_east)
        value = (south_west + south_east + north_west + north_east + twist) / 4
        slope_x = (south_east + north_east - south_west - north_west) / (4 * half_m or 1)
        slope_y = (north_west + north_east - south_west - south_east) / (4 * half_m or 1)
        return np.column_stack([(met[0] * scale) ** 2, value, slope_x, slope_y])

    def _drops_at(self, chargers: Indices, flat_m: Floats) -> tuple[Floats, Floats]:
        """People at every height were cut off for places within twice the range. Keep the angle."""
        least_m, most_m = self._drops_m[chargers].T
        stretch = np.maximum(flat_m / self._cut_off_for_m[chargers], 1)
        return least_m * stretch, np.where(self._image[chargers], most_m, most_m * stretch)

    def _slabs(
        self,
        chargers: Indices,
        out: Floats,
        left: Floats,
        drops_m: Floats,
        gap_m: Floats,
        half_m: float,
    ) -> tuple[Floats, Floats, Floats]:
        """Return the amplitude at each spot and height, and bounds within each slab.

        Those are the most over each spot, and the most that points between spots can add.
        """
        thick_m, image = (drops_m[1] - drops_m[0]) / 2, self._image[chargers]
        true = upper = lower = bend = np.zeros(1)
        rays = [(np.ones(1), drops_m), (image, 2 * self._z[chargers] - drops_m)]
        for share, ray_m in rays[: 1 + image.any()]:
            ends = self._ray(chargers, out, left, ray_m)
            middle_m = (ray_m[1:] + ray_m[:-1]) / 2
            most, curvature = self._limits(
                chargers, out[0], left[0], middle_m, gap_m, half_m, thick_m
            )
            # Where the ray is not smooth, or the slab is large, its greatest value serves better.
            spare = 1 - np.maximum(ends[0, 1:], ends[0, :-1]) / most
            is_smooth = curvature * (half_m**2 + thick_m**2 / 2) < spare
            true = true + share * ends
            upper = upper + share * np.where(is_smooth, ends[:, :-1], most)
            lower = lower + share * np.where(is_smooth, ends[:, 1:], most)
            bend = bend + share * most * np.where(is_smooth, curvature, 0)
        # Between two heights, the amplitude is under their chord plus a parabola.
        rise, bow = np.abs(upper - lower) / 2, bend * thick_m**2 / 2 + 1e-300
        within = np.minimum(rise, 2 * bow)
        tops = (upper + lower) / 2 + rise - within + bow + within * (within / (4 * bow))
        return true, tops, bend * half_m**2

    def _limits(
        self,
        chargers: Indices,
        out: Floats,
        left: Floats,
        drop_m: Floats,
        gap_m: Floats,
        half_m: float,
        thick_m: Floats,
    ) -> tuple[Floats, Floats]:
        """Return a ray's greatest amplitude in a slab, and how far it can curve downwards there.

        That is as a share of the amplitude, and infinite where it may have a ridge. A crease, as
        at the edge of the main lobe, only takes the amplitude further under a chord.
        """
        azimuth, elevation, level_m, distance_m = self._direction(chargers, out, left, drop_m)
        radius_m = np.sqrt(2 * half_m**2 + thick_m**2)
        near_m = np.hypot(gap_m, np.maximum(np.abs(drop_m) - thick_m, 0)) + 1e-30
        from_axis_m = np.maximum(level_m - radius_m, 1e-30)
        turn, nod = radius_m / from_axis_m, radius_m / np.maximum(distance_m - radius_m, 1e-30)
        azimuth, elevation = np.abs(azimuth), np.abs(elevation)
        gain = self._amplitude(
            chargers, np.maximum(azimuth - turn, 0), np.maximum(elevation - nod, 0)
        )
        # The second derivative of an angle's square is at most 1 + sqrt(1 + 4 angle^2), over the
        # square of the distance from its axis.
        azimuth, elevation = (
            np.minimum(azimuth + turn, np.pi),
            np.minimum(elevation + nod, np.pi / 2),
        )
        of_lobe = self._across[chargers] * (1 + np.sqrt(1 + 4 * azimuth**2)) / from_axis_m**2
        of_lobe += self._upright[chargers] * (1 + np.sqrt(1 + 4 * elevation**2)) / near_m**2
        is_in_lobe = gain > np.exp(self._side[chargers])
        keep_out_m = self._keep_out_m[chargers]
        far_m = distance_m + radius_m
        of_distance = np.where((keep_out_m / 2 <= near_m) & (far_m < keep_out_m), 0, np.inf)
        of_distance = np.where(near_m >= keep_out_m, 1 / near_m**2, of_distance)
        most = gain * self._spreading(chargers, np.minimum(np.maximum(near_m, keep_out_m), far_m))
        return most, of_lobe * is_in_lobe + of_distance

    def _ray(self, chargers: Indices, out: Floats, left: Floats, drop_m: Floats) -> Floats:
        """The ray to an image is the one that leaves the antenna for as far below the floor."""
        azimuth, elevation, _, distance_m = self._direction(chargers, out, left, drop_m)
        return self._amplitude(chargers, azimuth, elevation) * self._spreading(chargers, distance_m)

    def _spreading(self, chargers: Indices, distance_m: Floats) -> Floats:
        """Return 1 / d, which is level within the keep-out distance, and fades in its inner half.

        Nobody is there. At the antenna itself every direction meets, so no bound could be close.
        """
        keep_out_m = self._keep_out_m[chargers]
        fading = np.minimum(2 * distance_m / (keep_out_m + 1e-30), 1)
        spreading: Floats = fading / np.maximum(distance_m, keep_out_m)
        return spreading

    def _amplitude(self, chargers: Indices, azimuth: Floats, elevation: Floats) -> Floats:
        fall = self._across[chargers] * azimuth**2 + self._upright[chargers] * elevation**2
        amplitude: Floats = np.exp(np.maximum(-fall, self._side[chargers]))
        return amplitude

    def _turned(self, chargers: Indices, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        cos, sin = np.cos(self._heading[chargers]), np.sin(self._heading[chargers])
        return east * cos + north * sin, north * cos - east * sin

    def _direction(
        self, chargers: Indices, out: Floats, left: Floats, drop_m: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Return azimuth and elevation, and the distances from the antenna's axis and centre."""
        cos, sin = self._cos_tilt[chargers], self._sin_tilt[chargers]
        ahead, up = out * cos + drop_m * sin, out * sin - drop_m * cos
        level_m = np.sqrt(ahead * ahead + left * left)
        distance_m = np.sqrt(level_m * level_m + up * up)
        return np.arctan2(left, ahead), np.arctan2(up, level_m), level_m, distance_m
