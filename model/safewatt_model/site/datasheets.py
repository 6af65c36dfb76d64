"""From a datasheet and a standard to the plain numbers that the proofs use.

Exposure comes out in W/m2, and the power that devices receive in watts.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from safewatt_model.inputs.quantities import is_unset
from safewatt_model.inputs.schema import MisplacedError
from safewatt_model.physics.standards import STANDARDS
from safewatt_model.physics.tail import Source
from safewatt_model.site.limit import Limit
from safewatt_model.site.model import Model
from safewatt_model.site.parts import SiteParts
from safewatt_model.site.size_limits import check_crowding

# A default range ends where a charger is down to both of these, unless that crowds it.
_FAINT_SHARE = 0.001  # of the limit
_FAINT_POWER_W = 10e-6
_RANGE_M = (1.0, 1000.0)
_NEIGHBOURS = 32  # each costs an agent memory and time


def derived(site: SiteParts) -> dict[str, Any]:
    """Return the limit, models and zones of a site as it was written, with their numbers."""
    limit, margin = site.limit, site.limit.margin or 1.0
    weights = weights_of(site)
    models = {name: _in_numbers(model, limit, weights[name]) for name, model in site.models.items()}
    threshold = max(_densities(site).values()) / margin
    zones = tuple(zone.with_derived(threshold=zone.threshold / margin) for zone in site.zones)
    strictest = min([threshold, *(zone.threshold for zone in zones)])
    limit = limit.with_derived(threshold=threshold, background=other_sources(site))
    return {"limit": limit, "models": _with_default_ranges(site, models, strictest), "zones": zones}


def weights_of(site: SiteParts) -> dict[str, float]:
    """Return what a W/m2 from each model counts as, so that they add as shares of their limits.

    The loosest limit is the yardstick. So exposure is never less than the plain sum, and a
    threshold that is given as a density holds too.
    """
    densities = _densities(site)
    loosest = max(densities.values())
    return {name: loosest / density for name, density in densities.items()}


def other_sources(site: SiteParts) -> float:
    """Return the background that was given, as if at the frequency with the strictest limit."""
    return site.limit.as_written().background * max(weights_of(site).values())


def sources_of(site: SiteParts) -> Iterator[Source]:
    for charger in site.chargers:
        model, clearance_m = site.model_of(charger), site.limit.clearance_m(charger.z)
        strength = model.alpha * model.exposure_factor
        yield Source.of(charger.x, charger.y, strength, model.range, clearance_m, model.keep_out)


def _densities(site: SiteParts) -> dict[str, float]:
    """Return the limit at each model's frequency."""
    if not site.limit.standard:
        return dict.fromkeys(site.models, site.limit.threshold)
    densities = {}
    for name, model in site.models.items():
        try:
            densities[name] = STANDARDS[site.limit.standard].density(model.frequency or 0)
        except ValueError as error:
            raise MisplacedError(("models", name, "frequency"), str(error)) from None
    return densities


def _in_numbers(model: Model, limit: Limit, weight: float) -> Model:
    """Density is EIRP / (4 pi d^2). By Friis, a device takes in what falls on its aperture."""
    aperture_m2 = (model.receiver_gain or 1.0) * model.wavelength_m**2 / (4 * math.pi)
    aperture_m2 *= model.receiver_efficiency or 1.0
    # The most in any direction: the top of the envelope, and an image that is as near and in phase.
    most = (model.antenna and model.antenna.excess) or 1.0
    if limit.floor_reflection:
        model = model.with_derived(floor_reflection=limit.floor_reflection)
        most *= (1 + limit.floor_reflection) ** 2
    return model.with_derived(
        alpha=model.eirp_w / (4 * math.pi) * aperture_m2,
        beta=0.0,
        exposure_factor=weight * most * (limit.reflections or 1.0) / aperture_m2,
    )


def _with_default_ranges(
    site: SiteParts, models: Mapping[str, Model], strictest: float
) -> dict[str, Model]:
    """Return the models with a range for each that has none."""
    ranged = dict(models)
    unranged = {name: model for name, model in models.items() if is_unset(model.range)}
    if not unranged:
        return ranged
    shortest = {name: model.with_derived(range=_RANGE_M[0]) for name, model in unranged.items()}
    check_crowding(site.varied(models={**models, **shortest}))  # a heap is slow to search
    places = np.array([(charger.x, charger.y) for charger in site.chargers])
    clearances_m = np.array([site.limit.clearance_m(charger.z) for charger in site.chargers])
    users: dict[str, list[int]] = {name: [] for name in models}
    for index, charger in enumerate(site.chargers):
        users[charger.model].append(index)
    # Ranges of under half the way to one charger too many keep to that count.
    spare_m = KDTree(places).query(places, [_NEIGHBOURS + 2])[0][:, 0] / 2 - 0.001
    for name, model in unranged.items():
        nearest_m = clearances_m[users[name]].max(initial=model.keep_out)
        range_m = spare_m[users[name]].min(initial=_faint_m(model, strictest))
        range_m = np.clip(max(range_m, 1.5 * nearest_m), *_RANGE_M)
        ranged[name] = model.with_derived(range=math.floor(range_m * 10) / 10)
    return ranged


def _faint_m(model: Model, threshold: float) -> float:
    exposure = model.alpha * model.exposure_factor
    return math.sqrt(max(exposure / (_FAINT_SHARE * threshold), model.alpha / _FAINT_POWER_W))
