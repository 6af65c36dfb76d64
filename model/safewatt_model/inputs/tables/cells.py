"""The number in a cell, however its locale writes it, and its unit."""

import re
from functools import lru_cache

from safewatt_model.inputs import units
from safewatt_model.inputs.units import Kind

TEXT_KEYS = ("id", "model", "driver", "charger", "device")
_POWERS = units.POWER, units.POWER_DENSITY
KINDS: dict[str, tuple[Kind, ...]] = {
    **dict.fromkeys(("x", "y", "z", "radius", "distance"), (units.LENGTH,)),
    **dict.fromkeys(("heading_deg", "tilt_deg", "latitude", "longitude"), (units.ANGLE,)),
    **dict.fromkeys(("least_power", "useful_power", "threshold", "reading"), _POWERS),
    "deviation": (*_POWERS, units.RATIO),
    "energy": (units.ENERGY,),
    "deadline_s": (units.DURATION,),
    **dict.fromkeys(("power", "efficiency"), (units.RATIO,)),
    **dict.fromkeys(("input", "received"), (units.POWER,)),
}
# What a unit of power comes to depends on the site, so these keep theirs, as in a site file.
_KEEP_UNIT = (
    "least_power",
    "useful_power",
    "threshold",
    "energy",
    "reading",
    "deviation",
    "input",
    "received",
)

