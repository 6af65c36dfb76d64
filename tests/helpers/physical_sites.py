"""Sites in real units, and the field that they would really make."""

import numpy as np

from safewatt_model.site import Site
from safewatt_model.site.generate import hall_site

TRANSMITTER = {"eirp": "3 W", "frequency": "915 MHz"}


def physical_document(places=((0, 0),), limit=None, **model):
    """Chargers c0, c1... at a height of 2.3 m, each with a device 1 m to the east and below."""
    return {
        "limit": {"standard": "fcc-public", "heights": ["0 m", "2 m"]} | (limit or {}),
        "models": {"default": TRANSMITTER | model},
        "chargers": [{"id": f"c{n}", "x": x, "y": y, "z": 2.3} for n, (x, y) in enumerate(places)],
        "devices": [
            {"id": f"d{n}", "x": x + 1, "y": y, "z": 1.3} for n, (x, y) in enumerate(places)
        ],
    }


def physical_site(places=((0, 0),), limit=None, **model):
    return Site.model_validate(physical_document(places, limit, **model))


def rows(count, across, pitch_m):
    return [(pitch_m * (n % across), pitch_m * (n // across)) for n in range(count)]


def densities(site, points):
    """Return for each point and charger the W/m2 at full power, and whether it is out of range."""
    models, (low, high) = list(map(site.model_of, site.chargers)), site.limit.heights
    places = np.array([(each.x, each.y) for each in site.chargers])
    rise = np.array([each.z - np.clip(each.z, low, high) for each in site.chargers])
    distance = np.sqrt(((np.asarray(points)[:, None] - places) ** 2).sum(axis=2) + rise**2)
    nearest = np.maximum(distance, [model.keep_out for model in models])
    eirp = np.array([model.eirp for model in models]) * (site.limit.reflections or 1)
    return eirp / (4 * np.pi * nearest**2), distance > [model.range for model in models]


def sampled_tail(site, seed=0):
    """Return the most that is met beyond range, at random and just past the ends of ranges."""
    chance = np.random.default_rng(seed)
    picked = [site.chargers[index] for index in chance.integers(len(site.chargers), size=600)]
    ranges = np.array([site.model_of(each).range for each in picked])
    clearances = np.array([site.limit.clearance_m(each.z) for each in picked])
    edges = np.sqrt(np.maximum(ranges**2 - clearances**2, 0)) + 1e-6
    edges[::2] *= chance.uniform(0, 3, 300)
    angles = chance.uniform(0, 2 * np.pi, 600)
    points = np.c_[np.cos(angles), np.sin(angles)] * edges[:, None] + [(c.x, c.y) for c in picked]
    density, is_beyond = densities(site, points)
    return (density * is_beyond).sum(axis=1).max()


def sampled_peak(site, power, seed=0):
    """Return the highest share of any limit that is met, with every charger summed everywhere."""
    chance = np.random.default_rng(seed)
    places = np.array([(each.x, each.y) for each in site.chargers])
    spread = chance.normal(size=(3000, 2)) * 10 ** chance.uniform(-2, 1, (3000, 1))
    points = np.concatenate([places, places[chance.integers(len(places), size=3000)] + spread])
    limits = np.full(len(points), site.limit.threshold)
    for zone in site.zones:
        angles = np.linspace(0, 2 * np.pi, 100)
        rim = np.c_[np.cos(angles), np.sin(angles)] * zone.radius + (zone.x, zone.y)
        points, limits = np.concatenate([points, rim]), np.append(limits, [zone.threshold] * 100)
    levels = [power[each.id] for each in site.chargers]
    return ((densities(site, points)[0] @ levels + site.limit.background) / limits).max()


def uneven_hall(count, seed=0, zones=(), **model):
    """A hall whose chargers hang anyhow, over a few clusters of devices."""
    chance, side_m = np.random.default_rng(seed), 4 * count**0.5
    document = hall_site(count).model_dump(exclude_none=True) | {"zones": zones}
    document["models"]["default"] |= model
    for each in document["chargers"]:
        x, y = chance.uniform(-1.6, 1.6, 2) + np.array([each["x"], each["y"]])
        each |= {"x": x, "y": y, "z": chance.uniform(2.7, 3.6)}
    clusters = chance.uniform(0, side_m, (max(2, count // 25), 2))
    for each in document["devices"]:
        each["x"], each["y"] = chance.choice(clusters) + chance.normal(0, 2.5, 2)
    return Site.model_validate(document)
