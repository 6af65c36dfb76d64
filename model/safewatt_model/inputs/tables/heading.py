"""One column's heading: its name, and its unit wherever that stands."""

import re
from typing import NamedTuple

from safewatt_model.inputs import units

_LONGEST = 100
_BRACKETS = re.compile(r"(.*?)\s*[(\[]\s*(?:in )?(.*?)\s*[)\]](.*)", re.DOTALL)
_SUFFIX = re.compile(r"(.+?)(?:[\s_]in[\s_]|[\s_/,-]+)([^\s_/,-]+(?:/c?m\S+)?)", re.DOTALL)
_PER_AREA = re.compile(r"(?<=w)[\s_]*(?:per|/)?[\s_]*(?=c?m\^?[2²](?![^\W_]))", re.IGNORECASE)
_ALSO_WORDS = ("in", "min", "d", "h", "s", "second", "day", "w")


class Heading(NamedTuple):
    """`Least Power (mW)` has the name `least_power` and the unit `mW`."""

    text: str
    name: str
    unit: str
    is_suffixed: bool = False  # as in `x_ft`, where the unit could be a word of the name

    @property
    def words(self) -> set[str]:
        spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", self.text[:_LONGEST])
        return set(re.findall("[a-z]+", f"{spaced.lower()} {self.name}"))


def heading_of(text: str) -> Heading:
    name = text[:_LONGEST].removeprefix("#").strip()
    if bracketed := _BRACKETS.fullmatch(name):
        before, unit, after = bracketed.groups()
        if not after or units.kind_of(unit):
            return Heading(text, as_key(f"{before} {after.strip(' _,:-')}".strip()), unit)
    spaced = _PER_AREA.sub("/", name)
    for part in (_suffixed, _amid_words, _joined):
        if parts := part(spaced):
            return Heading(text, as_key(parts[0]), parts[1], is_suffixed=True)
    return Heading(text, as_key(name), "")


def as_key(name: str) -> str:
    return re.sub(r"[\s-]+", "_", name.lower())


def _suffixed(name: str) -> tuple[str, str] | None:
    """As in `x_ft` or `distance in cm`."""
    parts = _SUFFIX.fullmatch(name)
    return (parts[1], parts[2]) if parts and units.kind_of(parts[2]) else None


def _amid_words(name: str) -> tuple[str, str] | None:
    """As in `rssi_dBm_mean` or `distanceCmRaw`."""
    words = re.split(r"[\s_,.-]+", name)
    if not any(map(units.kind_of, words)):
        words = re.split(r"[\s_,.-]+|(?<=[a-z]{2})(?=[A-Z])|(?=[A-Z][a-z]{2})", name)
    found = [word for word in words if units.kind_of(word) and word.lower() not in _ALSO_WORDS]
    if len(found) != 1 or len(words) < 2:
        return None
    return " ".join(word for word in words if word not in ("", found[0], "in")), found[0]


def _joined(name: str) -> tuple[str, str] | None:
    """As in `xMm` or `RSSIdBm`. Only a capital can show where the unit begins."""
    for start in range(1, len(name)):
        unit, is_camel = name[start:], name[start - 1].islower() and name[start].isupper()
        if units.kind_of(unit) and (is_camel or (unit[0].islower() and not unit.islower())):
            return name[:start], unit
    return None
