"""A picture of readings, their fit and their envelope."""

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from safewatt_model.calibration.curves import Curve
from safewatt_model.calibration.fit import Calibration, mean_of
from safewatt_model.calibration.readings import DEVIATIONS_COVERED

# Of Okabe and Ito's palette. Each curve also has its own dashes, so that colour is never needed.
_BLUE, _VERMILION, _GREY = "#0072B2", "#D55E00", "#333333"
_MARGIN = 1.6  # how far curves go on past the readings, as a factor
_MANY = 500


def picture(found: Calibration, title: str, image_format: str) -> bytes:
    figure = Figure(figsize=(7.5, 5.2), dpi=150, layout="constrained")
    unit = found.readings.unit
    quantity = "Power density" if "/" in unit else "Power"
    axes = figure.add_subplot(xscale="log", yscale="log", xlabel="Distance (m)")
    axes.set_ylabel(f"{quantity} ({unit})" if unit else quantity)
    axes.set_title("".join(filter(str.isprintable, title))[:70], parse_math=False)
    _draw_readings(axes, found)
    _draw_curves(axes, found)
    nearest_m, farthest_m = found.span_m
    left, right = nearest_m / _MARGIN, farthest_m * _MARGIN
    axes.axvspan(left, nearest_m, color="0.92", zorder=0, label="Not measured")
    axes.axvspan(farthest_m, right, color="0.92", zorder=0)
    axes.set_xlim(left, right)
    for axis, (low, high) in ((axes.xaxis, (left, right)), (axes.yaxis, axes.get_ylim())):
        if high < 1000 * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 5 * low else "all"))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize="small")
    image = io.BytesIO()
    figure.savefig(image, format=image_format)
    return image.getvalue()


def _draw_readings(axes: Axes, found: Calibration) -> None:
    readings = found.readings
    is_crowded = len(readings.mean) > _MANY
    axes.plot(
        *(readings.distance_m, readings.mean, "o"),
        color=_GREY,
        markersize=1.5 if is_crowded else 3.5,
        alpha=0.7,
        rasterized=is_crowded,
        label="Readings",
    )
    if readings.deviation.any():
        axes.plot(
            *(readings.distance_m, readings.highest, "_"),
            color=_GREY,
            alpha=0.6,
            rasterized=is_crowded,
            label=f"Readings + {DEVIATIONS_COVERED} deviations",
        )


def _draw_curves(axes: Axes, found: Calibration) -> None:
    model, trend = found.model, found.trend.curve
    distance_m = np.geomspace(found.span_m[0] / _MARGIN, found.span_m[1] * _MARGIN, 200)
    mean = mean_of(model).at(distance_m)
    axes.plot(distance_m, mean, color=_BLUE, linewidth=2, label="Fit")
    envelope = mean_of(found.envelope).at(distance_m)
    axes.plot(distance_m, envelope, "--", color=_VERMILION, linewidth=2, label="Envelope")
    if found.trend.departs:
        label = f"Trend, exponent {trend.exponent:.2f}"
        axes.plot(distance_m, trend.at(distance_m), ":", color="black", label=label)
    if model.jitter_alpha:
        axes.set_ylim(axes.get_ylim())  # the band may reach down to nothing
        jitter = Curve(model.jitter_alpha, model.jitter_beta).at(distance_m)
        low, high = np.maximum(mean - jitter, mean / 1000), mean + jitter
        axes.fill_between(distance_m, low, high, color=_BLUE, alpha=0.15, lw=0, label="Jitter")
