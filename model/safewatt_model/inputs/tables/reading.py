"""From a file to rows: finding the table in it, and reading each cell."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from pathlib import Path

from safewatt_model.inputs.errors import InputError, suggestion
from safewatt_model.inputs.files import Text, read_bytes
from safewatt_model.inputs.tables import delimited
from safewatt_model.inputs.tables.header import Start, is_comment, read_header, starts
from safewatt_model.inputs.tables.layout import MAX_ROWS, Layout, Line, Table
from safewatt_model.inputs.tables.rows import read_rows

_LINES_ABOVE = 100  # the most that titles may take
_CELLS_SEARCHED = 20_000
_RULE = re.compile(r"[-=_:+|\s\u2013\u2014\u2500\u253c]*")
_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"

_Lines = Callable[[], Iterator[Line]]


def file_and_sheet(path: Path) -> tuple[Path, str]:
    """Part `rooms.xlsx#Chargers`, unless a file has that very name."""
    parts = re.fullmatch(r"(.*\.xlsx)#(.*)", str(path), re.IGNORECASE | re.DOTALL)
    return (Path(parts[1]), parts[2]) if parts and not os.path.exists(path) else (path, "")


def load_table(
    path: Path, layout: Layout, subject: str = "", raw: bytes | None = None, encoding: str = ""
) -> Table:
    """Leave latitude and longitude as they are. Of several sheets, take that named `subject`."""
    path, sheet = file_and_sheet(path)
    raw = read_bytes(path) if raw is None else raw
    if raw.startswith(_OLD_OFFICE):
        cause = "is an .xls workbook, or one with a password; save it as a plain .xlsx, or as CSV"
        raise InputError(path, "", cause)
    if raw.startswith(_ZIP):
        sheet, lines = _choose_sheet(path, raw, layout, sheet, subject)
        return _read(Table(f"{path}#{sheet}", "row"), [lines], layout)
    text = Text(path, raw, encoding)
    if text.line_count > 2 * MAX_ROWS:
        raise InputError(path, "", f"has over {2 * MAX_ROWS:,} lines, with the empty ones")
    ways = [partial(delimited.split, text, each) for each in delimited.delimiters(text)]
    may_be_too_long = text.line_count > layout.most_rows + _LINES_ABOVE
    return _read(Table(str(path), "line"), ways, layout, may_be_too_long)


def _choose_sheet(
    path: Path, raw: bytes, layout: Layout, name: str, subject: str
) -> tuple[str, _Lines]:
    from safewatt_model.inputs.tables.workbook import sheets_of  # openpyxl is slow to load

    sheets = {sheet.name.strip().lower(): sheet for sheet in sheets_of(path, raw)}
    if name and name.lower() not in sheets:
        raise InputError(path, "", f"has no sheet {name!r}{suggestion(name, sheets)}")
    shown = [sheet for sheet in sheets.values() if not sheet.is_hidden]
    if name or (subject in sheets and not sheets[subject].is_hidden):
        fitting = [sheets[name.lower() or subject]]
    else:
        fitting = [each for each in shown if _find_start([each.lines], layout)] or shown[:1]
    if len(fitting) != 1:
        names = [sheet.name for sheet in fitting or sheets.values()] or ["Sheet1"]
        cause = f"any of the sheets {', '.join(map(repr, names[:8]))} could be the table"
        raise InputError(path, "", f"{cause}; name one, as in {path.name + '#' + names[0]!r}")
    return fitting[0].name, fitting[0].lines


def _without_rules(lines: _Lines) -> Iterator[Line]:
    """Leave out the lines of dashes that people and programs draw under a header."""
    return (line for line in lines() if not all(map(_RULE.fullmatch, line[1])))


def _first_lines(lines: Iterator[Line]) -> list[Line]:
    first, plain, cells = [], 0, 0
    for line in lines:
        first.append(line)
        plain, cells = plain + (not is_comment(line[1])), cells + len(line[1])
        if plain > _LINES_ABOVE or cells > _CELLS_SEARCHED:
            break
    return first


def _find_start(ways: Sequence[_Lines], layout: Layout) -> tuple[Start, _Lines] | None:
    """Of the ways to part lines into cells, find the one that best shows a table."""
    found, errors = [], []
    for lines in ways:
        try:
            found += [(start, lines) for start in starts(_first_lines(lines()), layout)]
        except InputError as error:  # the wrong delimiter can make nonsense of quotation marks
            errors.append(error)
    if errors and not found:
        raise errors[0]
    return max(found, key=lambda each: each[0].merit, default=None)


def _read(
    table: Table, ways: Sequence[_Lines], layout: Layout, may_be_too_long: bool = False
) -> Table:
    ways = [partial(_without_rules, lines) for lines in ways]
    found = _find_start(ways, layout)
    if found is None:
        if first := next((line for line in ways[0]() if not is_comment(line[1])), None):
            if any(next(lines(), None) is None for lines in ways):
                return table  # nothing but delimiters
            raise table.error(first[0], "", f"expected {layout.expected}")
        return table
    start, lines = found
    columns, body = read_header(table, start, layout)
    read_up_to = (start.body or [start.header or (0, [])])[-1][0]
    too_many = f"has over {layout.most_rows:,} rows, which is the most for such a table"
    # Counting holds no rows, so a table that is far too long is refused before it fills memory.
    if may_be_too_long and any(islice(lines(), layout.most_rows + _LINES_ABOVE, None)):
        raise InputError(table.source, "", too_many)
    rest = (line for line in lines() if line[0] > read_up_to)
    header = start.header[1] if start.header else None
    read_rows(table, columns, (each for each in chain(body, rest) if each[1] != header), layout)
    if len(table.rows) > layout.most_rows:
        raise InputError(table.source, "", too_many)
    return table
