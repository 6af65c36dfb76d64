"""A site: its limit, its models of transmitter, its chargers, devices and zones."""

import math
from collections.abc import Callable, Mapping
from statistics import NormalDist
from typing import Annotated, Any, Self

from pydantic import Field, Strict, field_validator, model_serializer, model_validator
from pydantic_core.core_schema import SerializerFunctionWrapHandler

from safewatt_model import mixing, sizes, units
from safewatt_model.errors import suggestion
from safewatt_model.polygons import Corner, convex_outline, enclosing_circle
from safewatt_model.quantities import UNSET, Physical, Unit, WithUnits, is_unset
from safewatt_model.schema import Entry, MisplacedError, Name, Number
from safewatt_model.standards import STANDARDS

SITE_VERSION = 1
MAX_STEPS = 256
MAX_CORNERS = 64
_LIGHT_M_PER_S = 299_792_458

# Within 50,000 km a double still resolves 10 nm, well under the referee's tolerance for edges.
_Coordinate = Annotated[Number, Field(ge=-50_000_000, le=50_000_000)]
_IN_METRES = Unit(units.LENGTH, is_kept=False)
Metres = Annotated[_Coordinate, _IN_METRES]
# Within these, a board's 32-bit floats hold every quantity that the agent is given.
_SMALLEST, _LARGEST = 1e-30, 1e30
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Threshold = Annotated[Positive, Unit(units.POWER_DENSITY)]

_Height = Annotated[_Coordinate, Unit(units.LENGTH)]
_Factor = Annotated[Number, Field(ge=1, le=1_000_000), Unit(units.RATIO)]
_Watts = Annotated[Number, Field(ge=1e-9, le=1e9), Unit(units.POWER, is_needed=True)]
_Hertz = Annotated[Number, Field(ge=1e6, le=1e12), Unit(units.FREQUENCY, is_needed=True)]
_Gain = Annotated[Number, Field(ge=1e-6, le=1e6), Unit(units.GAIN, is_needed=True)]
_Width = Annotated[Positive, Field(le=360), Unit(units.ANGLE)]
_Wait = Annotated[Positive, Field(le=3600), Unit(units.DURATION)]


def _check_sizes(entry: Entry, *keys: str) -> None:
    for key in keys:
        value = getattr(entry, key)
        if value and not is_unset(value) and not _SMALLEST <= value <= _LARGEST:
            cause = f"{value:g} is outside {_SMALLEST:g} to {_LARGEST:g}; use other units"
            raise MisplacedError((key,), cause)


def _require(entry: Entry, *keys: str, hint: str = "") -> None:
    for key in keys:
        if getattr(entry, key) is None or is_unset(getattr(entry, key)):
            raise MisplacedError((key,), f"is missing{hint}")


class Limit(Physical):
    """The exposure that may not be passed, and where."""

    PHYSICAL_KEYS = ("standard", "margin", "reflections")

    threshold: Threshold = UNSET
    confidence: Annotated[Number, Field(ge=0.5, lt=1)] = 0.5
    background: Annotated[NotNegative, Unit(units.POWER_DENSITY)] = 0.0
    heights: tuple[_Height, _Height] | None = None
    standard: Name | None = None
    margin: _Factor | None = None
    reflections: _Factor | None = None

    @field_validator("standard")
    @classmethod
    def _know_standard(cls, name: str | None) -> str | None:
        if name is not None and name not in STANDARDS:
            # No nearest name is offered: it could be that of a looser limit.
            raise ValueError(f"unknown standard {name!r}; the choices are {', '.join(STANDARDS)}")
        return name

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.standard:
            _require(self, "threshold", hint="; give it, or name a standard")
        _check_sizes(self, "threshold")
        if self.background >= self.threshold:
            cause = f"{self.background:g} leaves no room under the threshold, {self.threshold:g}"
            raise MisplacedError(("background",), cause)
        if self.heights and self.heights[0] > self.heights[1]:
            raise MisplacedError(("heights",), "must be [lowest, highest]")
        return self

    @property
    def headroom(self) -> float:
        """The exposure that the chargers may add to the background."""
        return self.threshold - self.background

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


