"""The commands that help to write a site file."""

import json
import math
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from safewatt.commands.common import AsJson, Encoding
from safewatt.commands.outputs import keep_inputs
from safewatt.progress import progress_line
from safewatt.text.layout import page
from safewatt.text.pulses import as_a_mean, caution_rows
from safewatt_model.inputs import toml_text, units
from safewatt_model.inputs.errors import InputError

if TYPE_CHECKING:
    from safewatt_model.site.starter import Started

_STAND_INS = {
    "chargers": "With no table of chargers, there is one over the first device.",
    "devices": "With no --devices, there is one device at each charger.",
}


def _option(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning)


def init(
    chargers: Annotated[
        Path | None, typer.Argument(metavar="[TABLE]", help="The chargers: id, x, y, z.")
    ] = None,
    devices: Annotated[Path | None, _option("TABLE", "What wants power.")] = None,
    eirp: Annotated[str | None, _option("POWER", "From the datasheet: 3W or 34.8dBm.")] = None,
    frequency: Annotated[str | None, _option("F", "From the datasheet: 915MHz.")] = None,
    beamwidth: Annotated[str | None, _option("ANGLE", "From the datasheet: 60deg.")] = None,
    antenna: Annotated[Path | None, _option("FILE", "Or its pattern: MSI, Planet, NEC-2.")] = None,
    receiver_efficiency: Annotated[str | None, _option("SHARE", "Of a device: 50%.")] = None,
    harvester: Annotated[Path | None, _option("TABLE", "Or efficiency by input power.")] = None,
    levels: Annotated[int | None, _option("N", "2 if they are only on or off.")] = None,
    averaging: Annotated[str | None, _option("TIME", "Limit the mean over this: 6min.")] = None,
    period_s: Annotated[
        str | None,
        typer.Option("--period", "--period-s", metavar="TIME", help="Pulse once in this: 30s."),
    ] = None,
    peak_factor: Annotated[str | None, _option("FACTOR", "Caps an instant. Default: 4.")] = None,
    standard: Annotated[str | None, _option("NAME", "The legal limit, as fcc-public.")] = None,
    threshold: Annotated[str | None, _option("DENSITY", "Or your own: 10uW/cm2.")] = None,
    margin: Annotated[str | None, _option("FACTOR", "Divides the limit: 2 or 3dB.")] = None,
    reflections: Annotated[str | None, _option("FACTOR", "Multiplies exposure.")] = None,
    floor_reflection: Annotated[str | None, _option("SHARE", "Or an image: 0.6.")] = None,
    heights: Annotated[
        tuple[str, str] | None, _option("LOW HIGH", "Where people can be: 0m 2m.")
    ] = None,
    keep_out: Annotated[str | None, _option("LENGTH", "The nearest that people come.")] = None,
    origin: Annotated[
        tuple[str, str] | None, _option("LAT LON", "Where x = 0, y = 0 is on the Earth.")
    ] = None,
    name: Annotated[str | None, _option("TEXT", "Default: that of the file.")] = None,
    encoding: Encoding = None,
    out: Annotated[Path, _option("FILE", "The site file to write.")] = Path("site.toml"),
    force: Annotated[bool, typer.Option("--force", help="Replace it if it exists.")] = False,
    as_json: AsJson = False,
) -> None:
    """Write a commented site file from your tables. It says what it had to assume."""
    from safewatt_model.inputs.tables.reading import file_and_sheet
    from safewatt_model.site.starter import SCHEMA_FILE, start_site

    if out.suffix.lower() != ".toml":
        raise InputError(out, "", "must end in .toml, which can hold comments")
    tables = {key: path for key, path in (("chargers", chargers), ("devices", devices)) if path}
    if not tables:
        raise InputError("", "", "give a table of chargers, or --devices TABLE, or both")
    schema_path = out.with_name(SCHEMA_FILE)
    for output in (out, schema_path):
        keep_inputs(
            output, antenna, harvester, *(file_and_sheet(path)[0] for path in tables.values())
        )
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
        "receiver_efficiency": receiver_efficiency,
        "averaging": averaging,
        "period_s": period_s,
        "peak_factor": peak_factor,
        "reflections": reflections,
        "floor_reflection": floor_reflection,
        "heights": heights,
        "origin": origin,
    }
    given = {key: _typed(value) for key, value in options.items() if value is not None}
    given |= {key: text for key, text in (("name", name), ("encoding", encoding)) if text}
    for key, value in (given | {"out": str(out)}).items():
        if not toml_text.is_unicode(toml_text.literal(value)):
            raise InputError(_flag(key), "", "is not valid UTF-8")
    given |= {key: path for key, path in (("antenna", antenna), ("harvester", harvester)) if path}
    try:
        with progress_line("Reading the tables"):
            started = start_site(out, tables, given)
    except InputError as error:
        raise _blaming_option(error, [*options, "name"]) from None
    if as_json:
        site = started.site
        counts = {"chargers": len(site.chargers), "devices": len(site.devices)}
        files = {"file": str(out), "schema": str(schema_path)}
        notes = {key: getattr(started, key) for key in ("assumed", "stand_ins", "unused")}
        print(json.dumps(files | counts | notes))
    else:
        print(_summary(started, f"Wrote {out} and {schema_path}."))


def _summary(started: "Started", wrote: str) -> str:
    site = started.site
    rows = [("Limit", f"{site.limit.threshold:.4g} W/m2{as_a_mean(site)}")]
    rows += [("ASSUMED", f"{key} = {json.dumps(value)}") for key, value in started.assumed.items()]
    rows += caution_rows(site)
    if len(site.models) > 1:
        rows.append(("Models", f"All {len(site.models)} have the same figures; correct each."))
    if started.unused:
        rows.append(("Not read", ", ".join(f"column {each!r:.40}" for each in started.unused[:12])))
    if started.stand_ins:
        rows.append(("Stand-ins", _STAND_INS[started.stand_ins]))
    elif not site.devices:
        rows.append(("No devices", "A plan leaves off each charger that reaches no device."))
    advice = "Check each ASSUMED line, then" if started.assumed else "Next,"
    command = "place --chargers N" if started.stand_ins == "chargers" else "plan"
    return page(site, rows, f"{wrote} {advice} run safewatt {command} on it.")


def schema() -> None:
    """Print the JSON Schema of a site file, for editors."""
    from safewatt_model.site.json_schema import site_schema_text

    print(site_schema_text(), end="")


def _typed(value: object) -> object:
    """Return a plain number as one, and anything else as the text that it is."""
    if isinstance(value, tuple):
        return [_typed(each) for each in value]
    with suppress(ValueError):
        if isinstance(value, str):
            number, unit = units.split(value)
            return value if unit or not math.isfinite(number) else number
    return value


def _blaming_option(error: InputError, keys: list[str]) -> InputError:
    key = error.place.rpartition(".")[2].partition(",")[0]
    if error.source or key not in keys:
        cause = error.cause.replace("origin = [latitude, longitude]", "--origin LAT LON")
        return InputError(error.source, error.place, cause)
    cause = error.cause.replace("limit.heights", "--heights")
    cause = cause.replace('averaging = "6 min" under [limit]', "--averaging 6min")
    return InputError(_flag(key), "", cause)


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"
