"""Quantities with units, such as "3 W", "34.8 dBm" or "115 uW/cm2". Errors are ValueErrors."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache


@dataclass(frozen=True, eq=False)
class Kind:
    """What a quantity measures. Its first unit is the base, in which Safewatt computes."""

    name: str  # with its article
    units: Mapping[str, float]  # how many of the base each is
    decibels: Mapping[str, float] = field(default_factory=dict)  # and what 0 dB of each is

    @property
    def base(self) -> str:
        return next(iter(self.units))


_WATTS = {"W": 1.0, "kW": 1e3, "mW": 1e-3, "uW": 1e-6, "nW": 1e-9}

LENGTH = Kind(
    "a length",
    {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "yd": 0.9144, "ft": 0.3048, "in": 0.0254},
)
POWER = Kind("a power", _WATTS, {"dBm": 1e-3, "dBW": 1.0})
POWER_DENSITY = Kind(
    "a power density",
    {f"{unit}/m2": watts for unit, watts in _WATTS.items()}
    | {"W/cm2": 1e4, "mW/cm2": 10.0, "uW/cm2": 1e-2, "nW/cm2": 1e-5},
)
FREQUENCY = Kind("a frequency", {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9})
GAIN = Kind("an antenna's gain", {"": 1.0}, {"dBi": 1.0, "dBd": 10**0.215})
RATIO = Kind("a ratio", {"": 1.0, "%": 0.01}, {"dB": 1.0})
DURATION = Kind("a time", {"s": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0, "d": 86400.0})
ANGLE = Kind("an angle", {"deg": 1.0, "rad": 180 / math.pi})
ENERGY = Kind(
    "an energy",
    {"J": 1.0, "kJ": 1e3, "mJ": 1e-3, "uJ": 1e-6, "Wh": 3600.0, "mWh": 3.6, "uWh": 3.6e-3},
)
KINDS = LENGTH, POWER, POWER_DENSITY, FREQUENCY, GAIN, RATIO, DURATION, ANGLE, ENERGY

_SPELLINGS = {
    "m": "metre metres meter meters",
    "cm": "centimetre centimetres centimeter centimeters",
    "mm": "millimetre millimetres millimeter millimeters",
    "yd": "yard yards",
    "ft": "foot feet",
    "in": "inch inches",
    "km": "kilometre kilometres kilometer kilometers",
    "W": "watt watts",
    "mW": "milliwatt milliwatts",
    "uW": "microwatt microwatts",
    "s": "sec second seconds",
    "min": "minute minutes",
    "h": "hr hour hours",
    "d": "day days",
    "deg": "° degree degrees",
    "rad": "radian radians",
    "J": "joule joules",
}
_UNITS = {
    spelling.lower(): (unit, kind)
    for kind in KINDS
    for unit in (*kind.units, *kind.decibels)
    for spelling in (unit, *_SPELLINGS.get(unit, "").split())
    if unit
}
_LONGEST_UNIT = 100
_QUANTITY = re.compile(r"([-+]?[0-9.,]*[0-9][.]?(?:[eE][-+]?[0-9]+)?)\s*(.*)", re.DOTALL)


def kind_of(unit: str) -> Kind | None:
    """Return what a unit measures, or None if it is no unit that we know."""
    return _UNITS.get(_plain(unit).lower(), (None, None))[1]


@lru_cache(maxsize=256)
def symbol_of(unit: str) -> str:
    """Return the usual spelling of a unit, such as mW for mw. Leave an unknown one as it is."""
    kind = kind_of(unit)
    return _name_of(unit, kind) if kind else unit


def convert(number: float, unit: str, kind: Kind) -> float:
    """Return `number` of `unit` in the base unit of `kind`."""
    name = _name_of(unit, kind)
    try:
        if name in kind.decibels:
            value = kind.decibels[name] * math.pow(10, number / 10)
        else:
            value = number * kind.units[name]
    except OverflowError:
        value = math.inf
    if not math.isfinite(value):
        raise ValueError(f"{number:g} {name} is out of range")
    return float(f"{value:.15g}")  # so that 115 uW/cm2 is 1.15, and not 1.1500000000000001


def split(text: str) -> tuple[float, str]:
    """Return the number that `text` starts with, and the rest, which is its unit or empty."""
    match = _QUANTITY.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))
    if match and re.fullmatch(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}", match[1]):
        either = f"{match[1].replace(',', '')} or {match[1].replace(',', '.')}"
        raise ValueError(f"{text!r:.60} could mean {either}; write one of those")
    if not match or match[1].count(",") + match[1].count(".") > 1:
        raise ValueError(f"{text!r:.60} is not a number with a unit")
    return float(match[1].replace(",", ".")), match[2]


def parse(text: str, kind: Kind) -> float:
    """Return a quantity such as "34.8 dBm" in the base unit of `kind`. It must name its unit."""
    number, unit = split(text)
    if not unit:
        raise ValueError(f"{text!r:.60} has no unit; {choices(kind)}")
    return convert(number, unit, kind)


def pattern(kind: Kind) -> str:
    """Return a regular expression for editors, which knows the usual spellings of each unit."""
    symbols = [unit for unit in (*kind.units, *kind.decibels) if unit]
    others = [spelling for spelling, (_, its_kind) in _UNITS.items() if its_kind is kind]
    either = "|".join(dict.fromkeys([*symbols, *others])).replace("2", r"\^?[2²]")
    either = re.sub(r"\bu", "[u\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]", either)
    return rf"^\s*[-+]?[0-9.,]+([eE][-+]?[0-9]+)?\s*({either})\s*$"


def _plain(unit: str) -> str:
    """Spell a unit in ASCII: both kinds of mu as u, a square as 2, and `W m-2` with a slash."""
    unit = unicodedata.normalize("NFKC", unit.replace("\N{MASCULINE ORDINAL INDICATOR}", "°"))
    unit = re.sub(r"[\s·*]*(c?m)\^?[-\N{MINUS SIGN}]2$", r"/\1 2", unit[:_LONGEST_UNIT])
    return re.sub(r"[\s^]|\*\*", "", unit.replace("\N{GREEK SMALL LETTER MU}", "u"))


def _name_of(unit: str, kind: Kind) -> str:
    """Any case will do, except where a capital M would make milli into mega."""
    plain = _plain(unit)
    if plain.lower() == "v/m":
        raise ValueError("V/m is for a field strength; in the far field, E V/m is E^2 / 377 W/m2")
    if plain.lower() not in _UNITS:
        raise ValueError(f"unknown unit {unit!r:.40}; {choices(kind)}")
    name, its_kind = _UNITS[plain.lower()]
    if its_kind is not kind:
        raise ValueError(f"{unit!r} is for {its_kind.name}, but {choices(kind)}")
    if name.startswith(("mW", "mJ")) and plain.startswith(("MW", "MJ", "Mw", "Mj")):
        raise ValueError(f"the M of {unit!r} means mega; for milli, write {name!r}")
    return name


def choices(kind: Kind) -> str:
    *units, last = filter(None, (*kind.units, *kind.decibels))
    return f"this is {kind.name}, in {', '.join(units)} or {last}"
