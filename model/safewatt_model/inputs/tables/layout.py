"""What is asked of a table, and what comes of reading one."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from safewatt_model.inputs import units
from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.tables.heading import Heading

MAX_ROWS = 2_500_000
DEGREES = {"x": "longitude", "y": "latitude"}

_OTHER_NAMES = {
    "height": "z",
    "lat": "latitude",
    "latitude": "latitude",
    "lon": "longitude",
    "lng": "longitude",
    "long": "longitude",
    "longitude": "longitude",
}
_OF_NEEDS = {"need", "needs", "needed", "min", "minimum", "least", "required", "requirement"}

Line = tuple[int, list[str]]  # its number in the file, and its cells


@dataclass(frozen=True)
class Layout:
    """The columns that a kind of table has."""

    known: Sequence[str]
    required: Sequence[str]
    without_header: Sequence[str]
    most_rows: int = MAX_ROWS

    @property
    def has_places(self) -> bool:
        return "x" in self.required

    @property
    def expected(self) -> str:
        header = " and ".join(self.required)
        if self.has_places:
            header += " (or latitude and longitude)"
        return f"a header with {header}, or rows of {' '.join(self.without_header)}"

    def keys_of(self, headings: Sequence[Heading]) -> list[str | None]:
        """Return each column's key, or None for a column of the user's own."""
        keys = [self._key_of(heading) for heading in headings]
        # Another name counts only where the key itself is absent.
        wanted = {key for key in self.known if key not in keys}
        if self.has_places and wanted >= DEGREES.keys():
            wanted |= set(DEGREES.values())
        others = [_other_name(heading) for heading in headings]
        return [
            key or (other if other in wanted else None)
            for key, other in zip(keys, others, strict=True)
        ]

    def is_met_by(self, keys: Sequence[str | None]) -> bool:
        in_degrees = [DEGREES.get(key, key) for key in self.required]
        return set(self.required) <= set(keys) or set(in_degrees) <= set(keys)

    def unit_of(self, heading: Heading) -> str:
        return heading.unit

    def remedy(self, key: str) -> str:
        """Say what to do about two columns that could be `key`."""
        return "keep one"

    def _key_of(self, heading: Heading) -> str | None:
        # A key that ends in its unit, such as deadline_s, may be given in another.
        endings = ("", "_deg", "_s") if heading.unit else ("",)
        return next((key for end in endings if (key := heading.name + end) in self.known), None)


def _other_name(heading: Heading) -> str | None:
    is_power = units.kind_of(heading.unit) in (units.POWER, units.POWER_DENSITY)
    if heading.words & _OF_NEEDS and (is_power or "power" in heading.words):
        return "least_power"
    return _OTHER_NAMES.get(heading.name)


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    values: dict[str, str | float]


@dataclass(frozen=True)
class Table:
    source: str
    line_word: str  # a sheet has rows, and a text has lines
    rows: list[Row] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)  # the headings of the user's own columns

    def place(self, line: int, *within: object) -> str:
        return ", ".join([f"{self.line_word} {line}", *map(str, within)])

    def error(self, line: int, column: str, cause: str) -> InputError:
        return InputError(self.source, self.place(line, *filter(None, [column])), cause)

    @property
    def is_in_degrees(self) -> bool:
        return any(key in row.values for row in self.rows for key in DEGREES.values())
