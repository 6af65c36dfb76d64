"""From the lines below a header to rows of values."""

import math
import re
from collections.abc import Iterable, Iterator

from safewatt_model.inputs import units
from safewatt_model.inputs.tables.cells import (
    KINDS,
    TEXT_KEYS,
    Numbers,
    Unusable,
    is_value,
    rounded,
)
from safewatt_model.inputs.tables.header import Column, is_comment
from safewatt_model.inputs.tables.layout import DEGREES, Layout, Line, Row, Table

_SUMMARIES = ("total", "totals", "grand total", "sum", "average")
_STATISTIC = re.compile(
    r"((grand|overall) )?((sub)?totals?|sum|averages?|avg|mean|median|min(imum)?|max(imum)?|count"
    r"|sd|st(andard|d)?[. ]*(dev(iation)?)?)[.:]?( \(.*\))?",
    re.IGNORECASE,
)
_SAME_PLACE_M = 0.05


def read_rows(table: Table, columns: list[Column], lines: Iterable[Line], layout: Layout) -> None:
    numbers = Numbers()
    ours = [(index, key, unit) for index, (key, unit, _) in enumerate(columns) if key]
    needed = [index for index, key, _ in ours if key in (*layout.required, *DEGREES.values())]
    repeated = {index: column for index, column in enumerate(columns) if column.repeats}
    unclear = _lengths_in_doubt(columns)
    is_numbered = layout.has_places and all(key != "id" for _, key, _ in ours)
    has_names = any(key in layout.known for key in TEXT_KEYS)
    for line, cells in lines if has_names else _without_statistics(lines):
        if is_comment(cells) and not _is_numbered_row(table, line, cells, needed):
            continue
        if len(cells) > len(columns):
            cause = f"has {len(cells)} cells, and the table has {len(columns)} columns"
            raise table.error(line, "", cause)
        values: dict[str, str | float] = {"id": str(len(table.rows) + 1)} if is_numbered else {}
        for index, key, unit in ours:
            if index >= len(cells) or not (cell := cells[index]):
                continue
            if isinstance(cell, Unusable):
                raise table.error(line, key, cell.cause)
            try:
                values[key] = str(cell) if key in TEXT_KEYS else numbers.read(line, key, cell, unit)
            except ValueError as error:
                raise table.error(line, key, str(error)) from None
            if key in unclear and values[key] and not cell[-1].isalpha():
                raise table.error(line, key, unclear[key])
        table.rows.append(row := Row(line, values))
        if repeated:
            _check_repeats(table, row, cells, repeated)
    if doubt := numbers.doubt():
        raise table.error(*doubt)
    if layout.has_places and _ends_in_summary(table.rows):
        raise table.error(table.rows[-1].line, "id", "looks like a total; remove or rename the row")


def _without_statistics(lines: Iterable[Line]) -> Iterator[Line]:
    """Leave out rows such as `Average`, unless the table has no others."""
    held: list[Line] | None = []
    for line in lines:
        if not any(cell[:1].isalpha() and _STATISTIC.fullmatch(cell) for cell in line[1]):
            held = held if is_comment(line[1]) else None
            yield line
        elif held is not None:
            held.append(line)
    yield from held or ()


def _is_numbered_row(table: Table, line: int, cells: list[str], needed: list[int]) -> bool:
    """Whether a line such as `#12,by the door,3,4` is a row after all."""
    mark = cells[0][1:2].strip()
    if not mark or not all(index < len(cells) and is_value(cells[index]) for index in needed):
        return False
    if not mark.isdigit():
        cause = "could be a row or a comment; remove the #, or put a space after it"
        raise table.error(line, "", cause)
    return True


def _check_repeats(table: Table, row: Row, cells: list[str], columns: dict[int, Column]) -> None:
    """`x_ft` may stand beside `x` as long as they agree."""
    for index, (_, unit, key) in columns.items():
        if key and index < len(cells) and (other := rounded(cells[index])):
            other_m, rounding_m = (units.convert(1, unit, units.LENGTH) * each for each in other)
            if abs(float(row.values.get(key, 0)) - other_m) > max(rounding_m, _SAME_PLACE_M):
                cause = f"another column gives it as {other[0]:g} {unit}; keep one of them"
                raise table.error(row.line, key, cause)


def _ends_in_summary(rows: list[Row]) -> bool:
    """Whether the last row is named like a total, and its place is the others' sum or mean."""
    if len(rows) < 2 or str(rows[-1].values.get("id")).lower().rstrip(":") not in _SUMMARIES:
        return False
    for key in rows[-1].values.keys() & {*DEGREES, *DEGREES.values()}:
        *others, last = (float(row.values.get(key, 0)) for row in rows)
        summaries = sum(others), sum(others) / len(others)
        if not any(math.isclose(last, each, rel_tol=1e-3, abs_tol=0.5) for each in summaries):
            return False
    return True


def _lengths_in_doubt(columns: list[Column]) -> dict[str, str]:
    """Beside `x (ft)`, a bare `z` may be in feet as well as in metres."""
    for axis, unit, _ in columns:
        if axis in DEGREES and unit and units.convert(1, unit, units.LENGTH) != 1:
            return {
                key: f"has no unit, and {axis} is in {unit}; name one, as in '{key} ({unit})'"
                for key, its_unit, _ in columns
                if key and not its_unit and units.LENGTH in KINDS.get(key, ())
            }
    return {}
