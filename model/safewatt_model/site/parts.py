"""The parts of a site, unchecked. The rules that span them, and what is derived, build on this."""

from typing import Annotated, Any, Self

from pydantic import Field, Strict

from safewatt_model.inputs.schema import Entry, Name
from safewatt_model.site.limit import Limit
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
    floor_plan: FloorPlan | None = None

    def varied(self, **changes: Any) -> Self:
        """Return an unchecked copy. The caller answers for what its background has to cover."""
        return super().model_copy(update=changes)

    @property
    def is_physical(self) -> bool:
        """Whether it is in real units: exposure in W/m2, and power in watts."""
        return any(model.is_physical for model in self.models.values())

    def nearest_m(self, charger: Charger) -> float:
        """Return how near a person can come to a charger."""
        return max(self.limit.clearance_m(charger.z), self.model_of(charger).keep_out)

    def model_of(self, charger: Charger) -> Model:
        return self.models[charger.model]
