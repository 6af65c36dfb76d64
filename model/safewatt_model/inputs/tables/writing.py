"""Writing CSV in which no spreadsheet takes text for a formula."""

import csv
import re
from collections.abc import Iterable, Sequence
from typing import TextIO

# Text that has the apostrophe already gets another, so that no two texts are written alike.
_LIKE_A_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r\n])")


def write_csv(file: TextIO, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    # Quotation marks keep `a;=1+1` one cell where a spreadsheet parts cells at semicolons.
    writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in (header, *rows):
        writer.writerow([as_text(cell) if isinstance(cell, str) else cell for cell in row])


def as_text(text: str) -> str:
    return f"'{text}" if _LIKE_A_FORMULA.match(text) else text
