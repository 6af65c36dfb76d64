"""Finding a table's header, and what each of its columns holds."""

import re
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from enum import IntEnum, auto
from itertools import compress
from typing import NamedTuple

from safewatt_model.inputs import units
from safewatt_model.inputs.tables.cells import (
    KINDS,
    TEXT_KEYS,
    Unusable,
    check_unit,
    is_number,
    is_value,
)
from safewatt_model.inputs.tables.heading import Heading, as_key, heading_of
from safewatt_model.inputs.tables.layout import DEGREES, Layout, Line, Table

# Words that may mean a column of ours, though they look like none or like another.
_HINTS = {
    "azimuth": "heading_deg",
    "direction": "heading_deg",
    "r": "radius",
    "diameter": "radius",
}
_HEIGHTS = {"z", "height", "elevation", "altitude", "alt"}
# With any other word, as in `Ceiling height`, it is the height of something else.
_OF_ITS_OWN = re.compile(
    r"mount(ing|ed)?|install(ation|ed)?|antenna|charger|transmitter|tx|device|sensor|receiver|rx"
    r"|pos(ition)?|coord(inate)?|axis|offset|above|from|floor|ground|agl|gps|of|the|measured"
)
_OF_IDS = re.compile(r"id|identifier|name|label|tag|serial|number|no|nr|mac|charger|device|sensor")
_OF_GROUPS = re.compile(
    r"room|area|zone|floor|level|aisle|location|place|building|site|group|type|notes?|comments?"
)


class Column(NamedTuple):
    key: str | None  # None for one of the user's own
    unit: str = ""
    repeats: str | None = None  # the length that it gives again, as `x_ft` does beside `x`


class _Merit(IntEnum):
    """How surely a table begins at a line."""

    NO_HEADER = auto()
    COMMENT = auto()
    HEADER = auto()
    HEADER_OVER_DATA = auto()


class Start(NamedTuple):
    """Where a table begins, among the first lines of a text or a sheet."""

    merit: _Merit
    header: Line | None
    body: list[Line]


def _headings(cells: list[str], layout: Layout) -> list[Heading]:
    """Keep `z_min` whole, and `x_ft` beside `x`: such columns are the user's own."""
    headings = [heading_of(cell) for cell in cells]
    if "id" not in layout.known:
        return headings
    keys = layout.keys_of(headings)
    is_plain = [_is_plain(each, key) for key, each in zip(keys, headings, strict=True)]
    taken = set(compress(keys, is_plain))
    for index, (key, heading) in enumerate(zip(keys, headings, strict=True)):
        if key and heading.is_suffixed and not is_plain[index]:
            is_apt = units.kind_of(heading.unit) in KINDS.get(key, ())
            if key in taken or not (is_apt or key in layout.required):
                headings[index] = Heading(heading.text, as_key(heading.text), "")
    return headings


def _is_plain(heading: Heading, key: str | None) -> bool:
    """Whether it names its key as a site file does: `x`, `X (m)` or `deadline_s`."""
    unit = heading.unit.lower()
    is_in_base_unit = unit in ("", "m") and not heading.is_suffixed
    return key == f"{heading.name}_{unit}" or (key == heading.name and is_in_base_unit)


def starts(lines: list[Line], layout: Layout) -> Iterator[Start]:
    """Yield each way to begin: at a header, or else at a first row of data."""
    plain = [line for line in lines if not is_comment(line[1])]
    if not plain:
        return
    for (number, cells), (_, row) in zip(plain, [*plain[1:], (0, [])], strict=True):
        keys = layout.keys_of(_headings(cells, layout))
        if layout.is_met_by(keys):
            is_sure = _fits(keys, row, layout) and _has_ids(keys, row, layout)
            merit = _Merit.HEADER_OVER_DATA if is_sure else _Merit.HEADER
            yield Start(merit, (number, cells), _after(number, lines))
    first_number, row = plain[0]
    for number, comment in reversed([line for line in lines if line[0] < first_number]):
        if header := _as_header(comment, row, layout):
            yield Start(_Merit.COMMENT, (number, header), _after(number, lines))
            break
    if _is_data(row, layout):
        yield Start(_Merit.NO_HEADER, None, lines)


def _as_header(comment: list[str], row: list[str], layout: Layout) -> list[str] | None:
    """Programs often mark their header as a comment, and people head their ids with "#"."""
    cells = comment[1:] if comment[0] == "#" and len(comment) > len(row) else comment
    headings = _headings(cells, layout)
    keys = layout.keys_of(headings)
    if not (layout.is_met_by(keys) and _has_ids(keys, row, layout) and _fits(keys, row, layout)):
        return None
    if not _is_data(row, layout):
        return cells if len(cells) >= len(row) else None
    is_prose = None in keys[1:]
    is_usual = keys[1:] == list(layout.without_header[1 : len(keys)])
    return None if is_prose or (is_usual and not any(each.unit for each in headings)) else cells


def _has_ids(keys: list[str | None], row: list[str], layout: Layout) -> bool:
    return "id" in keys or None in keys[: len(row)] or "id" not in layout.known


def _after(number: int, lines: list[Line]) -> list[Line]:
    return [line for line in lines if line[0] > number]


def _fits(keys: list[str | None], row: list[str], layout: Layout) -> bool:
    """Whether `row` has numbers where a header of these keys needs them."""
    needed = {*layout.required, *DEGREES.values()}
    columns = [index for index, key in enumerate(keys) if key in needed]
    return all(index < len(row) and is_value(row[index]) for index in columns)


