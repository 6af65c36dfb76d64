"""The command that fits an envelope to an antenna's pattern."""

import json
import warnings
from pathlib import Path
from typing import Annotated

import typer

from safewatt.commands.common import AsJson
from safewatt.commands.outputs import check_plot, keep_inputs
from safewatt.text.antennas import as_json as pattern_as_json
from safewatt.text.antennas import of_pattern
from safewatt_model.inputs import units
from safewatt_model.inputs.errors import InputError


def antenna(
    path: Annotated[
        Path, typer.Argument(metavar="PATTERN", help="An MSI or Planet file, or NEC-2's output.")
    ],
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the cuts, as .png, .svg or .pdf.")
    ] = None,
    frequency: Annotated[
        str | None, typer.Option(metavar="F", help="In a file that has several: 915MHz.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Fit an envelope over an antenna's pattern file."""
    from safewatt_model.inputs.files import replacing
    from safewatt_model.inputs.patterns import load_pattern
    from safewatt_model.site.antenna import fitted

    check_plot(plot)
    keep_inputs(plot, path)
    try:
        frequency_hz = units.parse(frequency, units.FREQUENCY) if frequency else None
    except ValueError as error:
        raise InputError("--frequency", "", str(error)) from None
    fit = fitted(load_pattern(path, frequency_hz))
    if plot:
        from safewatt_model.calibration.pattern_plot import picture

        # The warnings are of letters that the font lacks.
        with replacing(plot) as image, warnings.catch_warnings(action="ignore"):
            image.buffer.write(picture(*fit, path.name, plot.suffix.lower()[1:]))
    print(json.dumps(pattern_as_json(fit)) if as_json else of_pattern(path, fit, plot))
