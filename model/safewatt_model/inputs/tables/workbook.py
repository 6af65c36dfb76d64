"""The lines of each sheet of an .xlsx workbook."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from itertools import islice, repeat
from pathlib import Path
from typing import Any, NamedTuple

from openpyxl import load_workbook
from openpyxl.utils import range_boundaries

from safewatt_model.inputs import units
from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.tables.archive import MAX_CELLS, MAX_UNPACKED_BYTES, Archive, unpack
from safewatt_model.inputs.tables.cells import Stored, Unusable
from safewatt_model.inputs.tables.layout import Line

_BATCH = 128
_MAX_AREA = 10 * MAX_CELLS  # with the gaps between cells


class Sheet(NamedTuple):
    name: str
    is_hidden: bool
    lines: Callable[[], Iterator[Line]]


def sheets_of(path: Path, raw: bytes) -> list[Sheet]:
    with _blaming(path):
        archive = unpack(path, raw)
        load = partial(load_workbook, archive.file, read_only=True, keep_links=False)
        sheets = load(data_only=True).worksheets
        # The library gives a formula or its saved value, and never both.
        formulas = load().worksheets if archive.has_formulas else [None] * len(sheets)
    return [
        Sheet(each.title, each.sheet_state != "visible", partial(_lines, path, archive, each, twin))
        for each, twin in zip(sheets, formulas, strict=True)
    ]


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of features that saving would lose
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl has no one error for a damaged file
        cause = f"is not text, nor a workbook that can be read ({str(error)!r:.80}); save it again"
        raise InputError(path, "", cause) from None


def _lines(path: Path, archive: Archive, sheet: Any, formulas: Any) -> Iterator[Line]:
    lines = _unguarded_lines(path, archive, sheet, formulas)
    while True:
        with _blaming(path):  # never across a yield, where it would silence the caller too
            batch = list(islice(lines, _BATCH))
        if not batch:
            return
        yield from batch


def _unguarded_lines(path: Path, archive: Archive, sheet: Any, formulas: Any) -> Iterator[Line]:
    merged = _Merged(archive.merged.get(sheet._worksheet_path, []))
    rows = zip(_rows(sheet), _rows(formulas) if formulas else repeat(()), strict=False)
    area = characters = 0
    for number, (row, twins) in enumerate(rows, 1):
        cells = [_text(cell) for cell in row]
        for index, twin in enumerate(twins):
            if twin.data_type == "f" and _lacks_value(row[index], archive):
                cause = "is a formula with no saved value; open the workbook and save it again"
                cells[index] = Unusable("=", cause)
        merged.fill(number, cells)
        area, characters = area + len(cells), characters + sum(map(len, cells))
        if area > _MAX_AREA or characters > MAX_UNPACKED_BYTES:
            cause = "spreads over too many rows and columns; save the table alone, as CSV"
            raise InputError(path, f"sheet {sheet.title!r}", cause)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def _rows(sheet: Any) -> Any:
    sheet.reset_dimensions()  # the size that a file states is often wrong
    return sheet.iter_rows()


def _lacks_value(cell: Any, archive: Archive) -> bool:
    if cell.value is None:
        return bool(cell.data_type != "str")  # or else its value is the empty text
    # A program that cannot calculate writes 0, and asks the spreadsheet to do it on opening.
    return archive.awaits_calculation and cell.value == 0


def _text(cell: Any) -> str:
    """Return a cell as its sheet shows it, but with every digit."""
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return Unusable(value, f"holds the spreadsheet's error {value!r:.20}")
    if cell.data_type == "d":
        cause = f"holds a date or a time, {value}; format the column as numbers or text, and retype"
        return Unusable(str(value), cause)
    if isinstance(value, str | bool):
        return value.strip() if isinstance(value, str) else str(value).upper()
    width, unit = _shown_as(cell.number_format)
    if unit:
        return Stored(f"{value * 100 if unit == '%' else value:.15g} {unit}")
    return Stored(str(int(value)).zfill(width) if value == int(value) else repr(value))


@lru_cache(maxsize=256)
def _shown_as(number_format: str) -> tuple[int, str]:
    """Return the digits that a format such as `000` pads to, and the unit of one like `0" ft"`."""
    shown = number_format[:255].partition(";")[0]
    if set(shown) == {"0"}:
        return len(shown), ""
    ending = re.sub(r'^[#0,.?]+|^General|["\\\s]', "", shown)
    if units.kind_of(ending) and (ending != "%" or not re.search(r'["\\]', shown)):
        return 0, ending
    return 0, ""


class _Merged:
    """A cell that is merged down over several rows holds for each of them."""

    def __init__(self, ranges: list[str]) -> None:
        self._starting: dict[int, list[tuple[int, int]]] = {}
        self._running: dict[int, tuple[str, int]] = {}
        for left, top, _, bottom in map(range_boundaries, ranges):
            if left and top and bottom and bottom > top:
                self._starting.setdefault(top, []).append((left - 1, bottom))

    def fill(self, number: int, cells: list[str]) -> None:
        if not any(cells):
            return
        self._running = {at: run for at, run in self._running.items() if run[1] >= number}
        for index, (text, _) in self._running.items():
            cells += [""] * (index + 1 - len(cells))
            cells[index] = text
        for index, bottom in self._starting.get(number, []):
            if index < len(cells):
                self._running[index] = cells[index], bottom
