"""Tables of chargers, devices, zones or powers, as spreadsheets and people save them."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from safewatt_model.errors import InputError
from safewatt_model.files import read_text

_TEXT_COLUMNS = ("id", "model", "driver")
_UNITS = {"x": "m", "y": "m", "z": "m", "radius": "m", "heading_deg": "deg", "deadline_s": "s"}
# Words that mean a column of ours, though they look like none or like another.
_SYNONYMS = {
    "height": "z",
    "azimuth": "heading_deg",
    "direction": "heading_deg",
    "r": "radius",
    "diameter": "radius",
}
_NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|nan|inf|infinity)", re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_HEADING = re.compile(r"(.*?)\s*(?:[(\[]\s*(.*?)\s*[)\]])?", re.DOTALL)

_Line = tuple[int, list[str]]


@dataclass(frozen=True)
class Layout:
    """The columns that a kind of table has."""

    known: Sequence[str]
    required: Sequence[str]
    without_header: Sequence[str]


@dataclass(frozen=True)
class Row:
    line: int
    values: dict[str, str | float]


def read_table(path: Path, layout: Layout) -> list[Row]:
    """Return the rows of a table, less their empty cells."""
    text = read_text(path)
    columns, lines = _find_columns(path, text, layout)
    cells = [(line, _name_cells(path, line, row, columns)) for line, row in lines]
    has_decimal_comma = any(
        "," in cell and not _MAYBE_THOUSANDS.fullmatch(cell)
        for _, row in cells
        for key, cell in row.items()
        if key not in _TEXT_COLUMNS
    )
    return [
        Row(line, {key: _value(path, line, key, row[key], has_decimal_comma) for key in row})
        for line, row in cells
    ]


def _find_columns(path: Path, text: str, layout: Layout) -> tuple[list[str | None], list[_Line]]:
    """Find the delimiter that shows a header, or else one that shows a first row of data."""
    delimiters = ["\t", ";", ",", "|", " "]
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        delimiters, text = [declared[1]], text[declared.end() - 1 :]
    readings = [_split(path, text, delimiter) for delimiter in delimiters]
    for lines in readings:
        for index, (line, cells) in enumerate(lines[:20]):
            if set(layout.required) <= {_key_and_unit(cell)[0] for cell in cells}:
                return _read_header(path, line, cells, layout), lines[index + 1 :]
    for lines in readings:
        if lines and _is_data(lines[0][1], layout):
            return list(layout.without_header), lines
    if not any(readings):
        return [], []
    raise InputError(
        path,
        f"line {max(readings, key=len)[0][0]}",
        f"expected a header with {' and '.join(layout.required)}, "
        f"or rows of {' '.join(layout.without_header)}",
    )


def _split(path: Path, text: str, delimiter: str) -> list[_Line]:
    if delimiter == " ":
        text = text.replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(path, f"line {reader.line_num}", str(error)) from None
    for _, cells in lines:
        while cells and not cells[-1]:
            cells.pop()
    return [(line, cells) for line, cells in lines if cells and not _is_comment(cells)]


def _is_comment(cells: list[str]) -> bool:
    # An id may start with "#" too, and a charger must never be dropped for that.
    return cells[0].startswith("#") and not any(map(_NUMBER.fullmatch, cells[1:2]))


def _is_data(cells: list[str], layout: Layout) -> bool:
    return len(cells) > len(layout.required) and all(map(_NUMBER.fullmatch, cells[1:]))


def _key_and_unit(heading: str) -> tuple[str, str | None]:
    parts = _HEADING.fullmatch(heading.lower())
    key, unit = parts.groups() if parts else (heading, None)
    key = re.sub(r"[\s-]+", "_", key)
    return (f"{key}_{unit}" if f"{key}_{unit}" in _UNITS else key), unit


def _read_header(path: Path, line: int, cells: list[str], layout: Layout) -> list[str | None]:
    """Return each column's key, or None for a column that is not ours."""
    headings = [_key_and_unit(cell) for cell in cells]
    keys = [key for key, _ in headings]
    absent = [key for key in layout.known if key not in keys and key != "id"]
    for cell, (key, unit) in zip(cells, headings, strict=True):
        place = f"line {line}, column {cell!r}"
        if key not in layout.known:
            # To pass over a misspelt heading_deg would turn a beam without a word.
            meant = [_SYNONYMS[key]] if key in _SYNONYMS else get_close_matches(key, absent, 1, 0.7)
            if meant and meant[0] in absent:
                raise InputError(path, place, f"unknown column; did you mean {meant[0]!r}?")
        elif keys.count(key) > 1:
            raise InputError(path, place, "is given twice")
        elif unit and unit != _UNITS.get(key):
            raise InputError(path, place, f"must be in {_UNITS.get(key, 'plain numbers')}")
    columns = [key if key in layout.known else None for key in keys]
    if "id" not in columns:
        if None not in columns:
            raise InputError(path, f"line {line}", "needs a column of ids, such as 'id'")
        columns[columns.index(None)] = "id"
    return columns


def _name_cells(
    path: Path, line: int, cells: list[str], columns: list[str | None]
) -> dict[str, str]:
    if len(cells) > len(columns):
        cause = f"has {len(cells)} cells, and the table has {len(columns)} columns"
        raise InputError(path, f"line {line}", cause)
    return {key: cell for key, cell in zip(columns, cells, strict=False) if key and cell}


def _value(path: Path, line: int, key: str, cell: str, has_decimal_comma: bool) -> str | float:
    if key in _TEXT_COLUMNS:
        return cell
    number = cell.replace("\N{MINUS SIGN}", "-")
    if not _NUMBER.fullmatch(number):
        raise InputError(path, f"line {line}, {key}", f"must be a number, not {cell!r}")
    if "," in number and not has_decimal_comma:
        cause = f"the comma in {cell!r} could mark decimals or thousands; write a point, or none"
        raise InputError(path, f"line {line}, {key}", cause)
    return float(number.replace(",", "."))
