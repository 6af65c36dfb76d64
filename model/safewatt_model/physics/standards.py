"""Legal limits on power density over the whole body, in W/m2, by frequency in MHz."""

import re
from dataclasses import dataclass
from typing import NamedTuple


class Band(NamedTuple):
    """Between two frequencies, both included, the limit is scale * MHz^exponent."""

    low_mhz: float
    high_mhz: float
    scale: float
    exponent: float = 0.0


@dataclass(frozen=True)
class Standard:
    title: str
    bands: tuple[Band, ...]
    window_min: float = 6  # over which it takes the mean; 0 if none is known

    def window_s(self, frequency_hz: float) -> float:
        """Above 10 GHz ICNIRP 1998 shortens its window. To be safe, that is taken for all."""
        ghz = frequency_hz / 1e9
        return 60 * min(self.window_min, 68 / ghz**1.05 if ghz > 10 else self.window_min)

    def density(self, frequency_hz: float) -> float:
        """Return the limit, which is the stricter where two bands meet. Raises ValueError."""
        mhz = frequency_hz / 1e6
        limits = [b.scale * mhz**b.exponent for b in self.bands if b.low_mhz <= mhz <= b.high_mhz]
        if not limits:
            span = f"{self.bands[0].low_mhz:,g} to {self.bands[-1].high_mhz:,g} MHz"
            raise ValueError(f"{mhz:,g} MHz is outside our table of {self.title}: {span}")
        return float(f"{min(limits):.15g}")


def _rising(*edges_mhz: float, floor: float, divisor: float, ceiling: float) -> tuple[Band, ...]:
    """Return the usual three bands: flat, in proportion to frequency, and flat again."""
    first, second, third, last = edges_mhz
    rise = Band(second, third, 1 / divisor, 1)
    return Band(first, second, floor), rise, Band(third, last, ceiling)


def _icnirp(year: int, lowest_mhz: float) -> dict[str, Standard]:
    edges_mhz = lowest_mhz, 400, 2000, 300_000
    return {
        f"icnirp-{year}-public": Standard(
            f"ICNIRP {year} (public)", _rising(*edges_mhz, floor=2, divisor=200, ceiling=10)
        ),
        f"icnirp-{year}-occupational": Standard(
            f"ICNIRP {year} (occupational)", _rising(*edges_mhz, floor=10, divisor=40, ceiling=50)
        ),
    }


STANDARDS = {
    "fcc-public": Standard(
        "FCC 47 CFR 1.1310 (public)",
        _rising(30, 300, 1500, 100_000, floor=2, divisor=150, ceiling=10),
        window_min=30,
    ),
    "fcc-occupational": Standard(
        "FCC 47 CFR 1.1310 (occupational)",
        _rising(30, 300, 1500, 100_000, floor=10, divisor=30, ceiling=50),
    ),
    **_icnirp(1998, lowest_mhz=10),
    **_icnirp(2020, lowest_mhz=30),
    "safety-code-6-public": Standard(
        "Canada's Safety Code 6 (public)",
        (Band(48, 300, 1.291), Band(300, 6000, 0.02619, 0.6834), Band(6000, 15_000, 10)),
    ),
    "safety-code-6-occupational": Standard(
        "Canada's Safety Code 6 (controlled)",
        (Band(100, 6000, 0.6455, 0.5), Band(6000, 15_000, 50)),
    ),
    "gb-8702-public": Standard(
        "GB 8702-2014 (public)",
        _rising(30, 3000, 15_000, 300_000, floor=0.4, divisor=7500, ceiling=2),
    ),
    # The edition of 2014 has no limit for workers.
    "gb-8702-1988-occupational": Standard(
        "GB 8702-88 (occupational, since replaced)", (Band(30, 3000, 2),)
    ),
    "gb-9175-grade-1": Standard(
        "GB 9175-88 (grade 1, since replaced)", (Band(300, 300_000, 0.1),), 0
    ),
    "gb-9175-grade-2": Standard(
        "GB 9175-88 (grade 2, since replaced)", (Band(300, 300_000, 0.4),), 0
    ),
}

_OTHER_WORDS = {
    "canada": "safety code",
    "sc": "safety code",
    "general": "public",
    "population": "public",
    "uncontrolled": "public",
    "controlled": "occupational",
    "worker": "occupational",
    "workers": "occupational",
}


def standard_named(name: str) -> str:
    """Take a name in any case and punctuation, but never a near one: its limit could be looser."""
    words = _words(name)
    for known in STANDARDS:
        if words == _words(known):
            return known
    choices = [known for known in STANDARDS if words <= _words(known)] or STANDARDS
    raise ValueError(f"unknown standard {name!r}; the choices are {', '.join(choices)}")


def _words(name: str) -> set[str]:
    words = re.findall(r"[^\W\d_]+|\d+", name.lower())
    return {each for word in words for each in _OTHER_WORDS.get(word, word).split()}