_LONGEST_NUMBER = 200
_NEAR_THOUSANDS = 100  # among smaller numbers, `1.234` stands for no thousands
# The full-width forms, and the minus of typesetters.
_AS_ASCII = {0xFEE0 + code: code for code in range(0x21, 0x7F)} | {0x2212: ord("-")}
_SIMPLE = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?((\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?|nan|inf|infinity)", re.IGNORECASE)
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<gap>[.,\s'\u2019])\d{3}(?:(?P=gap)\d{3})*(?:(?!(?P=gap))[.,]\d+)?"
)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_UNIT = re.compile(r"(.*?[\d.])\s*([^\d\s.,+-]\D*2?)")
_SEXAGESIMAL = re.compile(
    r"""(?P<before>[NSEW+-]?)\s*(?P<degrees>[\d.,]+)\s*
    (?:[°º]\s*(?:(?P<minutes>[\d.,]+)\s*['\u2032\u2019]\s*
    (?:(?P<seconds>[\d.,]+)\s*(?:["\u2033\u201d]|'')\s*)?)?)?(?P<after>[NSEW]?)""",
    re.VERBOSE | re.IGNORECASE,
)
_HEMISPHERES = {"latitude": ("N", "S"), "longitude": ("E", "W")}


class Stored(str):
    """A number that a workbook holds as one, so that its point marks decimals."""


class Unusable(str):
    """A cell that is an error in a column of ours, and of no concern in any other."""

    cause: str

    def __new__(cls, text: str, cause: str) -> "Unusable":
        cell = super().__new__(cls, text)
        cell.cause = cause
        return cell


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_value(cell: str) -> bool:
    """Whether a cell is a number, with or without a unit."""
    return len(cell) <= _LONGEST_NUMBER and _split(cell) is not None


def rounded(cell: str) -> tuple[float, float] | None:
    """Return a simple number, and the most that rounding to its digits can have moved it."""
    if not _SIMPLE.fullmatch(text := cell.replace(",", ".")) or "e" in text.lower():
        return None
    return float(text), 0.5 * 0.1 ** len(text.partition(".")[2])


@lru_cache(maxsize=256)
def check_unit(key: str, unit: str) -> Kind:
    if key not in KINDS or (KINDS[key] == (units.RATIO,) and unit != "%"):
        raise ValueError(f"must be in plain numbers{' or %' * (key in KINDS)}, not {unit!r:.40}")
    kind = next((each for each in KINDS[key] if each is units.kind_of(unit)), KINDS[key][0])
    units.convert(1, unit, kind)
    return kind


def _split(cell: str) -> tuple[str, str] | None:
    cell = cell.translate(_AS_ASCII)
    parts = _WITH_UNIT.fullmatch(cell)
    number, unit = parts.groups() if parts and units.kind_of(parts[2]) else (cell, "")
    return (number, unit) if is_number(number) or _GROUPED.fullmatch(number) else None


class Numbers:
    """Reads the numbers of one table, and gathers its clues to what `1,234` and `1.234` mean."""

    def __init__(self) -> None:
        self._decimal_marks: set[str] = set()
        self._group_marks: set[str] = set()
        self._may_hold_thousands = False
        self._first_doubts: dict[str, tuple[int, str, str]] = {}

    def read(self, line: int, key: str, cell: str, column_unit: str) -> float | str:
        """Raises ValueError. A mark in doubt is taken for decimals, until `doubt` is asked."""
        if len(cell) > _LONGEST_NUMBER:
            raise ValueError(f"must be a number, not {cell!r:.60}")
        parts = (cell, "") if _SIMPLE.fullmatch(cell) else _split(cell)
        if parts is None and key in _HEMISPHERES:
            return _degrees(key, cell)
        if parts is None:
            raise ValueError(f"must be a number, not {cell!r:.60}")
        text, unit = parts
        if key in _HEMISPHERES and unit.upper() in ("S", "W"):  # neither seconds nor watts
            return _degrees(key, cell)
        number = float(text) if isinstance(cell, Stored) else self._number(line, key, text)
        self._may_hold_thousands |= abs(number) >= _NEAR_THOUSANDS or column_unit in ("mm", "cm")
        if not (unit := unit or column_unit):
            return number
        kind = check_unit(key, unit)
        if column_unit and units.symbol_of(unit) != units.symbol_of(column_unit):
            raise ValueError(f"{cell!r} is in a column of {column_unit}; give it one unit")
        return f"{number!r} {unit}" if key in _KEEP_UNIT else units.convert(number, unit, kind)

    def doubt(self) -> tuple[int, str, str] | None:
        """Return the line, key and cause of a number that the whole table has not explained."""
        for mark, (line, key, text) in self._first_doubts.items():
            is_usual = mark == "." and not (self._decimal_marks and self._may_hold_thousands)
            if mark in self._group_marks or not (is_usual or mark in self._decimal_marks):
                name, fix = ("comma", "a point") if mark == "," else ("point", "a comma")
                cause = f"the {name} in {text!r} could mark decimals or thousands"
                return line, key, f"{cause}; write {fix}, or none"
        return None

    def _number(self, line: int, key: str, text: str) -> float:
        if _MAYBE_THOUSANDS.fullmatch(text):
            self._first_doubts.setdefault(text[-4], (line, key, text))
            return float(text.replace(",", "."))
        if grouped := _GROUPED.fullmatch(text):
            self._group_marks.add(grouped["gap"])
            text = text.replace(grouped["gap"], "")
        if "," in text or "." in text:
            self._decimal_marks.add("," if "," in text else ".")
        return float(text.replace(",", "."))


def _degrees(key: str, cell: str) -> float:
    """Read `51.5 N` or `51°30'26"N`."""
    parts = _SEXAGESIMAL.fullmatch(cell.translate(_AS_ASCII))
    texts = [parts[name] or "0" for name in ("degrees", "minutes", "seconds")] if parts else []
    if not parts or (parts["before"] and parts["after"]) or not all(map(is_number, texts)):
        raise ValueError(f"must be in degrees, not {cell!r:.60}")
    degrees, minutes, seconds = (float(text.replace(",", ".")) for text in texts)
    if max(minutes, seconds) >= 60:
        raise ValueError(f"{cell!r} has 60 or more minutes or seconds")
    side = (parts["before"] or parts["after"]).upper()
    if side.isalpha() and side not in _HEMISPHERES[key]:
        raise ValueError(f"{cell!r} is no {key}; are the columns swapped?")
    return (-1 if side in ("S", "W", "-") else 1) * (degrees + minutes / 60 + seconds / 3600)
