"""What a pattern file holds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

WIDEST_GAP_DEG = 30  # between values; a lobe could hide in more


@dataclass(frozen=True)
class Pattern:
    """Gains against the peak, in directions from the boresight. Elevation is upwards."""

    azimuth_deg: Floats
    elevation_deg: Floats
    gain_db: Floats
    peak_dbi: float | None
    frequency_hz: float | None
    is_whole_sphere: bool  # or else it has two cuts
    cautions: tuple[str, ...] = ()


def wrapped(angles_deg: Floats) -> Floats:
    return (angles_deg + 180) % 360 - 180


def widest_gap_deg(angles_deg: Floats) -> float:
    """Return the widest step between angles, round the whole circle."""
    ordered = np.unique(angles_deg % 360)
    return float(np.diff(ordered, append=ordered[0] + 360).max()) if len(ordered) else 360.0


def from_vertical_cut(down_deg: Floats) -> tuple[Floats, Floats]:
    """Return azimuth and elevation, for angles that go down from ahead and on round the back."""
    down_deg = wrapped(down_deg)
    is_behind = np.abs(down_deg) > 90
    down_deg = np.where(is_behind, np.sign(down_deg) * 180 - down_deg, down_deg)
    return np.where(is_behind, 180.0, 0.0), -down_deg
