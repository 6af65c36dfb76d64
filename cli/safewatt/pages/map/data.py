"""A site as the map's script takes it."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from safewatt.pages.map.floor_plan import as_data_url
from safewatt.pages.unit_labels import exposure_unit, power_unit
from safewatt_model.inputs.errors import InputError
from safewatt_model.site import Device, Limit, Model, Site, Zone

MapData = dict[str, Any]
Point = tuple[float, float]

_DEVICE_DEFAULTS = {
    key: field.default for key, field in Device.model_fields.items() if not field.is_required()
}


def map_data(site: Site, picture: str | None = None) -> MapData:
    """Describe a site, over the `picture` that `floor_picture` gave. Lists keep their order."""
    limit, plan = site.limit, site.floor_plan
    model_numbers = {name: number for number, name in enumerate(site.models)}
    used = {charger.model for charger in site.chargers}
    return {
        "quantity": "Exposure",
        "reference": "the limit",
        "is_limit": True,
        "unit": exposure_unit(site),
        "power_unit": power_unit(site),
        "threshold": limit.threshold,
        "background": limit.background,
        "models": [
            {
                "name": name,
                "alpha": model.exposure_factor * model.alpha,
                "jitter_alpha": model.exposure_factor * model.jitter_alpha * limit.quantile,
                **_values(
                    model, "beta", "jitter_beta", "range", "keep_out", "beam_deg", "served_deg"
                ),
                **_values(model, "floor_reflection"),
                **({"antenna": model.antenna.envelope[:3]} if model.antenna else {}),
            }
            for name, model in site.models.items()
        ],
        "chargers": [
            # Not the driver, whose URL may hold an address or a secret.
            _values(charger, "id", "x", "y", "z", "heading_deg")
            | {"model": model_numbers[charger.model], "clearance_m": limit.clearance_m(charger.z)}
            | (
                {"tilt_deg": charger.tilt_deg, "drops_m": site.drops_m(charger)}
                if site.model_of(charger).is_shaped
                else {}
            )
            for charger in site.chargers
        ],
        "devices": [_values(device, "id", "x", "y", *_given(device)) for device in site.devices],
        "zones": [_values(zone, *Zone.model_fields) for zone in site.zones],
        "floor_plan": {"url": picture, "x": plan.x, "y": plan.y} if plan and picture else None,
        "extent": extent(_places(site), max(_glow_m(site.models[name], limit) for name in used)),
    }


def floor_picture(site: Site, site_path: Path) -> str | None:
    """Read the site's floor plan, if it has one. Raises InputError."""
    if (path := floor_plan_path(site, site_path)) is None:
        return None
    try:
        return as_data_url(path)
    except InputError as error:
        raise InputError(site_path, "floor_plan, image", f"{str(path)!r} {error.cause}") from None


def floor_plan_path(site: Site, site_path: Path) -> Path | None:
    plan = site.floor_plan
    return site_path.parent / plan.image.replace("\\", "/") if plan else None


def extent(places: Iterable[Point], least_margin_m: float) -> list[float]:
    """Return the left, bottom, right and top of a first view of `places`."""
    xs, ys = zip(*places, strict=True)
    margin_m = max(least_margin_m, (max(xs) - min(xs)) / 20, (max(ys) - min(ys)) / 20)
    return [min(xs) - margin_m, min(ys) - margin_m, max(xs) + margin_m, max(ys) + margin_m]


def _glow_m(model: Model, limit: Limit) -> float:
    """Return how far a charger is worth seeing: to where it alone takes a quarter of the limit."""
    strength = model.exposure_factor * model.alpha / (1 + (model.floor_reflection or 0)) ** 2
    quarter_m = math.sqrt(4 * strength / limit.headroom) - model.beta
    return min(max(quarter_m, model.range / 50), 1.05 * model.range)


def _values(entry: object, *keys: str) -> dict[str, Any]:
    """Unlike `model_dump`, give a quantity as its number, and not as it was written."""
    return {key: value for key in keys if (value := getattr(entry, key)) is not None}


def _given(device: Device) -> list[str]:
    return [key for key, default in _DEVICE_DEFAULTS.items() if getattr(device, key) != default]


def _places(site: Site) -> list[Point]:
    places = [(each.x, each.y) for each in site.chargers]
    places += [(each.x, each.y) for each in site.devices]
    for zone in site.zones:
        x, y, radius = zone.circle
        places += zone.outline or [(x - radius, y - radius), (x + radius, y + radius)]
    if plan := site.floor_plan:
        places += zip(plan.x, plan.y, strict=True)
    return places
