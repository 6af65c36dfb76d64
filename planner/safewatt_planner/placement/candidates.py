"""The places at which a site could have chargers."""

import math
from collections.abc import Iterator
from itertools import count, product

import numpy as np
from scipy.spatial import KDTree

from safewatt_model.field import Floats
from safewatt_model.inputs.errors import InputError
from safewatt_model.site import Charger, Model, Site
from safewatt_planner.placement.grid import cell_centres

_CELLS_IN_A_RANGE = 8
_CELLS_ACROSS = (16, 64)  # the least and the most, unless the user says
_MOST_AT_DEVICES = 4096
_MOST_HEADINGS = 12
_MOST_TILTS = 5
_MAX_LINKS = 10_000_000
_LEAST_SPAN_M = 1e-4  # of distance plus beta, as in a site file


def open_candidates(site: Site, cells_across: int | None = None) -> list[Charger]:
    """Return chargers of the model and height of the site's first, all over the site.

    They stand on a grid. Unless its size is given, they also stand at the devices, and where the
    site has such chargers today. A beam is offered in several headings, and an antenna at several
    tilts.
    """
    pattern = site.chargers[0]
    model = site.model_of(pattern)
    devices = np.array([(device.x, device.y) for device in site.devices])
    spanned = np.vstack([devices, [(charger.x, charger.y) for charger in site.chargers]])
    low, high = spanned.min(axis=0), spanned.max(axis=0)
    kept: list[Charger] = []
    if cells_across:
        places = cell_centres(low, high, cells_across)
    else:
        wanted = math.ceil(_CELLS_IN_A_RANGE * (high - low).max() / model.range)
        grid = cell_centres(low, high, int(np.clip(wanted, *_CELLS_ACROSS)))
        at_devices = devices[:: math.ceil(len(devices) / _MOST_AT_DEVICES)]
        places = np.unique(np.vstack([grid, at_devices]), axis=0)
        kept = [
            each for each in site.chargers if (each.model, each.z) == (pattern.model, pattern.z)
        ]
    aims = _aims_deg(model, is_over_devices=any(each.z < pattern.z for each in site.devices))
    links = KDTree(places).count_neighbors(KDTree(devices), model.range) * len(aims)
    if links > _MAX_LINKS:
        cause = f"{links:,} pairs of a device and a candidate are too many; give a coarser grid"
        raise InputError("", "devices", cause)

    taken = {(each.x, each.y, each.heading_deg, each.tilt_deg) for each in kept}
    ids = new_ids(site)
    return kept + [
        Charger(
            id=next(ids),
            x=x,
            y=y,
            z=pattern.z,
            heading_deg=heading,
            tilt_deg=tilt,
            model=pattern.model,
        )
        for (x, y), (heading, tilt) in product(_clear_of_devices(places, site).tolist(), aims)
        if (x, y, heading, tilt) not in taken
    ]


def new_ids(site: Site) -> Iterator[str]:
    """Yield p1, p2 and so on, less the site's own, which a deployed fleet may remember."""
    own = {charger.id for charger in site.chargers}
    return (name for number in count(1) if (name := f"p{number}") not in own)


def _clear_of_devices(places: Floats, site: Site) -> Floats:
    """Where beta is 0, a charger on a device, or a rounding away, would give it boundless power."""
    pattern = site.chargers[0]
    model = site.model_of(pattern)
    if min(model.beta, model.jitter_beta if model.jitter_alpha else 1) >= _LEAST_SPAN_M:
        return places
    devices = KDTree([(device.x, device.y, device.z) for device in site.devices])
    distances_m, _ = devices.query(np.column_stack([places, np.full(len(places), pattern.z)]))
    clear: Floats = places[distances_m >= _LEAST_SPAN_M]
    return clear


def _aims_deg(model: Model, is_over_devices: bool) -> list[tuple[float, float]]:
    """Return headings with tilts, from level to facing the devices, about half a beam apart."""
    if not model.antenna:
        return [(heading, 0.0) for heading in _headings_deg(model.served_deg)]
    lobe = model.antenna.served or model.antenna
    steps = min(math.ceil(180 / lobe.vertical), _MOST_TILTS - 1)
    tilts = [
        round(90 * step / steps, 2) * (1 if is_over_devices else -1) for step in range(steps + 1)
    ]
    # Turning a tilted antenna moves its beam, however wide that is.
    return [
        (heading, tilt + 0.0)
        for tilt in tilts
        for heading in _headings_deg(min(lobe.horizontal, 180) if tilt else lobe.horizontal)
        if abs(tilt) < 90 or heading < 180
    ]


def _headings_deg(beam_deg: float) -> list[float]:
    """Return headings about half a beam apart."""
    turns = 1 if beam_deg == 360 else min(math.ceil(720 / beam_deg), _MOST_HEADINGS)
    return [round(360 * turn / turns, 2) for turn in range(turns)]