class Model(Physical):
    """A kind of transmitter. Its power at distance d is alpha / (d + beta)^2, within range."""

    # From these, its site derives alpha, beta, exposure_factor and, if none is given, range.
    PHYSICAL_KEYS = (
        *("eirp", "conducted_power", "gain", "frequency", "beamwidth"),
        *("receiver_gain", "receiver_efficiency"),
    )

    eirp: _Watts | None = None
    conducted_power: _Watts | None = None
    gain: _Gain | None = None
    frequency: _Hertz | None = None
    beamwidth: _Width | None = None
    receiver_gain: _Gain | None = None
    receiver_efficiency: Annotated[Number, Field(ge=1e-6, le=1), Unit(units.RATIO)] | None = None
    alpha: Positive = UNSET
    beta: Annotated[NotNegative, Field(le=1_000_000), _IN_METRES] = UNSET
    range: Annotated[Positive, Field(le=100_000), Unit(units.LENGTH)] = UNSET
    # Nobody comes nearer than this.
    keep_out: Annotated[NotNegative, Field(le=100_000), Unit(units.LENGTH)] = 0.0
    beam_deg: _Width = 360.0
    exposure_factor: Positive = 1.0
    jitter_alpha: NotNegative = 0.0
    jitter_beta: Annotated[NotNegative, Field(le=1_000_000), _IN_METRES] = 1.0
    levels: tuple[Annotated[Number, Field(ge=0, le=1)], ...] | None = None
    lease_s: _Wait | None = None
    cutoff_s: _Wait = 1.0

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
            _require(self, "alpha", hint="; give alpha, beta and range, or eirp and frequency")
            _require(self, "beta", "range")
        elif self.eirp and (self.conducted_power or self.gain):
            key = "gain" if self.gain else "conducted_power"
            raise MisplacedError((key,), "cannot go with eirp, which includes the antenna's gain")
        elif self.conducted_power:
            _require(self, "gain", "frequency", hint="; conducted_power needs it")
        else:
            hint = "; a model from a datasheet needs eirp and frequency, and no alpha"
            _require(self, "eirp", "frequency", hint=hint)
        _check_sizes(self, "alpha", "exposure_factor", "jitter_alpha")
        if self.range < 0.001:
            raise MisplacedError(("range",), f"must be at least 0.001 m, not {self.range:g}")
        return self

    @property
    def is_physical(self) -> bool:
        """Whether it is given by its datasheet, in real units."""
        return any(getattr(self, key) for key in self.PHYSICAL_KEYS)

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


class Charger(Entry):
    """A transmitter at a place."""

    id: Name
    x: Metres
    y: Metres
    z: Metres = 0.0
    heading_deg: Annotated[Number, Field(ge=-3600, le=3600), Unit(units.ANGLE, is_kept=False)] = 0.0
    model: Name = "default"
    driver: Name | None = None


