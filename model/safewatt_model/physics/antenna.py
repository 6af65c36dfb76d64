"""An antenna's pattern as three numbers, and the least such pattern over measured values."""

import math
from typing import NamedTuple

import numpy as np

from safewatt_model.physics.propagation import Floats

ALL_ROUND_DEG = 360.0  # the width of a beam whose gain does not fall
NARROWEST_DEG = 1.0

_EXCESSES_DB = np.r_[0:1:0.1, 1:3:0.25, 3:12.1:0.5].round(2)
_ASPECTS = np.geomspace(1 / 400, 400, 141)  # of the horizontal width to the vertical
_SPHERE_DEG = np.arange(0.25, 180, 0.5), np.arange(0.125, 90, 0.25)
_WIDTHS_DEG = np.geomspace(NARROWEST_DEG, ALL_ROUND_DEG, 200)


class Envelope(NamedTuple):
    """The widths are between the half-power points."""

    horizontal_deg: float
    vertical_deg: float
    side_lobes_db: float  # from its top, so never above 0
    excess_db: float  # of its top over the antenna's peak

    def gain_db(self, azimuth_deg: Floats, elevation_deg: Floats) -> Floats:
        """Return the gain in each direction, against the antenna's peak."""
        down_db = fall_db(self.horizontal_deg) * azimuth_deg**2
        down_db = down_db + fall_db(self.vertical_deg) * elevation_deg**2
        gain_db: Floats = self.excess_db + np.maximum(-down_db, self.side_lobes_db)
        return gain_db


def fall_db(width_deg: float | Floats) -> Floats:
    """Return what the gain falls by for each squared degree off the boresight."""
    return np.where(width_deg < ALL_ROUND_DEG, 12 / np.square(width_deg), 0.0)


def least_envelope(
    azimuth_deg: Floats, elevation_deg: Floats, gain_db: Floats, deepest_db: float
) -> Envelope:
    """Return the envelope over all the values that has the least product of power and peak.

    Gains are against the peak. Side lobes go no lower than `deepest_db` under it.
    """
    order = np.argsort(-gain_db)
    order = order[gain_db[order] > deepest_db]
    down_db, across, upright = -gain_db[order], azimuth_deg[order] ** 2, elevation_deg[order] ** 2
    floors_db = np.arange(0, 0.01 - deepest_db, 0.25)
    # The side lobes cover all that is under them, so the main lobe has only the rest to cover.
    counts = np.searchsorted(down_db, floors_db)
    best, least_cost = Envelope(ALL_ROUND_DEG, ALL_ROUND_DEG, 0.0, 0.0), 1.0
    for aspect in _ASPECTS:
        spans = 12 * (across + aspect**2 * upright)
        # Only a value that is farther out than all stronger ones can widen the lobe.
        outer = np.flatnonzero(spans >= np.maximum.accumulate(spans))
        needed = spans[outer] / np.maximum(down_db[outer] + _EXCESSES_DB[:, None], 1e-9)
        needed = np.maximum.accumulate(np.pad(needed, ((0, 0), (1, 0))), axis=1)
        widths = np.sqrt(needed[:, np.searchsorted(outer, counts)])
        horizontal, vertical = _rounded_up(widths), _rounded_up(widths / aspect)
        side_lobes_db = -floors_db - _EXCESSES_DB[:, None]
        costs = _mean_gain(horizontal, vertical, side_lobes_db) * 10 ** (_EXCESSES_DB[:, None] / 5)
        at = np.unravel_index(costs.argmin(), costs.shape)
        if costs[at] < least_cost:
            numbers = horizontal[at], vertical[at], side_lobes_db[at], _EXCESSES_DB[at[0]]
            best, least_cost = Envelope(*(round(float(n), 2) for n in numbers)), costs[at]
    return best


def closest_lobe(
    azimuth_deg: Floats, elevation_deg: Floats, gain_db: Floats, weights: Floats, over: Envelope
) -> Envelope:
    """Return the three numbers that come closest to the values, within an envelope `over` them."""
    from scipy.optimize import least_squares  # late, since it is slow to load

    def errors(numbers: Floats) -> Floats:
        fitted_db = Envelope._make([*numbers, 0]).gain_db(azimuth_deg, elevation_deg)
        return np.sqrt(weights) * (10 ** (fitted_db / 20) - 10 ** (gain_db / 20))

    widths = np.array(over[:2])
    most = np.r_[widths, min(over.side_lobes_db, -0.1)]
    least = np.r_[np.where(widths < ALL_ROUND_DEG, NARROWEST_DEG, widths) - 0.01, -40]
    start = np.maximum(most * (0.8, 0.8, 1) - (0, 0, 1), (least + most) / 2)
    most[:2] = np.minimum(most[:2], ALL_ROUND_DEG - 0.001)
    found = least_squares(errors, np.minimum(start, most), bounds=(least, most)).x
    across_deg, upright_deg, side_lobes_db = found.round(1).tolist()
    return Envelope(across_deg, upright_deg, side_lobes_db, 0.0)


def _rounded_up(widths_deg: Floats) -> Floats:
    return np.clip(np.ceil(widths_deg * 10 + 1e-6) / 10, NARROWEST_DEG, ALL_ROUND_DEG)


def _mean_gain(horizontal_deg: Floats, vertical_deg: Floats, side_lobes_db: Floats) -> Floats:
    """Return about the mean over the sphere, against the top. It only ranks envelopes."""
    lobe = np.interp(horizontal_deg, _WIDTHS_DEG, _MEANS[0])
    lobe *= np.interp(vertical_deg, _WIDTHS_DEG, _MEANS[1])
    side = 10 ** (side_lobes_db / 10)
    mean: Floats = side + np.maximum(lobe * (1 - side + side * np.log(side)), lobe - side)
    return mean


def _means(angles_deg: Floats, weights: Floats | None) -> Floats:
    gains = np.exp(-math.log(10) / 10 * fall_db(_WIDTHS_DEG)[:, None] * angles_deg**2)
    means: Floats = np.average(gains, axis=1, weights=weights)
    return means


_MEANS = _means(_SPHERE_DEG[0], None), _means(_SPHERE_DEG[1], np.cos(np.radians(_SPHERE_DEG[1])))
