"""A first site file, with comments, from the tables and the datasheet that an installer has."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from safewatt_model import toml_text
from safewatt_model.errors import InputError
from safewatt_model.files import replacing
from safewatt_model.loading import load_with_tables
from safewatt_model.schema import Entry
from safewatt_model.site import SITE_VERSION, Charger, Site
from safewatt_model.site_file import LAYOUTS, load_site
from safewatt_model.site_schema import site_schema_text

SCHEMA_FILE = "safewatt-site.schema.json"

_GUESSES = {
    "standard": "icnirp-1998-public",
    "reflections": 2.56,
    "eirp": "3 W",
    "frequency": "915 MHz",
}
_HEIGHTS_M, _KEEP_OUT_M = (0, 2), 0.2
# For each key its comment, and the value to show if it is left out.
_LIMIT_KEYS = {
    "standard": ('The law that applies. Or give your own: threshold = "10 uW/cm2".', None),
    "threshold": ("Power density may not pass this.", None),
    "heights": ("The lowest and highest at which any part of a person can be.", ["0 m", "2 m"]),
    "reflections": ("Density is multiplied by this: 1 in free space, 2.56 over a floor.", None),
    "margin": ("The limit is divided by this. 3 dB halves it.", "3 dB"),
    "background": ("Exposure from other transmitters, if you have measured it.", "1 uW/cm2"),
}
_MODEL_KEYS = {
    "eirp": ("The most that it radiates, with its antenna's gain, in W or dBm.", None),
    "frequency": ("The frequency that it sends at.", None),
    "keep_out": ("Nobody can come nearer than this, because of a cover or a barrier.", "30 cm"),
    "beamwidth": ("Devices get power within this angle about a charger's heading_deg.", "60 deg"),
    "levels": ("2 for a transmitter that is only on or off. By default it can be dimmed.", 2),
    "receiver_gain": ("Of a device's antenna. By default 0 dBi.", "2 dBi"),
    "receiver_efficiency": ("The share that a device can use. By default all.", "50 %"),
}


@dataclass(frozen=True)
class Started:
    site: Site
    assumed: dict[str, object]  # what safety rests on, though the user did not say it


class _Listed(Entry):
    name: str
    chargers: tuple[Charger, ...]


def start_site(out: Path, tables: Mapping[str, Path], given: Mapping[str, object]) -> Started:
    """Write a site and its schema, unless the site would not load. `given` holds its keys."""
    chargers = _chargers_in(tables["chargers"])
    assumed = _assumed(given, chargers)
    values = {"name": out.stem, **assumed, **given}
    head = {"version": SITE_VERSION, "name": values["name"]}
    head |= {key: _path_from(out, table) for key, table in tables.items()}
    lines = [f"#:schema ./{SCHEMA_FILE}", ""]
    if assumed:
        lines += ["# Safety rests on each line that is marked ASSUMED. Check them all.", ""]
    lines += [*toml_text.assignments(head), "", "[limit]", *_section(_LIMIT_KEYS, values, assumed)]
    for model in dict.fromkeys(charger.model for charger in chargers):
        lines += [f"[models.{toml_text.key(model)}]", *_section(_MODEL_KEYS, values, assumed)]
    with replacing(out) as file:
        file.write("\n".join(lines))
        file.flush()
        site = _load_draft(Path(file.name))
        with replacing(out.with_name(SCHEMA_FILE)) as schema:
            schema.write(site_schema_text())
    return Started(site, assumed)


def _chargers_in(table: Path) -> tuple[Charger, ...]:
    """Read a table just as a site file would."""
    with TemporaryDirectory() as folder:
        stub = Path(folder, "stub.toml")
        stub.write_text(f"chargers = {toml_text.literal(str(table.absolute()))}", encoding="utf-8")
        try:
            chargers = load_with_tables(_Listed, stub, SITE_VERSION, LAYOUTS).chargers
        except InputError as error:
            raise _without(stub, error) from None
    if not chargers:
        raise InputError(table, "", "there are no chargers; a site needs at least one")
    return chargers


def _assumed(given: Mapping[str, object], chargers: tuple[Charger, ...]) -> dict[str, object]:
    guesses = dict(_GUESSES)
    if "threshold" in given:
        del guesses["standard"]
    if not given.keys() & {"heights", "keep_out"}:
        if all(charger.z >= _HEIGHTS_M[1] + _KEEP_OUT_M for charger in chargers):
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
        return Path(os.path.relpath(table.resolve(), out.resolve().parent)).as_posix()
    except ValueError:  # on another drive
        return table.resolve().as_posix()


def _load_draft(draft: Path) -> Site:
    try:
        return load_site(draft)
    except InputError as error:
        raise _without(draft, error) from None


def _without(scratch: Path, error: InputError) -> InputError:
    """Leave out of an error the name of a file that the user has never seen."""
    return InputError("", error.place, error.cause) if error.source == str(scratch) else error
