"""A site: its limit, its models of transmitter, its chargers, devices and zones."""

from statistics import NormalDist
from typing import Annotated, Self

from pydantic import Field, Strict, field_validator, model_validator

from safewatt_model.errors import suggestion
from safewatt_model.polygons import Corner, convex_outline, enclosing_circle
from safewatt_model.schema import Entry, MisplacedError, Name, Number

SITE_VERSION = 1
MAX_STEPS = 256
MAX_CORNERS = 64

# Within 50,000 km a double still resolves 10 nm, well under the referee's tolerance for edges.
Metres = Annotated[Number, Field(ge=-50_000_000, le=50_000_000)]
# Within these, a board's 32-bit floats hold every quantity that the agent is given.
_SMALLEST, _LARGEST = 1e-30, 1e30
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]


def _check_sizes(entry: Entry, *keys: str) -> None:
    for key in keys:
        value = getattr(entry, key)
        if value and not _SMALLEST <= value <= _LARGEST:
            cause = f"{value:g} is outside {_SMALLEST:g} to {_LARGEST:g}; use other units"
            raise MisplacedError((key,), cause)


class Limit(Entry):
    """The exposure that may not be passed, and where."""

    threshold: Positive
    confidence: Annotated[Number, Field(ge=0.5, lt=1)] = 0.5
    background: NotNegative = 0.0
    heights: tuple[Metres, Metres] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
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


class Model(Entry):
    """A kind of transmitter. Its power at distance d is alpha / (d + beta)^2, within range."""

    alpha: Positive
    beta: Annotated[NotNegative, Field(le=1_000_000)]
    range: Annotated[Positive, Field(le=100_000)]
    keep_out: Annotated[NotNegative, Field(le=100_000)] = 0.0  # nobody comes nearer than this
    beam_deg: Annotated[Positive, Field(le=360)] = 360.0
    exposure_factor: Positive = 1.0
    jitter_alpha: NotNegative = 0.0
    jitter_beta: Annotated[NotNegative, Field(le=1_000_000)] = 1.0
    levels: tuple[Annotated[Number, Field(ge=0, le=1)], ...] | None = None
    lease_s: Annotated[Positive, Field(le=3600)] | None = None
    cutoff_s: Annotated[Positive, Field(le=3600)] = 1.0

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
        _check_sizes(self, "alpha", "exposure_factor", "jitter_alpha")
        if self.range < 0.001:
            raise MisplacedError(("range",), f"must be at least 0.001 m, not {self.range:g}")
        return self


class Charger(Entry):
    """A transmitter at a place."""

    id: Name
    x: Metres
    y: Metres
    z: Metres = 0.0
    heading_deg: Annotated[Number, Field(ge=-3600, le=3600)] = 0.0
    model: Name = "default"
    driver: Name | None = None


class Device(Entry):
    """Something that wants power."""

    id: Name
    x: Metres
    y: Metres
    z: Metres = 0.0
    weight: Annotated[NotNegative, Field(le=1_000_000_000_000)] = 1.0
    energy: NotNegative | None = None
    deadline_s: NotNegative | None = None
    least_power: Positive | None = None
    useful_power: Positive | None = None  # more than this adds no utility

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.is_demanding:
            _check_sizes(self, "least_power", "useful_power")
        return self

    @property
    def is_demanding(self) -> bool:
        """Whether its power matters by itself, and not only as a term of the utility."""
        return self.least_power is not None or self.useful_power is not None


class Zone(Entry):
    """A point, circle or convex polygon with a threshold of its own. Its edge is a part of it."""

    id: Name
    threshold: Positive
    x: Metres | None = None
    y: Metres | None = None
    radius: Annotated[NotNegative, Field(le=100_000)] = 0.0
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
    """All that a site file says."""

    version: Annotated[int, Strict(), Field(ge=1)] = SITE_VERSION
    name: Name = "site"
    limit: Limit
    models: dict[Name, Model]
    chargers: tuple[Charger, ...] = ()
    devices: tuple[Device, ...] = ()
    zones: tuple[Zone, ...] = ()
    floor_plan: FloorPlan | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.chargers:
            raise MisplacedError(("chargers",), "there are no chargers; a site needs at least one")
        _check_ids("chargers", self.chargers)
        _check_ids("devices", self.devices)
        _check_ids("zones", self.zones)
        for index, zone in enumerate(self.zones):
            if zone.threshold <= (background := self.limit.background):
                cause = f"{zone.threshold:g} leaves no room over the background, {background:g}"
                raise MisplacedError(("zones", index, "threshold"), cause)
        device_places = {(device.x, device.y, device.z) for device in self.devices}
        for index, charger in enumerate(self.chargers):
            if charger.model not in self.models:
                cause = f"unknown model {charger.model!r}{suggestion(charger.model, self.models)}"
                raise MisplacedError(("chargers", index, "model"), cause)
            self._check_finite(charger, (charger.x, charger.y, charger.z) in device_places)
        return self

    def _check_finite(self, charger: Charger, is_on_a_device: bool) -> None:
        model = self.models[charger.model]
        nearest_m = 0.0 if is_on_a_device else self.limit.clearance_m(charger.z)
        for key in ("beta", "jitter_beta") if model.jitter_alpha else ("beta",):
            if nearest_m + getattr(model, key) < 1e-4:
                remedy = "move the device on it" if is_on_a_device else "set limit.heights below it"
                cause = f"the field has no bound at charger {charger.id!r}; raise this, or {remedy}"
                raise MisplacedError(("models", charger.model, key), cause)

    def model_of(self, charger: Charger) -> Model:
        return self.models[charger.model]


def _check_ids(key: str, entries: tuple[Charger | Device | Zone, ...]) -> None:
    seen: set[str] = set()
    for index, entry in enumerate(entries):
        if entry.id in seen:
            raise MisplacedError((key, index, "id"), f"the id {entry.id!r} is repeated")
        seen.add(entry.id)
