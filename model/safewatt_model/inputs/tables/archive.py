"""Looking through a workbook's zip file, before a library builds objects from all that it holds."""

import io
import re
import zipfile
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from safewatt_model.inputs.errors import InputError

MAX_UNPACKED_BYTES = 64_000_000
MAX_CELLS = 1_000_000
MAX_SHEETS = 200
_LAST_ROW = 1_048_576
_MAX_PARTS = 5_000
_MAX_DEPTH = 32
_MAX_TAG_BYTES = 1_000_000
_MAX_ELEMENTS_IN_ONE = 100_000  # a row or a string is held whole while it is read
_MAX_CELL_ELEMENTS = 4 * MAX_CELLS
_MAX_OTHER_ELEMENTS = 100_000
_CHUNK_BYTES = 1 << 16
# Pictures, charts, comments and pivot tables are never unpacked.
_NEEDED = re.compile(
    r"\[Content_Types]\.xml|xl/(?!calcChain)(worksheets/|_rels/)?[^/]+\.(xml|rels)"
)
_TOO_LARGE = "is too large a workbook ({}); save the one sheet as CSV"


@dataclass
class Archive:
    """The parts that hold cells, with what a reader that streams them cannot tell."""

    file: io.BytesIO = field(default_factory=io.BytesIO)
    merged: dict[str, list[str]] = field(default_factory=dict)  # ranges, by their sheet's part
    has_formulas: bool = False
    awaits_calculation: bool = False


def unpack(path: Path, raw: bytes) -> Archive:
    """Raises InputError, or whatever the zip and XML modules make of a damaged file."""
    if raw.count(b"PK\x01\x02") > _MAX_PARTS:
        raise InputError(path, "", _TOO_LARGE.format(f"over {_MAX_PARTS:,} parts"))
    survey = _Survey(path)
    with (
        zipfile.ZipFile(io.BytesIO(raw)) as packed,
        zipfile.ZipFile(survey.archive.file, "w") as unpacked,
    ):
        parts = [part for part in packed.infolist() if _NEEDED.fullmatch(part.filename)]
        if not any(part.filename.startswith("xl/worksheets/") for part in parts) or any(
            part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts
        ):
            cause = "is a zip file of another kind, such as .ods; save it as .xlsx, or as CSV"
            raise InputError(path, "", cause)
        if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
            size = f"over {MAX_UNPACKED_BYTES // 10**6} MB once unpacked"
            raise InputError(path, "", _TOO_LARGE.format(size))
        for part in {part.filename: part for part in parts}.values():
            parser = survey.parser_for(part.filename)
            with packed.open(part) as source, unpacked.open(part.filename, "w") as copy:
                while chunk := source.read(_CHUNK_BYTES):
                    parser.Parse(chunk)
                    survey.check(source.tell() - parser.CurrentByteIndex)
                    copy.write(chunk)
    return survey.archive


class _Survey:
    def __init__(self, path: Path) -> None:
        self.archive = Archive()
        self._path = path
        self._part = ""
        self._open: list[str] = []
        self._counts: Counter[str] = Counter()

    def parser_for(self, part: str) -> "expat.XMLParserType":
        self._part, self._open, self._counts["rows"] = part, [], 0
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.EndElementHandler = lambda _: self._open.pop()
        parser.StartDoctypeDeclHandler = self._refuse_doctype
        return parser

    def check(self, tag_bytes: int) -> None:
        counts = self._counts
        for count, most, what in (
            (counts["c"], MAX_CELLS, "cells"),
            (counts["rows"], _LAST_ROW, "rows"),
            (counts["sheet"], MAX_SHEETS, "sheets"),
            (counts["of cells"], _MAX_CELL_ELEMENTS, "rows, values and strings"),
            (counts["in this one"], _MAX_ELEMENTS_IN_ONE, "elements in a row"),
            (counts["other"], _MAX_OTHER_ELEMENTS, "styles, names and settings"),
            (len(self._open), _MAX_DEPTH, "levels of nesting"),
            (tag_bytes, _MAX_TAG_BYTES, "bytes in a tag"),
        ):
            if count > most:
                raise InputError(self._path, "", _TOO_LARGE.format(f"over {most:,} {what}"))

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        name, counts = name.rpartition(":")[2], self._counts
        self._open.append(name)
        is_of_cells = self._open[1:3] == ["sheetData", "row"] or self._open[:2] == ["sst", "si"]
        counts["of cells" if is_of_cells else "other"] += 1
        counts["in this one"] += is_of_cells
        if name in ("c", "sheet"):
            counts[name] += 1
        elif name in ("row", "si") and len(self._open) <= 3:
            counts["in this one"] = 0
            if name == "row":
                counts["rows"] = max(counts["rows"] + 1, int(float(attributes.get("r", 0))))
        elif name == "f":
            self.archive.has_formulas = True
        elif name == "mergeCell":
            self.archive.merged.setdefault(self._part, []).append(attributes["ref"])
        elif name == "calcPr":
            self.archive.awaits_calculation = attributes.get("fullCalcOnLoad") in ("1", "true")

    def _refuse_doctype(self, *_: object) -> None:
        raise InputError(self._path, "", "declares XML entities, which no spreadsheet writes")
