"""The parts of a site, unchecked. The rules that span them, and what is derived, build on this."""

import math
from typing import Annotated, Any, Self

from pydantic import Field, Strict

from safewatt_model.inputs.schema import Entry, Name
from safewatt_model.physics.harvester import Harvester
from safewatt_model.site.limit import Limit
from safewatt_model.site.measured import MeasuredPower
from safewatt_model.site.model import Model
from safewatt_model.site.places import Charger, Device, FloorPlan, Zone

SITE_VERSION = 1


class SiteParts(Entry):
    version: Annotated[int, Strict(), Field(ge=1)] = SITE_VERSION
    name: Name = "site"
    limit: Limit
    models: dict[Name, Model]
    chargers: tuple[Charger, ...] = ()
    devices: tuple[Device, ...] = ()
    zones: tuple[Zone, ...] = ()
    measured: tuple[MeasuredPower, ...] = ()
    floor_plan: FloorPlan | None = None

    def varied(self, **changes: Any) -> Self:
        """Return an unchecked copy, in which nothing is derived again."""
        return super().model_copy(update=changes)

    @property
    def is_physical(self) -> bool:
        """Whether it is in real units: exposure in W/m2, and power in watts."""
        return any(model.is_physical for model in self.models.values())

    @property
    def has_whole_field(self) -> bool:
        """Whether chargers count at any distance, and not only within their ranges."""
        return self.is_physical

    @property
    def longest_period_s(self) -> float:
        return float(max((model.period_s or 0 for model in self.models.values()), default=0))

    @property
    def is_pulsed(self) -> bool:
        """Whether the limit holds only for the mean. With no pulses, it does at every instant."""
        return self.longest_period_s > 0

    @property
    def pulse_factor(self) -> float:
        return self.limit.pulse_factor(self.longest_period_s)

    def nearest_m(self, charger: Charger) -> float:
        """Return how near a person can come to a charger."""
        return max(self.limit.clearance_m(charger.z), self.model_of(charger).keep_out)

    def drops_m(self, charger: Charger) -> tuple[float, float]:
        """Return how far below a charger people begin and end, as far as that can matter."""
        if self.limit.heights:
            return charger.z - self.limit.heights[1], charger.z - self.limit.heights[0]
        # This far up or down, its peak and its image give less than a side lobe at its own height.
        model = self.model_of(charger)
        far_m = 2 * max(model.range, model.keep_out)
        far_m /= math.sqrt(model.antenna.side_lobes) if model.antenna else 1
        return -far_m, charger.z if model.floor_reflection else far_m

    @property
    def harvester(self) -> Harvester | None:
        """That of every device, if any model names one."""
        curve = next((model.harvester for model in self.models.values() if model.harvester), None)
        return Harvester(curve) if curve else None

    def model_of(self, charger: Charger) -> Model:
        return self.models[charger.model]