class Device(WithUnits):
    """Something that wants power."""

    id: Name
    x: Metres
    y: Metres
    z: Metres = 0.0
    weight: Annotated[NotNegative, Field(le=1_000_000_000_000)] = 1.0
    energy: Annotated[NotNegative, Unit(units.ENERGY)] | None = None
    deadline_s: Annotated[NotNegative, Unit(units.DURATION)] | None = None
    least_power: Annotated[Positive, Unit(units.POWER)] | None = None
    # More than this adds no utility.
    useful_power: Annotated[Positive, Unit(units.POWER)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.is_demanding:
            _check_sizes(self, "least_power", "useful_power")
        return self

    @property
    def is_demanding(self) -> bool:
        """Whether its power matters by itself, and not only as a term of the utility."""
        return self.least_power is not None or self.useful_power is not None


class Zone(WithUnits):
    """A point, circle or convex polygon with a threshold of its own. Its edge is a part of it."""

    id: Name
    threshold: Threshold
    x: Metres | None = None
    y: Metres | None = None
    radius: Annotated[NotNegative, Field(le=100_000), _IN_METRES] = 0.0
    corners: Annotated[tuple[tuple[Metres, Metres], ...], Field(max_length=MAX_CORNERS)] | None = (
        None
    )

    @field_validator("corners")
    @classmethod
    def _straighten(cls, corners: tuple[Corner, ...] | None) -> tuple[Corner, ...] | None:
        return None if corners is None else convex_outline(corners)

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_sizes(self, "threshold")
        for key, value in (("x", self.x), ("y", self.y), ("radius", self.radius or None)):
            if self.corners and value is not None:
                raise MisplacedError((key,), "cannot go with corners; give a circle or a polygon")
            if not self.corners and value is None and key != "radius":
                raise MisplacedError((key,), "is missing; a zone needs x and y, or corners")
        return self

    @property
    def outline(self) -> tuple[Corner, ...]:
        """The corners, counter-clockwise. A circle or a point has none."""
        return self.corners or ()

    @property
    def circle(self) -> tuple[float, float, float]:
        """The x, y and radius of a circle that encloses the zone."""
        if self.x is None or self.y is None:
            return enclosing_circle(self.outline)
        return self.x, self.y, self.radius


class FloorPlan(Entry):
    """A picture to draw maps over. No proof depends on it."""

    image: Name  # a path from the site file's folder
    x: tuple[Metres, Metres]  # of its left and right edges
    y: tuple[Metres, Metres]  # of its bottom and top edges

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, (low, high) in (("x", self.x), ("y", self.y)):
            if low >= high:
                raise MisplacedError((key,), "must be [lowest, highest]")
        return self


class Site(Entry):
    """All that a site file says. In real units, it also holds the numbers that follow."""

    version: Annotated[int, Strict(), Field(ge=1)] = SITE_VERSION
    name: Name = "site"
    limit: Limit
    models: dict[Name, Model]
    chargers: tuple[Charger, ...] = ()
    devices: tuple[Device, ...] = ()
    zones: tuple[Zone, ...] = ()
    floor_plan: FloorPlan | None = None

    @model_validator(mode="before")
    @classmethod
    def _check_first(cls, given: object) -> object:
        if not isinstance(given, Mapping):
            return given
        sizes.check_counts(given)
        return {key: value for key, value in given.items() if key != "$schema"}

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.check_entries()
        if self.is_physical:
            from safewatt_model.physics import derived  # late, since it needs scipy

            written = self._with_each(WithUnits.as_written)
            mixing.check_physical(written)
            vars(self).update(derived(written))
        else:
            mixing.check_plain(self)
        self.check_room()
        sizes.check_crowding(self)
        return self

    @model_serializer(mode="wrap")
    def _dump(self, dump: SerializerFunctionWrapHandler) -> Any:
        """Dump what was written, so that loading it again counts nothing twice."""
        site = self._with_each(WithUnits.spelt)
        if self.is_physical:
            site = site.varied(devices=tuple(device.spelt() for device in self.devices))
        return dump(site)

    def _with_each(self, change: Callable[[WithUnits], WithUnits]) -> Self:
        return self.varied(
            limit=change(self.limit),
            models={name: change(model) for name, model in self.models.items()},
            zones=tuple(map(change, self.zones)),
        )

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """In real units, derive the numbers again if they could otherwise count too little."""
        copy = super().model_copy(update=update, deep=deep)
        changed = set(update or ())
        if copy.is_physical and (
            changed & {"limit", "models", "zones"}
            or ("chargers" in changed and not set(copy.chargers) <= set(self.chargers))
        ):
            return self.model_validate(dict(copy))
        return copy

    def varied(self, **changes: Any) -> Self:
        """Return an unchecked copy. The caller answers for what its background has to cover."""
        return super().model_copy(update=changes)

    def check_entries(self) -> None:
        if not self.chargers:
            raise MisplacedError(("chargers",), "there are no chargers; a site needs at least one")
        _check_ids("chargers", self.chargers)
        _check_ids("devices", self.devices)
        _check_ids("zones", self.zones)
        device_places = {(device.x, device.y, device.z) for device in self.devices}
        for index, charger in enumerate(self.chargers):
            if charger.model not in self.models:
                cause = f"unknown model {charger.model!r}{suggestion(charger.model, self.models)}"
                raise MisplacedError(("chargers", index, "model"), cause)
            if self.model_of(charger).frequency:
                self._check_far_field(charger)
            else:
                self._check_finite(charger, (charger.x, charger.y, charger.z) in device_places)

    def check_room(self) -> None:
        background = self.limit.background
        if background >= self.limit.threshold:
            cause = f"{background:g} leaves no room under the threshold, {self.limit.threshold:g}"
            raise MisplacedError(("limit", "background"), cause)
        for index, zone in enumerate(self.zones):
            if zone.threshold <= background:
                cause = f"{zone.threshold:g} leaves no room over the background, {background:g}"
                raise MisplacedError(("zones", index, "threshold"), cause)

    def _check_finite(self, charger: Charger, is_on_a_device: bool) -> None:
        model = self.models[charger.model]
        nearest_m = 0.0 if is_on_a_device else self.nearest_m(charger)
        for key in ("beta", "jitter_beta") if model.jitter_alpha else ("beta",):
            if nearest_m + getattr(model, key) < 1e-4:
                remedy = "give keep_out, or limit.heights below it"
                remedy = "move the device on it" if is_on_a_device else remedy
                cause = f"the field has no bound at charger {charger.id!r}; raise this, or {remedy}"
                raise MisplacedError(("models", charger.model, key), cause)

    def _check_far_field(self, charger: Charger) -> None:
        nearest_m, near_field_m = self.nearest_m(charger), self.model_of(charger).near_field_m
        if nearest_m < near_field_m:
            trouble = (
                f"come within {nearest_m:g} m of charger {charger.id!r}, and its near field, "
                f"which is not modelled, reaches {near_field_m:.3g} m"
                if nearest_m
                else f"touch charger {charger.id!r}, at a height of {charger.z:g} m"
            )
            cause = f"people can {trouble}; say how near they come, here or by limit.heights"
            raise MisplacedError(("models", charger.model, "keep_out"), cause)

    @property
    def is_physical(self) -> bool:
        """Whether it is in real units: exposure in W/m2, and power in watts."""
        return any(model.is_physical for model in self.models.values())

    def nearest_m(self, charger: Charger) -> float:
        """Return how near a person can come to a charger."""
        return max(self.limit.clearance_m(charger.z), self.model_of(charger).keep_out)

    def model_of(self, charger: Charger) -> Model:
        return self.models[charger.model]


def _check_ids(key: str, entries: tuple[Charger | Device | Zone, ...]) -> None:
    seen: set[str] = set()
    for index, entry in enumerate(entries):
        if entry.id in seen:
            raise MisplacedError((key, index, "id"), f"the id {entry.id!r} is repeated")
        seen.add(entry.id)
