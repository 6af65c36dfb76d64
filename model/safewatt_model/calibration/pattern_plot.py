"""A picture of an antenna's two cuts, under their envelope."""

import io

import numpy as np
from matplotlib.figure import Figure

from safewatt_model.inputs.patterns.pattern import Pattern, from_vertical_cut, wrapped
from safewatt_model.physics.antenna import Envelope

_VERMILION, _BLUE, _GREY = "#D55E00", "#0072B2", "#333333"
_FLOOR_DB = -35


def picture(
    pattern: Pattern, envelope: Envelope, served: Envelope, title: str, image_format: str
) -> bytes:
    figure = Figure(figsize=(9, 5.2), dpi=150, layout="constrained")
    figure.suptitle("".join(filter(str.isprintable, title))[:70], parse_math=False)
    azimuth, elevation = pattern.azimuth_deg, pattern.elevation_deg
    all_round = np.linspace(-180, 180, 1441)
    cuts = {
        "From above": (elevation == 0, azimuth, (wrapped(all_round), 0 * all_round)),
        "From the side": (
            azimuth % 180 == 0,
            np.where(azimuth == 0, elevation, 180 - elevation),
            from_vertical_cut(-all_round),
        ),
    }
    for number, (name, (is_in_cut, angles_deg, directions)) in enumerate(cuts.items(), 1):
        axes = figure.add_subplot(1, 2, number, projection="polar")
        axes.set_title(name)
        gain_db = pattern.gain_db[is_in_cut].clip(_FLOOR_DB)
        axes.plot(np.radians(angles_deg[is_in_cut]), gain_db, ".", color=_GREY, markersize=3)
        axes.plot(np.radians(all_round), envelope.gain_db(*directions), color=_VERMILION, lw=2)
        served_db = served.gain_db(*directions).clip(_FLOOR_DB)
        axes.plot(np.radians(all_round), served_db, "--", color=_BLUE)
        axes.set_ylim(_FLOOR_DB, envelope.excess_db + 2)
        axes.set_yticks([-30, -20, -10, 0], ["-30", "-20", "-10", "0 dB"])
        axes.grid(alpha=0.3)
    labels = "The file", "Envelope, for exposure", "Fit, for devices"
    figure.legend(axes.lines, labels, loc="outside lower center", ncols=3, frameon=False)
    image = io.BytesIO()
    figure.savefig(image, format=image_format)
    return image.getvalue()
