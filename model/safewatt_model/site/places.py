"""What has a place in a site: chargers, devices, zones and the floor plan."""

from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from safewatt_model.inputs import units
from safewatt_model.inputs.quantities import Unit, WithUnits
from safewatt_model.inputs.schema import Entry, MisplacedError, Name, Number
from safewatt_model.physics.harvester import Harvester
from safewatt_model.site.numbers import (
    IN_METRES,
    Metres,
    NotNegative,
    Positive,
    Threshold,
    check_sizes,
)
from safewatt_model.site.polygons import Corner, convex_outline, enclosing_circle

MAX_CORNERS = 64


class Charger(Entry):
    """A transmitter at a place."""

    id: Name
    x: Metres
    y: Metres
    z: Metres = 0.0
    heading_deg: Annotated[Number, Field(ge=-3600, le=3600), Unit(units.ANGLE, is_kept=False)] = 0.0
    model: Name = "default"
    driver: Name | None = None
    # Down from the horizon.
    tilt_deg: Annotated[Number, Field(ge=-90, le=90), Unit(units.ANGLE, is_kept=False)] = 0.0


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
            check_sizes(self, "least_power", "useful_power")
        return self

    @property
    def is_demanding(self) -> bool:
        """Whether its power matters by itself, and not only as a term of the utility."""
        return self.least_power is not None or self.useful_power is not None

    @property
    def has_task(self) -> bool:
        return self.energy is not None and self.deadline_s is not None

    def behind(self, harvester: Harvester) -> Self:
        """Return the device with its least and useful power as what must reach its harvester."""
        needs = {"least_power": self.least_power, "useful_power": self.useful_power}
        return self.model_copy(update={key: harvester.rf_w(dc) for key, dc in needs.items() if dc})


class Zone(WithUnits):
    """A point, circle or convex polygon with a threshold of its own. Its edge is a part of it."""

    id: Name
    threshold: Threshold
    x: Metres | None = None
    y: Metres | None = None
    radius: Annotated[NotNegative, Field(le=100_000), IN_METRES] = 0.0
    corners: Annotated[tuple[tuple[Metres, Metres], ...], Field(max_length=MAX_CORNERS)] | None = (
        None
    )

    @field_validator("corners")
    @classmethod
    def _straighten(cls, corners: tuple[Corner, ...] | None) -> tuple[Corner, ...] | None:
        return None if corners is None else convex_outline(corners)

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_sizes(self, "threshold")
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
