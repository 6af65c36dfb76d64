"""A table of readings, single or as means with deviations, in one linear unit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from safewatt_model.calibration.columns import readings_layout
from safewatt_model.inputs import units
from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.tables import Row, load_table
from safewatt_model.inputs.tables.cells import check_unit
from safewatt_model.inputs.units import symbol_of
from safewatt_model.physics.propagation import Floats

LEAST_DISTANCES = 3
DEVIATIONS_COVERED = 3  # an envelope lies this far above a row that is a mean
_NEPERS_PER_DB = math.log(10) / 10
_COMPARED_COUNT = 51
_MOST_OVER_DB, _MOST_UNDER_DB = 25, 40  # a fade can be far deeper than a peak is high
_IMPOSSIBLE_MW = 1e9  # 90 dBm


@dataclass(frozen=True)
class Readings:
    source: str
    distance_m: Floats
    mean: Floats
    deviation: Floats  # within each row; 0 for a single reading
    highest: Floats  # what an envelope must cover
    samples: Floats
    unit: str  # empty for plain numbers


def load_readings(
    path: Path, named: Mapping[str, str] | None = None, unit: str = "", encoding: str = ""
) -> Readings:
    """`named` gives the headings of columns by key, and `unit` that of powers without one."""
    try:
        if unit:
            check_unit("reading", unit)
    except ValueError as error:
        raise InputError("--unit", "", str(error)) from None
    table = load_table(path, readings_layout(named or {}), "readings", encoding=encoding)
    scale = _Scale(unit)
    rows = []
    for row in table.rows:
        try:
            rows.append((_distance_m(row), *scale.powers(row), _samples(row)))
        except ValueError as error:
            raise table.error(row.line, "", str(error)) from None
    if (count := len({row[0] for row in rows})) < LEAST_DISTANCES:
        cause = f"a fit needs readings at {LEAST_DISTANCES} distances or more, and this has {count}"
        raise InputError(table.source, "", cause)
    distance_m, mean, deviation, highest, samples = np.array(rows).T
    if (odd := _first_implausible(distance_m, mean, scale.unit or "")) is not None:
        cause = (
            f"{table.rows[odd].values['reading']} is far from all the other readings, and may be "
            "an instrument's code for no reading; correct or remove the row"
        )
        raise table.error(table.rows[odd].line, "", cause)
    return Readings(table.source, distance_m, mean, deviation, highest, samples, scale.unit or "")


def _first_implausible(distance_m: Floats, mean: Floats, unit: str) -> int | None:
    """Find a power that most others rule out, if it falls anywhere from not at all to as 1/d^4."""
    level_db, reach_db = 10 * np.log10(mean), 40 * np.log10(distance_m)
    others = np.linspace(0, len(mean) - 1, min(len(mean), _COMPARED_COUNT)).astype(int)
    objections = np.zeros(len(mean), dtype=int)
    for other in others:
        rise_db, steepest_db = level_db - level_db[other], reach_db[other] - reach_db
        objections += rise_db > np.maximum(steepest_db, 0) + _MOST_OVER_DB
        objections += rise_db < np.minimum(steepest_db, 0) - _MOST_UNDER_DB
    is_impossible = (unit == "mW") & (mean >= _IMPOSSIBLE_MW)
    odd = np.flatnonzero(is_impossible if is_impossible.any() else objections > len(others) / 2)
    return int(odd[0]) if len(odd) else None


def _distance_m(row: Row) -> float:
    if "distance" not in row.values:
        raise ValueError("the distance is missing")
    if not 0.001 <= (distance_m := float(row.values["distance"])) <= 100_000:
        raise ValueError(f"the distance must be from 0.001 to 100,000 m, not {distance_m:g}")
    return distance_m


def _samples(row: Row) -> float:
    if not 1 <= (samples := float(row.values.get("samples", 1))) <= 1e12:
        raise ValueError(f"the count of samples must be from 1 to 1e12, not {samples:g}")
    return samples


class _Scale:
    """Brings powers to the unit of the first row, or to the linear unit behind its decibels."""

    def __init__(self, default_unit: str) -> None:
        self._default_unit = default_unit
        self.unit: str | None = None

    def powers(self, row: Row) -> tuple[float, float, float]:
        """Return a row's mean, its deviation, and the highest that it stands for."""
        if "reading" not in row.values:
            raise ValueError("the power is missing")
        number, unit = _split(row.values["reading"])
        if unit and self._default_unit and symbol_of(unit) != symbol_of(self._default_unit):
            raise ValueError(f"the power is in {unit}, and --unit says {self._default_unit}")
        unit = symbol_of(unit or self._default_unit)
        if self.unit is None:
            self.unit = {"dBm": "mW", "dBW": "W"}.get(unit, unit)
        mean = self._linear(number, unit)
        if not 1e-20 <= mean <= 1e15:
            hint = "; if it is in dBm, add --unit dBm" if number <= 0 and not unit else ""
            bounds = "over 0" if mean <= 0 else "from 1e-20 to 1e15"
            raise ValueError(f"the power must be {bounds}, not {mean:g}{hint}")
        spread, spread_unit = _split(row.values.get("deviation", 0.0))
        if not 0 <= spread < math.inf:
            raise ValueError(f"the deviation must be 0 or more, not {spread:g}")
        spread_unit = symbol_of(spread_unit) or unit
        if spread_unit.startswith("dB"):
            return _from_decibels(mean, spread, unit.startswith("dB"))
        spread = mean * spread / 100 if spread_unit == "%" else self._linear(spread, spread_unit)
        if spread > 1000 * mean:
            raise ValueError("the deviation is over 1,000 times the power; check its unit")
        return mean, spread, mean + DEVIATIONS_COVERED * spread

    def _linear(self, number: float, unit: str) -> float:
        if unit == self.unit:
            return number
        kind = units.kind_of(unit)
        if kind is None or kind is not units.kind_of(self.unit or ""):
            this, first = (each or "plain numbers" for each in (unit, self.unit))
            raise ValueError(f"this is in {this}, and cannot be compared with powers in {first}")
        return units.convert(number, unit, kind) / kind.units[self.unit or ""]


def _from_decibels(level: float, spread_db: float, is_median: bool) -> tuple[float, float, float]:
    """Take readings to be normal in decibels. Their mean there is under their mean in watts."""
    if spread_db > 30:
        raise ValueError(f"a deviation of {spread_db:g} dB is over 30; check its unit")
    spread = spread_db * _NEPERS_PER_DB
    mean = level * math.exp(spread**2 / 2) if is_median else level
    highest = max(mean, level * math.exp(DEVIATIONS_COVERED * spread))
    return mean, mean * math.sqrt(math.expm1(spread**2)), highest


def _split(value: str | float) -> tuple[float, str]:
    number, _, unit = str(value).partition(" ")
    return float(number), unit