def is_comment(cells: list[str]) -> bool:
    # An id may start with "#" too, and a charger must never be dropped for that.
    return cells[0].startswith("#") and not any(map(is_number, cells[1:2]))


def _is_data(cells: list[str], layout: Layout) -> bool:
    has_id = "id" in layout.known
    is_wide_enough = len(cells) >= len(layout.required) + has_id
    return bool(layout.without_header) and is_wide_enough and all(map(is_value, cells[has_id:]))


def read_header(table: Table, start: Start, layout: Layout) -> tuple[list[Column], list[Line]]:
    """Return the columns, and the lines that follow the header."""
    if start.header is None:
        _refuse_places_as_ids(table, start.body, layout)
        return [Column(key) for key in layout.without_header], start.body
    (line, cells), body = start.header, start.body
    headings = _headings(cells, layout)
    keys = layout.keys_of(headings)
    headings = [heading._replace(unit=layout.unit_of(heading)) for heading in headings]
    if body and (below := _units_in(body[0][1], keys)):
        body = body[1:]
        for index, unit in below.items():
            if headings[index].unit not in ("", unit):
                raise table.error(line, _named(headings[index]), f"has {unit!r} below it")
            headings[index] = headings[index]._replace(unit=unit)
    for heading, key in zip(headings, keys, strict=True):
        try:
            _check(heading, key, headings, keys, layout)
        except ValueError as error:
            raise table.error(line, _named(heading), str(error)) from None
    if "id" in layout.known and "id" not in keys:
        first_row = body[0][1] if body else []
        own = [
            index
            for index, key in enumerate(keys)
            if key is None and (cells[index] or any(first_row[index : index + 1]))
        ]
        if own:
            keys[min(own, key=lambda index: _doubt_of_ids(headings[index]))] = "id"
        elif not layout.has_places:  # rows of places can be numbered
            raise table.error(line, "", "needs a column of ids, such as 'id'")
    table.unused.extend(cell for cell, key in zip(cells, keys, strict=True) if cell and not key)
    return [_column(*each, keys) for each in zip(headings, keys, strict=True)], body


def _refuse_places_as_ids(table: Table, lines: list[Line], layout: Layout) -> None:
    for line, (first, *_) in lines if layout.has_places else ():
        if is_value(first) and re.search(r"^-|[.,]", first):
            cause = f"{first!r:.40} is no id; add a header, such as x, y, z, or a column of ids"
            raise table.error(line, "", cause)


def _doubt_of_ids(heading: Heading) -> tuple[bool, bool]:
    """`Name` comes before a heading that says nothing, and that before `Room`."""
    words = heading.words
    return any(map(_OF_GROUPS.fullmatch, words)), not any(map(_OF_IDS.fullmatch, words))


def _column(heading: Heading, key: str | None, keys: list[str | None]) -> Column:
    _, name, unit, _ = heading_of(heading.text)
    if not key and name in keys and KINDS.get(name) == (units.kind_of(unit),) == (units.LENGTH,):
        return Column(None, unit, repeats=name)
    return Column(key, heading.unit)


def _named(heading: Heading) -> str:
    return f"column {heading.text!r:.60}"


def _units_in(cells: list[str], keys: list[str | None]) -> dict[int, str]:
    """Read a line as a second header that holds units, if it is one."""
    given = {
        index: cell.strip("()[] ")
        for index, (key, cell) in enumerate(zip(keys, cells, strict=False))
        if key and key not in TEXT_KEYS and cell.strip("()[] -")
    }
    return given if all(map(units.kind_of, given.values())) else {}


def _check(
    heading: Heading,
    key: str | None,
    headings: Sequence[Heading],
    keys: list[str | None],
    layout: Layout,
) -> None:
    if isinstance(heading.text, Unusable) and heading.text.startswith("="):
        raise ValueError(heading.text.cause)
    if key is None:
        if meant := _misspelt(heading, keys, layout):
            raise ValueError(f"unknown column; did you mean {meant!r}? If not, add that column")
        return
    rivals = [each.text for each, its in zip(headings, keys, strict=True) if its == key]
    if len(set(rivals)) > 1:
        raise ValueError(
            f"{rivals[0]!r} and {rivals[1]!r} could both be {key}; {layout.remedy(key)}"
        )
    if len(rivals) > 1:
        raise ValueError("is given twice")
    if heading.unit and key not in TEXT_KEYS:
        check_unit(key, heading.unit)


def _misspelt(heading: Heading, keys: list[str | None], layout: Layout) -> str | None:
    """To pass over a misspelt heading_deg would turn a beam without a word."""
    if "id" not in layout.known:
        return None
    absent = [key for key in layout.known if key not in keys and key != "id"]
    is_in_degrees = "latitude" in keys
    if is_in_degrees:
        absent = [key for key in absent if key not in DEGREES]
        if heading.name in DEGREES:
            return heading.name
    is_length = units.kind_of(heading.unit) is units.LENGTH or heading.name == "height"
    words = set(heading.name.split("_"))
    if (is_length or is_in_degrees) and words & _HEIGHTS:
        is_its_own = all(map(_OF_ITS_OWN.fullmatch, words - _HEIGHTS))
        return "z" if is_its_own and "z" in absent else None
    if heading.name in _HINTS:
        return _HINTS[heading.name] if _HINTS[heading.name] in absent else None
    return next(iter(get_close_matches(heading.name, absent, 1, 0.7)), None)
