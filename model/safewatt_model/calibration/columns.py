"""Which columns of a table hold the readings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from safewatt_model.inputs import units
from safewatt_model.inputs.tables import Layout
from safewatt_model.inputs.tables.heading import Heading, heading_of

MAX_READINGS = 1_000_000
_POWERS = [units.POWER, units.POWER_DENSITY]
_OPTIONS = {
    "distance": "--distance",
    "reading": "--power",
    "deviation": "--deviation",
    "samples": "--samples",
}
# A heading is taken for the first of these keys that it has a word of.
_WORDS = {
    "deviation": {"deviation", "stdev", "stddev", "std", "dev", "sd", "sigma"},
    "samples": {"samples", "count"},
    "distance": {"distance", "dist", "range", "separation"},
    "reading": {"power", "rssi", "rss", "density", "signal", "level", "reading", "mean", "rx"},
}
_LETTERS = {"d": "distance", "r": "distance", "p": "reading", "n": "samples"}
_NOT_RECEIVED = {"tx", "transmit", "transmitted", "transmitter", "eirp", "noise"}


def readings_layout(named: Mapping[str, str]) -> Layout:
    both = ("distance", "reading")
    without_header = () if named else both
    return _ReadingsLayout(tuple(_OPTIONS), (*both, *named), without_header, MAX_READINGS, named)


@dataclass(frozen=True)
class _ReadingsLayout(Layout):
    """Instruments and people call these columns many things, so any telling word counts."""

    named: Mapping[str, str] = field(default_factory=dict)

    @property
    def expected(self) -> str:
        if self.named:
            names = ", ".join(f"{name!r} ({_OPTIONS[key]})" for key, name in self.named.items())
            return f"a header with a distance and a power, and with {names}"
        return "a header such as 'distance (m), power (dBm)'; or use --distance and --power"

    def keys_of(self, headings: Sequence[Heading]) -> list[str | None]:
        keys = [self._named_key(heading) or self._likely_key(heading) for heading in headings]
        for key, kinds in (("distance", [units.LENGTH]), ("reading", _POWERS)):
            if key not in (*keys, *self.named):  # no word tells, but a unit may
                keys = [
                    its or (key if _is_in(heading, kinds) else None)
                    for its, heading in zip(keys, headings, strict=True)
                ]
        return keys

    def unit_of(self, heading: Heading) -> str:
        return heading.unit or (heading.text if _is_in(heading, [units.LENGTH, *_POWERS]) else "")

    def remedy(self, key: str) -> str:
        return f"choose with {_OPTIONS[key]}"

    def _named_key(self, heading: Heading) -> str | None:
        for key, name in self.named.items():
            asked = heading_of(name.strip())
            if asked.name == heading.name and asked.unit.lower() in ("", heading.unit.lower()):
                return key
        return None

    def _likely_key(self, heading: Heading) -> str | None:
        words = heading.words
        key = next((key for key in _WORDS if words & _WORDS[key]), _LETTERS.get(heading.name))
        is_of_distance = key == "deviation" and words & _WORDS["distance"]
        return None if key in self.named or is_of_distance or words & _NOT_RECEIVED else key


def _is_in(heading: Heading, kinds: Sequence[units.Kind]) -> bool:
    is_other = heading.words & {*_NOT_RECEIVED, "x", "y", "z", "height"}
    return units.kind_of(heading.unit or heading.text) in kinds and not is_other
