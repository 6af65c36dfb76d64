"""Loading a document whose lists may stand in tables beside it."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.files import check_encoding
from safewatt_model.inputs.schema import EntryT, Location, check_version, read_document, validate
from safewatt_model.inputs.tables import Layout, Table, load_table
from safewatt_model.inputs.tables.projection import Position, project
from safewatt_model.inputs.tables.reading import file_and_sheet

_OTHER_PLACES = ("floor_plan", "area")
_AIMS = {
    "tilt_deg": re.compile("tilt|inclin|elevation.*(angle|deg|°)", re.IGNORECASE),
    "heading_deg": re.compile("heading|azimuth|bearing|direction|facing", re.IGNORECASE),
}


def load_with_tables(
    kind: type[EntryT], path: Path, version: int, layouts: Mapping[str, Layout]
) -> EntryT:
    """An error in a row names the table and its line. The name is by default the file's."""
    most = {key: layout.most_rows for key, layout in layouts.items()}
    document = read_document(path, most)
    check_version(path, document, version)
    document.setdefault("name", path.stem)
    origin = _take_origin(path, document)
    _anchor_files(path.parent, document.get("models"))
    encoding = check_encoding(document.pop("encoding", "cp1252"), path, "encoding")
    tables: dict[str | int, Table] = {}
    for key, layout in layouts.items():
        if isinstance(document.get(key), str):
            table_path = path.parent / document[key].replace("\\", "/")
            if not os.path.isfile(file := file_and_sheet(table_path)[0]):
                trouble = "is no plain file" if os.path.exists(file) else "does not exist"
                raise InputError(path, key, f"the table {str(file)!r} {trouble}")
            tables[key] = load_table(table_path, layout, subject=key, encoding=encoding)
            document[key] = [row.values for row in tables[key].rows]
    if "chargers" in tables:
        _refuse_unread_aims(tables["chargers"], document.get("models"))
    if origin is None:
        placed = [key for key, layout in layouts.items() if layout.has_places]
        _refuse_mix(path, [key for key in (*placed, *_OTHER_PLACES) if document.get(key)], tables)
    project(list(tables.values()), origin)

    def locate(location: Location) -> tuple[Path, str] | None:
        match location:
            case (key, int(index), *column) if key in tables:
                table = tables[key]
                return Path(table.source), table.place(table.rows[index].line, *column)
            case (key,) if key in tables:
                return Path(tables[key].source), ""
        return None

    return validate(kind, document, path, locate)


def _anchor_files(folder: Path, models: object) -> None:
    """A model reads its own pattern and curve, which are named from the document's folder."""
    for model in models.values() if isinstance(models, dict) else ():
        if isinstance(model, dict):
            for entry, key in ((model, "harvester"), (model.get("antenna"), "file")):
                if isinstance(entry, dict) and isinstance(entry.get(key), str):
                    entry[key] = folder / entry[key].replace("\\", "/")


def _refuse_unread_aims(chargers: Table, models: object) -> None:
    """To pass over a column of tilts would prove a beam safe where it does not point."""
    entries = models.values() if isinstance(models, dict) else ()
    if not any(isinstance(model, dict) and model.get("antenna") for model in entries):
        return
    for key, words in _AIMS.items():
        if not any(key in row.values for row in chargers.rows):
            for heading in filter(words.search, chargers.unused):
                cause = f"unknown column; did you mean {key!r}? If not, add that column"
                raise InputError(chargers.source, f"column {heading!r:.60}", cause)


def _take_origin(path: Path, document: dict[str, Any]) -> Position | None:
    """Like the name of a table, the origin belongs to the file. What is loaded is in metres."""
    match document.pop("origin", None):
        case None:
            return None
        case [latitude, longitude] if {type(latitude), type(longitude)} <= {int, float}:
            try:
                (origin := Position(float(latitude), float(longitude))).check()
            except (ValueError, OverflowError) as error:
                raise InputError(path, "origin", str(error)) from None
            return origin
    raise InputError(path, "origin", "must be [latitude, longitude], in degrees")


def _refuse_mix(path: Path, placed: list[str], tables: Mapping[str | int, Table]) -> None:
    in_degrees = [key for key in placed if key in tables and tables[key].is_in_degrees]
    in_metres = [key for key in placed if key not in in_degrees]
    if in_degrees and in_metres:
        cause = (
            f"is in metres, and {in_degrees[0]} in latitude and longitude; "
            "say where x = 0, y = 0 is, with origin = [latitude, longitude]"
        )
        raise InputError(path, in_metres[0], cause)
