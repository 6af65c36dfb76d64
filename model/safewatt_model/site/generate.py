"""Made-up sites to try things on."""

import math
import random
from collections.abc import Mapping

from safewatt_model.site import Charger, Device, Limit, Model, Site

# The fit of a Powercast TX91501 that the papers' testbeds use, in microwatts and metres.
_ALPHA, _BETA = 41.93, 0.6428
# Of the testbed's chargers, row by row from the top left.
_TESTBED_HEADINGS_DEG = (296.56, 296.56, 243.44, 26.56, 153.44, 63.44, 116.56, 116.56)


def random_site(
    chargers: int, devices: int | None = None, side_m: float | None = None, seed: int = 0
) -> Site:
    """Scatter chargers over a square, with the SCAPE paper's model and by default its density."""
    chance = random.Random(seed)
    side_m = side_m or 50 * math.sqrt(chargers)
    places = _scatter(chance, chargers, side_m, side_m)
    return Site(
        name=f"random-{chargers}",
        limit=Limit(threshold=0.018),
        models={"default": Model(alpha=100, beta=100, range=20)},
        chargers=tuple(Charger(id=f"c{n}", x=x, y=y) for n, (x, y) in enumerate(places, 1)),
        devices=_devices(chance, 25 * chargers if devices is None else devices, side_m, side_m),
    )


def grid_site(
    chargers: int, devices: int | None = None, side_m: float | None = None, seed: int = 0
) -> Site:
    """Hang chargers from a ceiling in rows, by default 4 m apart, over scattered devices."""
    columns = math.ceil(math.sqrt(chargers))
    pitch_m = side_m / columns if side_m else 4.0
    depth_m = pitch_m * math.ceil(chargers / columns)
    cells = (divmod(index, columns) for index in range(chargers))
    places = [(round((c + 0.5) * pitch_m, 3), round((r + 0.5) * pitch_m, 3)) for r, c in cells]
    device_count = 3 * chargers if devices is None else devices
    return Site(
        name=f"grid-{chargers}",
        limit=Limit(threshold=20, heights=(0, 2)),
        models={"default": Model(alpha=_ALPHA, beta=_BETA, range=6)},
        chargers=tuple(Charger(id=f"c{n}", x=x, y=y, z=2.8) for n, (x, y) in enumerate(places, 1)),
        devices=_devices(random.Random(seed), device_count, pitch_m * columns, depth_m),
    )


def hall_site(
    chargers: int,
    devices: int | None = None,
    side_m: float | None = None,
    seed: int = 0,
    *,
    limit: Mapping[str, object] | None = None,
    height_m: float = 3.0,
) -> Site:
    """Hang a grid of 3 W transmitters in real units, under a limit that every one of them feels."""
    grid = grid_site(chargers, 4 * chargers if devices is None else devices, side_m, seed)
    return Site.model_validate(
        {
            "name": f"hall-{chargers}",
            "limit": {"standard": "gb-8702-public", "heights": [0, 2], "reflections": 2.56}
            | dict(limit or {}),
            "models": {"default": {"eirp": "3 W", "frequency": "915 MHz"}},
            "chargers": [each.model_copy(update={"z": height_m}) for each in grid.chargers],
            "devices": [each.model_copy(update={"z": 1.0}) for each in grid.devices],
        }
    )


def papers_testbed(devices: int | None = None, seed: int = 0) -> Site:
    """Stand the papers' eight sector transmitters around a 2.4 m square."""
    places = [(x, y) for y in (2.4, 1.2, 0.0) for x in (0.0, 1.2, 2.4) if (x, y) != (1.2, 1.2)]
    published = Device(id="d1", x=1.2, y=1.2), Device(id="d2", x=1.6, y=1.2)
    return Site(
        name="testbed",
        limit=Limit(threshold=115),
        models={"default": Model(alpha=_ALPHA, beta=_BETA, range=4, beam_deg=60)},
        chargers=tuple(
            Charger(id=f"c{n}", x=x, y=y, heading_deg=_TESTBED_HEADINGS_DEG[n - 1])
            for n, (x, y) in enumerate(places, 1)
        ),
        devices=published if devices is None else _devices(random.Random(seed), devices, 2.4, 2.4),
    )


def _scatter(
    chance: random.Random, count: int, width_m: float, depth_m: float
) -> list[tuple[float, float]]:
    return [
        (round(chance.uniform(0, width_m), 2), round(chance.uniform(0, depth_m), 2))
        for _ in range(count)
    ]


def _devices(
    chance: random.Random, count: int, width_m: float, depth_m: float
) -> tuple[Device, ...]:
    places = _scatter(chance, count, width_m, depth_m)
    return tuple(Device(id=f"d{n}", x=x, y=y) for n, (x, y) in enumerate(places, 1))
