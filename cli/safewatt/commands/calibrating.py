"""The command that fits a model to readings."""

import json
import warnings
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from safewatt.commands.common import AsJson, Encoding
from safewatt.commands.outputs import check_plot, keep_inputs
from safewatt.progress import progress_line


def _column(what: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(metavar="COLUMN", help=f"The heading of {what}.")
    return option


def calibrate(
    path: Annotated[
        Path, typer.Argument(metavar="READINGS", help="A table of distances and powers.")
    ],
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the fit, as .png, .svg or .pdf.")
    ] = None,
    distance: Annotated[str | None, _column("the distances")] = None,
    power: Annotated[str | None, _column("the powers, or of their means")] = None,
    deviation: Annotated[str | None, _column("the standard deviations")] = None,
    samples: Annotated[str | None, _column("the count of readings behind each mean")] = None,
    unit: Annotated[
        str | None,
        typer.Option("--unit", metavar="UNIT", help="Of powers that name none, such as dBm."),
    ] = None,
    encoding: Encoding = None,
    as_json: AsJson = False,
) -> None:
    """Fit a model to readings of distance and power, with an envelope that lies above them."""
    from safewatt.text import calibrations
    from safewatt_model.calibration import fit
    from safewatt_model.calibration.readings import load_readings
    from safewatt_model.inputs.files import replacing
    from safewatt_model.inputs.tables.reading import file_and_sheet

    check_plot(plot)
    given = {"distance": distance, "reading": power, "deviation": deviation, "samples": samples}
    named = {key: name for key, name in given.items() if name}
    with replacing(plot) if plot else nullcontext() as image, progress_line("Fitting"):
        readings = load_readings(path, named, unit or "", encoding or "")
        keep_inputs(plot, file_and_sheet(path)[0])
        found = fit.calibrate(readings)
        if plot and image:
            from safewatt_model.calibration.plot import picture

            with warnings.catch_warnings(action="ignore"):  # of letters that the font lacks
                image.buffer.write(picture(found, path.name, plot.suffix.lower()[1:]))
    if as_json:
        print(json.dumps(calibrations.as_json(found)))
    else:
        print(calibrations.of_calibration(found, plot))
