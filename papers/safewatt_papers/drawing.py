"""Each kind of figure as SVG."""

import io

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure as Canvas
from matplotlib.patches import Circle

from safewatt_papers.common.figures import ExposureMap, Figure, Layouts, Sweep
from safewatt_papers.common.sampling import loads_by_charger

_MARKERS = "osD^vPX*"
_WIDE_RANGE = 60  # points that span this factor go on a logarithmic axis
_MOST_TICKS = 8
_PIXELS_ACROSS = 161


def svg_of(figure: Figure) -> str:
    canvas = Canvas(figsize=(6, 4.6), layout="constrained")
    if isinstance(figure, Sweep):
        _draw_sweep(canvas, figure)
    elif isinstance(figure, ExposureMap):
        _draw_exposure(canvas, figure)
    else:
        _draw_layouts(canvas, figure)
    text = io.StringIO()
    with mpl.rc_context({"svg.hashsalt": figure.name}):  # so that a seed decides every byte
        canvas.savefig(text, format="svg", metadata={"Date": None})
    return text.getvalue()


def _draw_sweep(canvas: Canvas, sweep: Sweep) -> None:
    axes, colours = canvas.add_subplot(xlabel=sweep.varied, ylabel=sweep.measured), {}
    for number, (method, values) in enumerate(sweep.series.items()):
        colours[method], marker = f"C{number}", _MARKERS[number % len(_MARKERS)]
        axes.plot(sweep.points, values, marker=marker, ms=4, color=colours[method], label=method)
    for method, points, published in sweep.marks:
        style = "x" if len(points) == 1 else "--"
        label = f"Published: {method}"
        axes.plot(points, published, style, ms=11, mew=2, color=colours[method], label=label)
    if sweep.points[-1] >= _WIDE_RANGE * sweep.points[0]:
        axes.set_xscale("log")
    if len(sweep.points) <= _MOST_TICKS:
        axes.set_xticks(sweep.points, [f"{each:,g}" for each in sweep.points])
        axes.minorticks_off()
    least, most = axes.get_ylim()
    if least < most / 2:  # from 0, curves that lie closer than this could not be told apart
        axes.set_ylim(0, 1.03 * most)
    axes.grid(alpha=0.3)
    lines = {label: line for line, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    canvas.legend(lines.values(), lines, loc="outside lower center", ncols=2, fontsize="small")


def _draw_exposure(canvas: Canvas, figure: ExposureMap) -> None:
    field, limit = figure.field, figure.field.site.limit
    xs, ys = np.linspace(field.xy.min(axis=0), field.xy.max(axis=0), _PIXELS_ACROSS).T
    places = np.reshape(np.meshgrid(xs, ys), (2, -1)).T
    means, deviations = (each * figure.power for each in loads_by_charger(field, places))
    loads = means.sum(axis=1) + np.linalg.norm(deviations, axis=1)
    exposure = limit.background + limit.headroom * loads.reshape(len(ys), len(xs))
    title = f"Highest drawn {exposure.max():.4g}, published {figure.published_peak:g}"
    axes = canvas.add_subplot(xlabel="x, m", ylabel="y, m")
    axes.set_title(title, pad=14)  # clear of the chargers' labels
    (left, bottom), (right, top) = places[[0, -1]] + field.origin
    most = max(limit.threshold, exposure.max())
    image = axes.imshow(
        exposure, origin="lower", extent=(left, right, bottom, top), vmin=0, vmax=most
    )
    bar = canvas.colorbar(
        image, label=f"Exposure (limit {limit.threshold:g}; published peak dashed)"
    )
    bar.ax.axhline(figure.published_peak, color="black", linestyle="--")
    box = {"boxstyle": "round", "facecolor": "white"}
    for (x, y), power in zip(field.xy + field.origin, figure.power, strict=True):
        axes.text(x, y, f"{power:.0%}", ha="center", va="center", size="small", bbox=box)


def _draw_layouts(canvas: Canvas, figure: Layouts) -> None:
    rows = (len(figure.panels) + 1) // 2
    canvas.set_figheight(3.1 * rows)
    for number, panel in enumerate(figure.panels, 1):
        span = 0, panel.side_m
        axes = canvas.add_subplot(rows, 2, number, xlim=span, ylim=span, aspect=1)
        axes.set_title(panel.title, size="small")
        for device in np.unique(panel.devices):
            axes.plot(*panel.stays[panel.devices == device].T, ".:", color="C0", ms=4, lw=0.5)
        axes.plot(*panel.places.T, "+", color="grey", ms=3)
        for place, range_m in zip(panel.places.tolist(), panel.ranges_m.tolist(), strict=True):
            if range_m:
                axes.add_patch(Circle(place, range_m, color="C1", alpha=0.2))
                axes.plot(*place, "^", color="C1")
