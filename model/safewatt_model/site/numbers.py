"""The kinds of number that the parts of a site share, and their bounds."""

from typing import Annotated

from pydantic import Field

from safewatt_model.inputs import units
from safewatt_model.inputs.quantities import Unit, is_unset
from safewatt_model.inputs.schema import Entry, MisplacedError, Number

# Within 50,000 km a double still resolves 10 nm, well under the referee's tolerance for edges.
Coordinate = Annotated[Number, Field(ge=-50_000_000, le=50_000_000)]
IN_METRES = Unit(units.LENGTH, is_kept=False)
Metres = Annotated[Coordinate, IN_METRES]
# Within these, a board's 32-bit floats hold every quantity that the agent is given.
_SMALLEST, _LARGEST = 1e-30, 1e30
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Threshold = Annotated[Positive, Unit(units.POWER_DENSITY)]


def check_sizes(entry: Entry, *keys: str) -> None:
    for key in keys:
        value = getattr(entry, key)
        if value and not is_unset(value) and not _SMALLEST <= value <= _LARGEST:
            cause = f"{value:g} is outside {_SMALLEST:g} to {_LARGEST:g}; use other units"
            raise MisplacedError((key,), cause)


def require(entry: Entry, *keys: str, hint: str = "") -> None:
    for key in keys:
        if getattr(entry, key) is None or is_unset(getattr(entry, key)):
            raise MisplacedError((key,), f"is missing{hint}")
