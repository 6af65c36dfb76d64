"""The commands that help to write a site file."""

import json
import math
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from safewatt.commands.common import AsJson
from safewatt.commands.outputs import keep_inputs
from safewatt.progress import progress_line
from safewatt.text.layout import page
from safewatt_model.errors import InputError


def _option(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning)


def init(
    chargers: Annotated[Path, typer.Argument(metavar="TABLE", help="The chargers: id, x, y, z.")],
    devices: Annotated[Path | None, _option("TABLE", "What wants power.")] = None,
    eirp: Annotated[str | None, _option("POWER", "From the datasheet: 3W or 34.8dBm.")] = None,
    frequency: Annotated[str | None, _option("F", "From the datasheet: 915MHz.")] = None,
    beamwidth: Annotated[str | None, _option("ANGLE", "From the datasheet: 60deg.")] = None,
    levels: Annotated[int | None, _option("N", "2 if they are only on or off.")] = None,
    standard: Annotated[str | None, _option("NAME", "The legal limit, as fcc-public.")] = None,
    threshold: Annotated[str | None, _option("DENSITY", "Or your own: 10uW/cm2.")] = None,
    margin: Annotated[str | None, _option("FACTOR", "Divides the limit: 2 or 3dB.")] = None,
    reflections: Annotated[str | None, _option("FACTOR", "Multiplies exposure.")] = None,
    heights: Annotated[
        tuple[str, str] | None, _option("LOW HIGH", "Where people can be: 0m 2m.")
    ] = None,
    keep_out: Annotated[str | None, _option("LENGTH", "The nearest that people come.")] = None,
    name: Annotated[str | None, _option("TEXT", "Default: that of the file.")] = None,
    out: Annotated[Path, _option("FILE", "The site file to write.")] = Path("site.toml"),
    force: Annotated[bool, typer.Option("--force", help="Replace it if it exists.")] = False,
    as_json: AsJson = False,
) -> None:
    """Write a commented site file from a table of chargers. It says what it had to assume."""
    from safewatt_model.starter import SCHEMA_FILE, start_site

    if out.suffix.lower() != ".toml":
        raise InputError(out, "", "must end in .toml, which can hold comments")
    tables = {"chargers": chargers} | ({"devices": devices} if devices else {})
    keep_inputs(out, *filter(Path.exists, tables.values()))
    if out.exists() and not (force and out.is_file()):
        raise InputError(out, "", "exists; give another --out, or --force to replace a file")
    options = {
        "eirp": eirp,
        "frequency": frequency,
        "beamwidth": beamwidth,
        "keep_out": keep_out,
        "standard": standard,
        "threshold": threshold,
        "margin": margin,
        "levels": levels,
        "reflections": reflections,
        "heights": heights,
    }
    given = {key: _typed(value) for key, value in options.items() if value is not None}
    try:
        with progress_line("Reading the tables"):
            started = start_site(out, tables, given | ({"name": name} if name else {}))
    except InputError as error:
        raise _blaming_option(error, [*options, "name"]) from None
    site, schema_path = started.site, out.with_name(SCHEMA_FILE)
    if as_json:
        counts = {"chargers": len(site.chargers), "devices": len(site.devices)}
        files = {"file": str(out), "schema": str(schema_path)}
        print(json.dumps(files | counts | {"assumed": started.assumed}))
        return
    rows = [("Limit", f"{site.limit.threshold:.4g} W/m2")]
    rows += [("ASSUMED", f"{key} = {json.dumps(value)}") for key, value in started.assumed.items()]
    if len(site.models) > 1:
        rows.append(("Models", f"All {len(site.models)} have the same figures; correct each."))
    if not site.devices:
        rows.append(("No devices", "A plan leaves off each charger that reaches no device."))
    advice = "Check each ASSUMED line, then" if started.assumed else "Next,"
    print(page(site, rows, f"Wrote {out} and {schema_path}. {advice} run safewatt plan on it."))


def schema() -> None:
    """Print the JSON Schema of a site file, for editors."""
    from safewatt_model.site_schema import site_schema_text

    print(site_schema_text(), end="")


def _typed(value: object) -> object:
    """Return a plain number as one, and anything else as the text that it is."""
    if isinstance(value, tuple):
        return [_typed(each) for each in value]
    with suppress(ValueError):
        if isinstance(value, str) and math.isfinite(number := float(value)):
            return number
    return value


def _blaming_option(error: InputError, keys: list[str]) -> InputError:
    key = error.place.rpartition(".")[2].partition(",")[0]
    if error.source or key not in keys:
        return error
    cause = error.cause.replace("limit.heights", "--heights")
    return InputError(f"--{key.replace('_', '-')}", "", cause)
