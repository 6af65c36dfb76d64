"""A site's `[limit]`."""

from statistics import NormalDist
from typing import Annotated, ClassVar, Self

from pydantic import (
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from safewatt_model.inputs import units
from safewatt_model.inputs.quantities import UNSET, Unit, WithOptionalKeys
from safewatt_model.inputs.schema import Location, MisplacedError, Name, Number
from safewatt_model.physics.standards import standard_named
from safewatt_model.site.numbers import Coordinate, NotNegative, Threshold, check_sizes, require

_Height = Annotated[Coordinate, Unit(units.LENGTH)]
_Factor = Annotated[Number, Field(ge=1, le=1_000_000), Unit(units.RATIO)]
_Window = Annotated[Number, Field(ge=1, le=3600), Unit(units.DURATION)]
PEAK_FACTOR = 4.0
# The most that a window can hold of what was earned before it, in periods. An agent's credit is
# 1.15 at most, and the rest is for its clock.
CARRIED_PERIODS = 1.25


class Limit(WithOptionalKeys):
    """The exposure that may not be passed, and where."""

    PHYSICAL_KEYS: ClassVar = ("standard", "margin", "reflections", "floor_reflection")
    OPTIONAL_KEYS = (*PHYSICAL_KEYS, "averaging", "peak_factor")
    HINTS: ClassVar = {
        r"period(_s)?": "period_s belongs under [models.NAME]",
        r"keep_?out.*": "it belongs under [models.NAME]",
        r"exposure|population|category|occupational|public": (
            'that is a part of the standard\'s name, as in "fcc-public"'
        ),
    }

    threshold: Threshold = UNSET
    confidence: Annotated[Number, Field(ge=0.5, lt=1)] = 0.5
    background: Annotated[NotNegative, Unit(units.POWER_DENSITY)] = 0.0
    heights: tuple[_Height, _Height] | None = None
    standard: Name | None = None
    margin: _Factor | None = None
    reflections: _Factor | None = None
    floor_reflection: Annotated[Number, Field(ge=0, le=1)] | None = None  # of the field, at z = 0
    averaging: _Window | None = None  # the limit is on the mean over any such time
    peak_factor: _Factor | None = None

    @field_validator("standard")
    @classmethod
    def _know_standard(cls, name: str | None) -> str | None:
        return name and standard_named(name)

    @field_validator("margin", mode="wrap")
    @classmethod
    def _explain_margin(cls, given: object, check: ValidatorFunctionWrapHandler) -> object:
        try:
            return check(given)
        except ValidationError as invalid:
            if invalid.errors()[0]["type"] != "greater_than_equal":
                raise
        raise ValueError(
            f'{given!r} would raise the limit, which is divided by it; 2 or "3 dB" halves it'
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.standard:
            require(self, "threshold", hint="; give it, or name a standard")
        check_sizes(self, "threshold")
        self.check_room(())
        if self.peak_factor and not self.averaging:
            raise MisplacedError(("peak_factor",), "needs averaging; without it no instant is over")
        if self.heights and self.heights[0] > self.heights[1]:
            raise MisplacedError(("heights",), "must be [lowest, highest]")
        if self.floor_reflection and self.heights and self.heights[0] < 0:
            raise MisplacedError(
                ("heights",), "go under the floor, which floor_reflection puts at 0"
            )
        return self

    def check_room(self, location: Location) -> None:
        if self.background >= self.threshold:
            cause = f"{self.background:g} leaves no room under the threshold, {self.threshold:g}"
            raise MisplacedError((*location, "background"), cause)

    @property
    def headroom(self) -> float:
        """The exposure that the chargers may add to the background."""
        return self.threshold - self.background

    @property
    def instant_factor(self) -> float:
        """How many times the threshold an instant may reach."""
        return float(self.peak_factor or PEAK_FACTOR) if self.averaging else 1.0

    def pulse_factor(self, period_s: float) -> float:
        """Return by how much the mean over a window can pass what the levels in it allow."""
        return 1 + CARRIED_PERIODS * period_s / self.averaging if self.averaging else 1.0

    @property
    def quantile(self) -> float:
        """How many standard deviations of jitter count towards exposure."""
        return NormalDist().inv_cdf(self.confidence)

    def exposure(self, load: float) -> float:
        """Return the exposure at which `load` of the headroom is taken."""
        exposure = self.background + load * self.headroom
        return exposure if load > 1 else min(exposure, self.threshold)  # rounding may pass it

    def clearance_m(self, z: float) -> float:
        """Return the least vertical distance from height `z` to where people can be."""
        return max(self.heights[0] - z, z - self.heights[1], 0.0) if self.heights else 0.0
