"""A first site file, with comments, from the tables and the datasheet that an installer has."""

import math
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from safewatt_model.inputs import toml_text
from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.files import replacing
from safewatt_model.inputs.tables import Table, load_table
from safewatt_model.inputs.tables.projection import Position
from safewatt_model.site import SITE_VERSION, Site
from safewatt_model.site.file import LAYOUTS, load_site
from safewatt_model.site.json_schema import site_schema_text

SCHEMA_FILE = "safewatt-site.schema.json"

_GUESSES = {
    "standard": "icnirp-1998-public",
    "reflections": 2.56,
    "eirp": "3 W",
    "frequency": "915 MHz",
    "receiver_efficiency": "100 %",
}
_RIVALS = {
    "standard": "threshold",
    "reflections": "floor_reflection",
    "receiver_efficiency": "harvester",
}
_HEIGHTS_M, _KEEP_OUT_M = (0, 2), 0.2
_CEILING_M = 2.5
# For each key its comment, and the value to show if it is left out.
_PLACE_KEYS = {
    "origin": ("The latitude and longitude of x = 0, y = 0. Changing it moves every place.", None),
    "chargers": ("A stand-in. `safewatt place` finds places for chargers at its height.", None),
    "devices": (
        "Stand-ins, one at each charger, so utility means little. Name your own table.",
        None,
    ),
}
_LIMIT_KEYS = {
    "standard": ('The law that applies. Or give your own: threshold = "10 uW/cm2".', None),
    "threshold": ("Power density may not pass this.", None),
    "heights": ("The lowest and highest at which any part of a person can be.", ["0 m", "2 m"]),
    "reflections": (
        "Multiplies density: 1 in free space, 2.56 over a floor. Or: floor_reflection = 0.6.",
        None,
    ),
    "floor_reflection": ("The share of the field that a floor at z = 0 reflects.", None),
    "margin": ("The limit is divided by this. 3 dB halves it.", "3 dB"),
    "background": ("Exposure from other transmitters, if you have measured it.", "1 uW/cm2"),
    "averaging": ("Limit only the mean over this time. A regulator may not accept that.", "6 min"),
    "peak_factor": ("With averaging, no instant may pass this many times the limit.", 4),
}
_MODEL_KEYS = {
    "eirp": ("The most that it radiates, with its antenna's gain, in W or dBm.", None),
    "frequency": ("The frequency that it sends at.", None),
    "keep_out": ("Nobody can come nearer than this, because of a cover or a barrier.", "30 cm"),
    "beamwidth": (
        'Devices get power within this angle of heading_deg. Or: antenna = { file = "a.msi" }.',
        "60 deg",
    ),
    "antenna": ("Its pattern, about each charger's heading_deg and tilt_deg.", None),
    "levels": ("2 for a transmitter that is only on or off. By default it can be dimmed.", 2),
    "period_s": ("With averaging, one that is only on or off pulses once in this time.", 30),
    "receiver_gain": ("Of a device's antenna. By default 0 dBi.", "2 dBi"),
    "receiver_efficiency": (
        'The share that a device can use. None is perfect. Or: harvester = "curve.csv".',
        None,
    ),
    "harvester": ("A table of input power against efficiency.", None),
}


@dataclass(frozen=True)
class Started:
    site: Site
    assumed: dict[str, object]  # what safety rests on, though the user did not say it
    stand_ins: str | None  # "chargers" or "devices", if the user had no table of them
    unused: list[str]  # the headings of columns that mean nothing to a site


