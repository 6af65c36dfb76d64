"""Numbers in a user's file that may carry a unit, or that follow from others.

All are floats in base units to the code that reads them. They remember how they were written only
so that a site can be saved as it was given.
"""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler, model_serializer
from pydantic_core import core_schema

from safewatt_model.inputs import units
from safewatt_model.inputs.schema import Entry

UNSET = math.nan  # a number that is still to be derived; no file can hold it


def is_unset(value: object) -> bool:
    return isinstance(value, float) and math.isnan(value)


class Quantity(float):
    """A number that was written with a unit."""

    text: str

    @classmethod
    def read(cls, text: str, kind: units.Kind) -> Self:
        quantity = cls(units.parse(text, kind))
        quantity.text = " ".join(text.split())
        return quantity


class Derived(float):
    """A number that was worked out, and stands in place of what was written."""

    written: float

    @classmethod
    def of(cls, value: float, written: float) -> Self:
        derived = cls(value)
        derived.written = written
        return derived


@dataclass(frozen=True)
class Unit:
    """Lets a field be text with a unit. It goes last in `Annotated`, after any bounds."""

    kind: units.Kind
    is_needed: bool = False  # because a plain number could be in any of several
    is_kept: bool = True  # or else it is saved as a plain number, in the base unit

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        if not self.is_kept:
            return core_schema.no_info_before_validator_function(self._read, handler(source))
        dump = core_schema.plain_serializer_function_ser_schema(self._dump)
        return core_schema.no_info_wrap_validator_function(
            self._keep, handler(source), serialization=dump
        )

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> Any:
        text = {"type": "string", "pattern": units.pattern(self.kind)}
        return text if self.is_needed else {"anyOf": [handler(schema), text]}

    def _dump(self, value: float | str) -> object:
        if self.is_needed or isinstance(value, str):
            return _spelt(value)
        return float(value)

    def _read(self, given: object) -> object:
        if not isinstance(given, str):
            return given
        if not any(map(str.isdigit, given)):
            return given  # which is then refused as no number
        return Quantity.read(given, self.kind)

    def _keep(self, given: object, check: core_schema.ValidatorFunctionWrapHandler) -> object:
        given = self._read(given)
        if isinstance(given, Quantity):
            check(float(given))
            return given
        if self.is_needed:
            raise ValueError(f"{given!r:.60} needs a unit; {units.choices(self.kind)}")
        return check(given)


class WithUnits(Entry):
    """An entry that may hold quantities and derived numbers. By itself it is dumped as numbers."""

    def with_derived(self, **numbers: float) -> Self:
        written = self.as_written()
        update = {key: Derived.of(value, getattr(written, key)) for key, value in numbers.items()}
        return self.model_copy(update=update)

    def as_written(self) -> Self:
        """Return the entry without the numbers that were derived for it."""
        written = {key: value.written for key, value in self if isinstance(value, Derived)}
        return self.model_copy(update=written) if written else self

    def spelt(self) -> Self:
        """Return the entry as written, with text for its quantities. Use it only to dump."""
        written = self.as_written()
        texts = {key: text for key, value in written if (text := _spelt(value)) != value}
        return written.model_copy(update=texts) if texts else written


class WithOptionalKeys(WithUnits):
    """An entry with keys that most sites do without, and that their dumps should not show."""

    # These are left out of a dump while they are None, as is any number that is still unset.
    OPTIONAL_KEYS: ClassVar[tuple[str, ...]] = ()

    @model_serializer(mode="wrap")
    def _dump(self, dump: core_schema.SerializerFunctionWrapHandler) -> Any:
        values = vars(self)
        absent = {key for key in self.OPTIONAL_KEYS if values[key] is None}
        absent |= {key for key in values if is_unset(values[key])}
        return {key: value for key, value in dump(self).items() if key not in absent}


def _spelt(value: object) -> object:
    if isinstance(value, tuple):
        return tuple(map(_spelt, value))
    return value.text if isinstance(value, Quantity) else value
