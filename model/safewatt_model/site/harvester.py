"""A model's `harvester`: input power against efficiency, as a list or from a table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer

from safewatt_model.inputs import units
from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.quantities import Unit
from safewatt_model.inputs.schema import MisplacedError, Number
from safewatt_model.inputs.tables import Layout, Row, Table, load_table
from safewatt_model.inputs.tables.heading import Heading

_MOST_POINTS = 1000
_KEYS = ("input", "efficiency")
_OF_EFFICIENCY = {"efficiency", "eff", "pce", "eta", "conversion"}
_OF_OUTPUT = {"output", "out", "pout", "dc", "pdc", "harvested"}

Point = tuple[float, float]


@dataclass(frozen=True)
class _CurveLayout(Layout):
    @property
    def expected(self) -> str:
        return "a header such as 'input (dBm), efficiency (%)'"

    def keys_of(self, headings: Sequence[Heading]) -> list[str | None]:
        return [self._likely_key(heading) for heading in headings]

    def unit_of(self, heading: Heading) -> str:
        return heading.unit or (heading.text if units.kind_of(heading.text) else "")

    def _likely_key(self, heading: Heading) -> str | None:
        unit = self.unit_of(heading)
        if heading.words & _OF_EFFICIENCY or unit == "%":
            return "efficiency"
        is_power = units.kind_of(unit) is units.POWER or heading.words & {"input", "power", "pin"}
        return "input" if is_power and not heading.words & _OF_OUTPUT else None


def _from_table(given: object) -> object:
    if not isinstance(given, str | Path):
        return given
    table = load_table(Path(given), _CurveLayout(_KEYS, _KEYS, (), _MOST_POINTS), "harvester")
    points = sorted((_point(table, row), row.line, row.values["input"]) for row in table.rows)
    if len(points) < 2:
        raise InputError(table.source, "", "a curve needs at least two points")
    for index, cause in _faults([point for point, _, _ in points]):
        raise table.error(points[index][1], "", cause)
    return [(text, efficiency) for (_, efficiency), _, text in points]


def _point(table: Table, row: Row) -> Point:
    for key in _KEYS:
        if key not in row.values:
            raise table.error(row.line, key, "is missing")
    if not isinstance(power := row.values["input"], str):
        raise table.error(row.line, "input", "needs a unit; head its column as in 'input (dBm)'")
    try:
        return units.parse(power, units.POWER), float(row.values["efficiency"])
    except ValueError as error:
        raise table.error(row.line, "input", str(error)) from None


def _faults(curve: Sequence[Point]) -> Iterator[tuple[int, str]]:
    for index, (power_w, efficiency) in enumerate(curve):
        if not 0 <= efficiency <= 1:
            cause = f"an efficiency of {100 * efficiency:g}% is not from 0 to 100%"
            yield index, cause + "; a number with no unit is a fraction" * (efficiency > 2)
        if power_w <= 0:
            yield index, f"an input of {power_w:g} W is not above 0"
    for index, (before, after) in enumerate(pairwise(curve), 1):
        before_w, after_w = before[0] * before[1], after[0] * after[1]
        if after[0] <= before[0]:
            yield index, f"the input {after[0]:.3g} W is not above the one before it"
        if after_w < before_w * (1 - 1e-9):
            yield (
                index,
                f"the DC power falls, from {before_w:.3g} to {after_w:.3g} W, as input rises",
            )
    if not curve[-1][1]:
        yield len(curve) - 1, "the curve never rises above 0"


def _check(curve: tuple[Point, ...]) -> tuple[Point, ...]:
    for index, cause in _faults(curve):
        raise MisplacedError((index,), cause)
    return curve


def _dump(curve: Sequence[tuple[object, object]]) -> list[list[object]]:
    return [[getattr(each, "text", each) for each in point] for point in curve]


_Input = Annotated[Number, Unit(units.POWER, is_needed=True)]
_Efficiency = Annotated[Number, Unit(units.RATIO)]
Curve = Annotated[
    tuple[tuple[_Input, _Efficiency], ...],
    Field(min_length=2, max_length=_MOST_POINTS),
    BeforeValidator(_from_table),
    AfterValidator(_check),
    PlainSerializer(_dump),
]