def start_site(out: Path, paths: Mapping[str, Path], given: Mapping[str, object]) -> Started:
    """Write a site and its schema, unless the site would not load. `given` holds its keys."""
    encoding = str(given.get("encoding", ""))
    tables = {key: _table(key, path, encoding) for key, path in paths.items()}
    if "devices" not in tables and (
        sheet := _sheet_of_devices(paths["chargers"], tables["chargers"], encoding)
    ):
        tables["devices"], paths = sheet, {**paths, "devices": paths["chargers"]}
    head = {"version": SITE_VERSION, "name": given.get("name", out.stem)}
    head |= {key: _path_from(out, path) for key, path in paths.items()}
    head |= {"encoding": encoding} if encoding else {}
    origin = given.get("origin") or _origin(list(tables.values()))
    if "chargers" in tables:
        chargers = [row.values for row in tables["chargers"].rows]
        stand_ins = {} if "devices" in tables else _devices_at(paths["chargers"], out, encoding)
    else:
        chargers = [_charger_over(tables["devices"])]
        stand_ins = {"chargers": chargers}
    assumed = _assumed(given, [float(charger.get("z", 0)) for charger in chargers])
    values = {**assumed, **given}
    if isinstance(pattern := given.get("antenna"), Path):
        values["antenna"] = {"file": _path_from(out, pattern)}
    if isinstance(curve := given.get("harvester"), Path):
        values["harvester"] = _path_from(out, curve)

    lines = [f"#:schema ./{SCHEMA_FILE}", ""]
    if assumed:
        lines += [
            "# Safety or a prediction rests on each line that is marked ASSUMED. Check them all.",
            "",
        ]
    lines += [*toml_text.assignments(head), ""]
    lines += _section(_PLACE_KEYS, stand_ins | ({"origin": origin} if origin else {}), {})
    lines += ["[limit]", *_section(_LIMIT_KEYS, values, assumed)]
    for model in dict.fromkeys(str(charger.get("model", "default")) for charger in chargers):
        lines += [f"[models.{toml_text.key(model)}]", *_section(_MODEL_KEYS, values, assumed)]
    with replacing(out) as file:
        file.write("\n".join(lines))
        file.flush()
        site = _load_draft(Path(file.name))
        with replacing(out.with_name(SCHEMA_FILE)) as schema:
            schema.write(site_schema_text())
    unused = dict.fromkeys(heading for table in tables.values() for heading in table.unused)
    return Started(site, assumed, next(iter(stand_ins), None), list(unused))


def _table(key: str, path: Path, encoding: str) -> Table:
    table = load_table(path, LAYOUTS[key], subject=key, encoding=encoding)
    if not table.rows:
        raise InputError(table.source, "", f"there are no {key} in it")
    return table


def _sheet_of_devices(path: Path, chargers: Table, encoding: str) -> Table | None:
    with suppress(InputError):
        if (
            chargers.source != str(path)
            and (table := _table("devices", path, encoding)).source != chargers.source
        ):
            return table
    return None


def _origin(tables: list[Table]) -> list[float] | None:
    """Choose the first place. Beside a table in metres, only the user can say where it is."""
    first = tables[0].rows[0].values
    if not all(table.is_in_degrees for table in tables):
        return None
    try:
        (origin := Position(*(float(first[key]) for key in Position._fields))).check()
    except (KeyError, ValueError):
        return None  # loading the site will name the row
    return list(origin)


def _devices_at(chargers: Path, out: Path, encoding: str) -> dict[str, object]:
    """Without devices a plan would leave all off. With one at each charger, all count alike."""
    try:
        same = load_table(chargers, LAYOUTS["devices"], subject="chargers", encoding=encoding)
    except InputError:  # a column of the user's own looks like one of a device
        return {}
    return {"devices": _path_from(out, Path(same.source))}


def _charger_over(devices: Table) -> dict[str, str | float]:
    first = devices.rows[0].values  # in degrees, it has no x or y, and is by default the origin
    x, y = (float(first.get(key, 0)) for key in "xy")
    x, y = (x, y) if math.isfinite(x + y) else (0, 0)  # loading the site will name the row
    return {"id": "stand-in", "x": x, "y": y, "z": _CEILING_M}


def _assumed(given: Mapping[str, object], heights_m: list[float]) -> dict[str, object]:
    guesses = dict(_GUESSES)
    for key, rival in _RIVALS.items():
        if rival in given:
            del guesses[key]
    if not given.keys() & {"heights", "keep_out"}:
        if min(heights_m) >= _HEIGHTS_M[1] + _KEEP_OUT_M:
            guesses["heights"] = [f"{height} m" for height in _HEIGHTS_M]
        else:
            guesses["keep_out"] = f"{_KEEP_OUT_M} m"
    return {key: value for key, value in guesses.items() if key not in given}


def _section(
    keys: Mapping[str, tuple[str, object]],
    values: Mapping[str, object],
    assumed: Mapping[str, object],
) -> list[str]:
    lines = []
    for key, (comment, example) in keys.items():
        if key in values:
            mark = "  # ASSUMED" * (key in assumed)
            lines += [f"# {comment}", f"{key} = {toml_text.literal(values[key])}{mark}", ""]
        elif example:
            lines += [f"# {comment}", f"# {key} = {toml_text.literal(example)}", ""]
    return lines


def _path_from(out: Path, table: Path) -> str:
    try:
        path = Path(os.path.relpath(table.resolve(), out.resolve().parent)).as_posix()
    except ValueError:  # on another drive
        path = table.resolve().as_posix()
    if "\\" in path or not toml_text.is_unicode(path):
        cause = "a site cannot name a path with a backslash, or one that is not UTF-8; rename it"
        raise InputError(table, "", cause)
    return path


def _load_draft(draft: Path) -> Site:
    try:
        return load_site(draft)
    except InputError as error:
        if error.source != str(draft):
            raise
        raise InputError("", error.place, error.cause) from None  # the user never sees the draft
