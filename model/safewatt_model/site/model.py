"""A site's `[models.NAME]`, in plain numbers or from a datasheet."""

import math
from collections.abc import Mapping
from typing import Annotated, ClassVar, Self

from pydantic import Field, field_validator, model_validator

from safewatt_model.inputs import units
from safewatt_model.inputs.quantities import UNSET, Unit, WithOptionalKeys
from safewatt_model.inputs.schema import MisplacedError, Number
from safewatt_model.site.antenna import Antenna, with_pattern_fitted
from safewatt_model.site.harvester import Curve
from safewatt_model.site.numbers import (
    IN_METRES,
    NotNegative,
    Positive,
    check_sizes,
    require,
)

MAX_STEPS = 256
_LIGHT_M_PER_S = 299_792_458

_Watts = Annotated[Number, Field(ge=1e-9, le=1e9), Unit(units.POWER, is_needed=True)]
_Hertz = Annotated[Number, Field(ge=1e6, le=1e12), Unit(units.FREQUENCY, is_needed=True)]
_Gain = Annotated[Number, Field(ge=1e-6, le=1e6), Unit(units.GAIN, is_needed=True)]
_Width = Annotated[Positive, Field(le=360), Unit(units.ANGLE)]
_Wait = Annotated[Positive, Field(le=3600), Unit(units.DURATION)]


class Model(WithOptionalKeys):
    """A kind of transmitter. Its power at distance d is alpha / (d + beta)^2, within range."""

    # From these, its site derives alpha, beta, exposure_factor and, if none is given, range.
    PHYSICAL_KEYS: ClassVar = (
        *("eirp", "conducted_power", "gain", "frequency", "beamwidth"),
        *("receiver_gain", "receiver_efficiency", "antenna", "harvester", "floor_reflection"),
    )
    OPTIONAL_KEYS = (*PHYSICAL_KEYS, "period_s")
    HINTS: ClassVar = {
        r"erp(_.*)?": 'an ERP is less than the EIRP; give it as conducted_power, with gain "0 dBd"',
        r"((tx|max|output|transmit)_)?power(_.*)?": "give eirp, or else conducted_power and gain",
        r"antenna_gain.*": 'give gain, such as "8 dBi", with conducted_power; eirp includes it',
        r".*(distance|clearance|separation).*": "the nearest that people come is keep_out",
        r"heights|margin|reflections|standard|threshold": "it belongs under [limit]",
        r"averaging|peak_factor": "it belongs under [limit]",
    }

    eirp: _Watts | None = None
    conducted_power: _Watts | None = None
    gain: _Gain | None = None
    frequency: _Hertz | None = None
    beamwidth: _Width | None = None
    receiver_gain: _Gain | None = None
    receiver_efficiency: Annotated[Number, Field(ge=1e-6, le=1), Unit(units.RATIO)] | None = None
    antenna: Antenna | None = None
    harvester: Curve | None = None
    # Derived from the limit's, since exposure_factor depends on it and the two must stay together.
    floor_reflection: Annotated[Number, Field(ge=0, le=1)] | None = None
    alpha: Positive = UNSET
    beta: Annotated[NotNegative, Field(le=1_000_000), IN_METRES] = UNSET
    range: Annotated[Positive, Field(le=100_000), Unit(units.LENGTH)] = UNSET
    # Nobody comes nearer than this.
    keep_out: Annotated[NotNegative, Field(le=100_000), Unit(units.LENGTH)] = 0.0
    beam_deg: _Width = 360.0
    exposure_factor: Positive = 1.0
    jitter_alpha: NotNegative = 0.0
    jitter_beta: Annotated[NotNegative, Field(le=1_000_000), IN_METRES] = 1.0
    levels: tuple[Annotated[Number, Field(ge=0, le=1)], ...] | None = None
    lease_s: _Wait | None = None
    cutoff_s: _Wait = 1.0
    period_s: Annotated[Number, Field(ge=0.1, le=1800), Unit(units.DURATION)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _fit_pattern(cls, given: object) -> object:
        return with_pattern_fitted(given) if isinstance(given, Mapping) else given

    @field_validator("antenna", mode="before")
    @classmethod
    def _explain_antenna(cls, given: object) -> object:
        if isinstance(given, str):
            raise ValueError(
                'must be { file = "a.msi" }, or { horizontal = "96 deg", vertical = "62 deg" }; '
                'a gain such as "8 dBi" is given as gain, with conducted_power'
            )
        return given

    @field_validator("levels", mode="before")
    @classmethod
    def _spread_levels(cls, levels: object) -> object:
        if isinstance(levels, float) and levels.is_integer():
            levels = int(levels)
        if type(levels) is int and 2 <= levels <= MAX_STEPS:
            return [step / (levels - 1) for step in range(levels)]
        if levels is None or (isinstance(levels, list | tuple) and len(levels) <= MAX_STEPS):
            return levels
        raise ValueError(
            f"must be a count from 2 to {MAX_STEPS}, or a list of that many fractions at most, "
            f"not {levels!r:.60}"
        )

    @field_validator("levels")
    @classmethod
    def _add_off(cls, levels: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if levels is not None and not any(levels):
            raise ValueError("needs a fraction above 0")
        return levels and tuple(sorted({0.0, *levels}))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.is_physical:
            require(self, "alpha", hint="; give alpha, beta and range, or eirp and frequency")
            require(self, "beta", "range")
        elif self.eirp and (self.conducted_power or self.gain):
            key = "gain" if self.gain else "conducted_power"
            raise MisplacedError((key,), "cannot go with eirp, which includes the antenna's gain")
        elif self.conducted_power:
            require(self, "gain", "frequency", hint="; conducted_power needs it")
        else:
            hint = "; a model from a datasheet needs eirp and frequency, and no alpha"
            require(self, "eirp", "frequency", hint=hint)
        for key, rival in (("beamwidth", "antenna"), ("receiver_efficiency", "harvester")):
            if getattr(self, key) and getattr(self, rival):
                raise MisplacedError((key,), f"cannot go with {rival}, which takes its place")
        check_sizes(self, "alpha", "exposure_factor", "jitter_alpha")
        if self.period_s and self.levels not in (None, (0, 1)):
            raise MisplacedError(("period_s",), "is for on and off alone; give levels = 2")
        if self.range < 0.001:
            raise MisplacedError(("range",), f"must be at least 0.001 m, not {self.range:g}")
        return self

    @property
    def is_physical(self) -> bool:
        """Whether it is given by its datasheet, in real units."""
        return any(getattr(self, key) for key in self.PHYSICAL_KEYS)

    @property
    def steps(self) -> tuple[float, ...] | None:
        """The levels that can be chosen for it; None for any. A duty cycle can be any."""
        return None if self.period_s else self.levels

    @property
    def is_shaped(self) -> bool:
        """Whether exposure from it depends on the direction."""
        return bool(self.antenna or self.floor_reflection)

    @property
    def eirp_w(self) -> float:
        return self.eirp or (self.conducted_power or 0.0) * (self.gain or 1.0)

    @property
    def wavelength_m(self) -> float:
        return _LIGHT_M_PER_S / self.frequency if self.frequency else 0.0

    @property
    def near_field_m(self) -> float:
        """The reach of the reactive near field, in which power does not follow 1 / d^2."""
        return self.wavelength_m / (2 * math.pi)

    @property
    def served_deg(self) -> float:
        """The sector in which devices get power. That in which exposure counts is `beam_deg`."""
        return self.beamwidth or self.beam_deg
