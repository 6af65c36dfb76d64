"""The lines of a table that was saved as text."""

import csv
import re
from collections.abc import Iterator

from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.files import Text
from safewatt_model.inputs.tables.cells import is_number
from safewatt_model.inputs.tables.layout import Line

MAX_ROW_CHARACTERS = 100_000
_DELIMITERS = "\t;,| "
_DECLARED = re.compile(r'"?sep=(.)"?[\t;, ]*\n', re.IGNORECASE)
_END = "\0"  # which no text holds
_UNSEEN = "\N{ZERO WIDTH SPACE}\N{ZERO WIDTH NO-BREAK SPACE}"


def delimiters(text: Text) -> str:
    """Return what may part the cells, likeliest first."""
    declared = _DECLARED.match(text.open().readline(100))
    return declared[1] if declared else _DELIMITERS


def split(text: Text, delimiter: str) -> Iterator[Line]:
    """Yield the lines that hold something, each up to its last cell that does."""
    last_number = length = 0  # of the lines before this row, and of the row so far

    def physical_lines() -> Iterator[str]:
        nonlocal length
        file = text.open()
        while line := file.readline(MAX_ROW_CHARACTERS + 1):
            length += len(line)
            if length > MAX_ROW_CHARACTERS:
                raise csv.Error(f"a row may have {MAX_ROW_CHARACTERS:,} characters at most")
            if not last_number and _DECLARED.match(line):
                line = "\n"
            yield line.replace("\t", " ") if delimiter == " " else line
        yield _END

    try:
        reader = csv.reader(physical_lines(), delimiter=delimiter, skipinitialspace=True)
        for row in reader:
            if row == [_END]:
                return
            if row and row[-1].endswith(_END):
                row[-1], _, swallowed = row[-1].removesuffix(_END).partition("\n")
                if swallowed.strip(f"{delimiter} \n"):
                    raise csv.Error("a quotation mark opens here and never closes")
            elif reader.line_num > last_number + 1 and _holds_rows(row, delimiter):
                raise csv.Error("a quotation mark opens here, and closes only in a later row")
            last_number, length = reader.line_num, 0
            if any(row) and (cells := _trimmed(row)):
                yield last_number, _rejoin_headings(cells) if delimiter == " " else cells
    except (csv.Error, ValueError) as error:  # the latter for a delimiter that cannot be one
        raise InputError(text.path, f"line {last_number + 1}", str(error)) from None


def _holds_rows(row: list[str], delimiter: str) -> bool:
    """Whether a row of several lines is really several rows, of which all but one would vanish."""
    numbered = [index for index, cell in enumerate(row) if is_number(cell.strip())]
    lines = [line.split(delimiter) for line in delimiter.join(row).split("\n")]
    alike = [
        cells
        for cells in lines
        if all(index < len(cells) and is_number(cells[index].strip()) for index in numbered)
    ]
    return bool(numbered) and len(alike) > 1


def _trimmed(row: list[str]) -> list[str]:
    cells = [cell.strip().strip(_UNSEEN) for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _rejoin_headings(cells: list[str]) -> list[str]:
    """Between spaces, `x (m)` and `# id` are still one heading each."""
    if any(map(is_number, cells)):
        return cells
    joined = cells[:1]
    for cell in cells[1:]:
        if cell[:1] + cell[-1:] in ("()", "[]") or (joined, cell.lower()) == (["#"], "id"):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined
