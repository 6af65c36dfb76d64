"""A view of a fleet as the page's script takes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from safewatt.pages.map.data import floor_picture, map_data
from safewatt_broker.control.live_view import View
from safewatt_broker.monitoring.status import MEANINGS
from safewatt_model.site import Site


@dataclass(frozen=True)
class Scenery:
    """What a site file adds to the map. A deployed fleet's record has little but its chargers."""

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
        "map": map_data(site, scenery.picture if scenery else None),
        "meanings": MEANINGS,
    }


def state_data(view: View) -> dict[str, Any]:
    emitted: Sequence[float | None] = view.emitted or [None] * len(view.chargers)
    return {
        "link": view.link,
        "halt": {"number": view.halt.number, "is_stopped": view.halt.is_stopped},
        "unconfirmed": view.unconfirmed,
        "strangers": view.strangers,
        "chargers": [
            vars(status) | {"last_level": last_level, "emitted": power}
            for status, last_level, power in zip(
                view.chargers, view.last_levels, emitted, strict=True
            )
        ],
    }
