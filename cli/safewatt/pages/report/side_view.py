"""An upright slice of the room through the peak, which shows at what height exposure is worst."""

import base64
import io
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from safewatt.text.layout import point
from safewatt_model.field import Field, Floats
from safewatt_model.referee.result import Result
from safewatt_model.site import Site

_COLUMNS, _ROWS = 241, 101
_NEAR_SLICE_M = 0.5
_MOST_CHARGERS = 100  # those that add most at the peak


class Slice(NamedTuple):
    bearing_rad: float
    along_m: Floats  # from the peak
    heights_m: Floats
    shares: Floats  # of the limit, with a row for each height
    chargers: list[tuple[float, float, float]]  # those in it: along, height and angle of the beam


def slice_through(site: Site, result: Result) -> Slice:
    """Cut along the line from the peak to the charger that adds most there."""
    field = Field(site)
    assert field.beams
    power, offset = field.as_array(result.power), field.relative(result.peak_at) - field.xy
    loads = power * field.loads_at(np.arange(len(field)), offset)[0]
    chargers = np.argsort(-loads)[:_MOST_CHARGERS]
    (east, north), z = offset[chargers[0]], field.z[chargers[0]]
    away_m = float(np.hypot(east, north))
    bearing = np.arctan2(north, east) if away_m > 0.1 else field.heading_rad[chargers[0]]
    direction = np.array([np.cos(bearing), np.sin(bearing)])
    low_m, high_m = site.limit.heights or (z - 1.5, z + 1.5)
    low_m = 0 if site.limit.floor_reflection else min(low_m, z - 0.3, 0)
    heights_m = np.linspace(low_m, max(high_m, z) + 0.4, _ROWS)
    along_m = np.linspace(-1, 1, _COLUMNS) * max(1.5 * away_m, 1.3 * np.ptp(heights_m))
    along, height = (each.ravel() for each in np.meshgrid(along_m, heights_m))
    load = np.zeros(len(along))
    for each in chargers[power[chargers] > 0]:
        offsets = offset[each] + along[:, None] * direction
        with np.errstate(divide="ignore", invalid="ignore"):  # at a charger with no keep-out
            shape = field.beams.shape_at(np.array([each]), offsets, field.z[each] - height)
        load += power[each] * field.mean_alpha[each] * np.nan_to_num(shape, posinf=1e9)
    shares = (site.limit.background + load * site.limit.headroom) / site.limit.threshold
    in_slice = []
    for each in np.flatnonzero(np.abs(offset @ (-direction[1], direction[0])) < _NEAR_SLICE_M):
        tilt, turn = np.radians(site.chargers[each].tilt_deg), field.heading_rad[each] - bearing
        angle = np.arctan2(-np.sin(tilt), np.cos(tilt) * np.cos(turn))
        is_aimed = site.model_of(site.chargers[each]).antenna
        in_slice.append((-offset[each] @ direction, field.z[each], angle if is_aimed else np.nan))
    return Slice(float(bearing), along_m, heights_m, shares.reshape(_ROWS, _COLUMNS), in_slice)


def side_view(site: Site, result: Result) -> str:
    """Return the picture as a data URL."""
    cut = slice_through(site, result)
    figure = Figure(figsize=(9, 4), dpi=110, layout="constrained")
    axes = figure.add_subplot(aspect="equal", ylabel="Height (m)")
    bearing_deg = np.degrees(cut.bearing_rad) % 360
    axes.set_xlabel(f"Metres from the peak at {point(result.peak_at)}, heading {bearing_deg:.0f}°")
    colours = colormaps["YlGnBu"].with_extremes(over="#d55e00")
    grid = cut.along_m, cut.heights_m, 100 * cut.shares
    drawn = axes.contourf(*grid, np.arange(0, 101, 5), cmap=colours, extend="max")
    figure.colorbar(drawn, label="% of the limit", shrink=0.8, ticks=range(0, 101, 25))
    if heights := site.limit.heights:
        for span in ((cut.heights_m[0], heights[0]), (heights[1], cut.heights_m[-1])):
            axes.axhspan(*span, facecolor=(1, 1, 1, 0.55), edgecolor="0.45", hatch="/", lw=0.8)
    axes.axvline(0, color="0.15", linestyle=":")
    for along_m, z, angle in cut.chargers:
        axes.plot(along_m, z, "o", color="black", markeredgecolor="white", markersize=9)
        axes.plot([along_m, along_m + 0.4 * np.cos(angle)], [z, z + 0.4 * np.sin(angle)], "k")
    axes.set(xlim=cut.along_m[[0, -1]], ylim=cut.heights_m[[0, -1]])
    image = io.BytesIO()
    figure.savefig(image, format="png")
    return f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
