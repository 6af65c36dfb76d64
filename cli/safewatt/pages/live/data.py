"""A view of a fleet as the page's script takes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from safewatt.pages.map.data import floor_picture, map_data
from safewatt.pages.unit_labels import power_unit
from safewatt_broker.control.live_view import View
from safewatt_broker.monitoring.status import MEANINGS
from safewatt_model.site import Site
from safewatt_model.site.averaging import span_of
from safewatt_model.why.supply import supply_in_words


@dataclass(frozen=True)
class Scenery:
    """What a site file adds to the map. A deployed fleet's record has no floor plan."""

    site: Site
    picture: str | None

    @classmethod
    def of(cls, site: Site, site_path: Path) -> "Scenery":
        return cls(site, floor_picture(site, site_path))


def site_data(view: View, scenery: Scenery | None) -> dict[str, Any]:
    site = view.site
    if scenery and view.emitted is None:
        site = scenery.site.varied(limit=site.limit, models=site.models, chargers=site.chargers)
    return {
        "name": site.name,
        "is_simulated": view.emitted is not None,
        "span": span_of(site) if site.is_pulsed else None,
        "map": map_data(site, scenery.picture if scenery else None),
        "meanings": MEANINGS,
    }


def state_data(view: View) -> dict[str, Any]:
    emitted: Sequence[float | None] = view.emitted or [None] * len(view.chargers)
    explanation, supply = view.explanation, view.explanation.devices
    unit = power_unit(view.site)
    return {
        "devices": supply_in_words(supply, unit) if supply and supply["count"] else None,
        "warnings": explanation.warnings,
        "link": view.link,
        "halt": {"number": view.halt.number, "is_stopped": view.halt.is_stopped},
        "unconfirmed": view.unconfirmed,
        "strangers": view.strangers,
        "chargers": [
            vars(status)
            | {"last_level": last_level, "emitted": power, "why": explanation.why.get(status.id)}
            for status, last_level, power in zip(
                view.chargers, view.last_levels, emitted, strict=True
            )
        ],
    }
