"""Halls in real units, and a judge that sums every charger at every sampled point.

The judge shares nothing with the referee or the planner. Halls are plain documents, so that an
earlier release can load them too.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog

Floats = NDArray[np.float64]
Document = dict[str, Any]

# The limit, the pitch and the height.
HALLS: dict[str, tuple[Document, float, float]] = {
    "gb": ({"standard": "gb-8702-public"}, 4, 3),
    "sc6": ({"standard": "safety-code-6-public", "margin": "3 dB"}, 3, 2.6),
}
STRENGTH_W = 2.56 * 3 / (4 * math.pi)
HEAD_M = 2
_STEPS_M = np.linspace(-0.4, 0.4, 9)


def hall(kind: str, count: int, seed: int = 0) -> Document:
    """A kind that ends in "-uneven" has chargers that hang anyhow, over clusters of devices."""
    limit, pitch_m, height_m = HALLS[kind.removesuffix("-uneven")]
    across, chance = math.ceil(count**0.5), np.random.default_rng(seed)
    places = (np.column_stack(np.divmod(range(count), across)) + 0.5) * pitch_m
    places = np.column_stack([places, np.full(count, height_m)])
    devices = chance.uniform(0, across * pitch_m, (4 * count, 2))
    if kind.endswith("-uneven"):
        places += chance.uniform((-0.4, -0.4, -0.05), (0.4, 0.4, 0.15), (count, 3)) * pitch_m
        clusters = devices[: max(2, count // 25)]
        devices = chance.choice(clusters, 4 * count) + chance.normal(0, 2.5, (4 * count, 2))
    return {
        "limit": limit | {"heights": [0, HEAD_M], "reflections": 2.56},
        "models": {"default": {"eirp": "3 W", "frequency": "915 MHz"}},
        "chargers": [
            {"id": f"c{n}", "x": x, "y": y, "z": z}
            for n, (x, y, z) in enumerate(places.round(3).tolist())
        ],
        "devices": [
            {"id": f"d{n}", "x": x, "y": y, "z": 1}
            for n, (x, y) in enumerate(devices.round(2).tolist())
        ],
    }


def falls(points: Floats, chargers: Floats) -> Floats:
    falls: Floats = 1 / sum((points[:, None, n] - chargers[:, n]) ** 2 for n in range(3))
    return falls


def around(place: Floats) -> Floats:
    """Return points at head height, 10 cm apart, under a charger. No peak is further out."""
    x, y = np.meshgrid(place[0] + _STEPS_M, place[1] + _STEPS_M)
    return np.column_stack([x.ravel(), y.ravel(), np.full(x.size, HEAD_M)])


def hottest(chargers: Floats, power: Floats) -> tuple[Floats, float]:
    """Return the hottest point under each charger, and the highest W/m2 of all."""
    points = [around(place) for place in chargers]
    exposures = np.array([STRENGTH_W * falls(each, chargers) @ power for each in points])
    return np.array(points)[range(len(points)), exposures.argmax(axis=1)], exposures.max()


def optimum(chargers: Floats, gains: Floats, points: Floats, limit: float) -> float:
    """Return the most that can be had under the limit at `points`, and so no less than is safe."""
    rows, unit = STRENGTH_W * falls(points, chargers) / limit, gains.max()
    found = linprog(-gains / unit, rows, np.ones(len(rows)), bounds=(0, 1), method="highs-ipm")
    return float(-found.fun * unit)


def places_of(entries: list[Document]) -> Floats:
    return np.array([(each["x"], each["y"], each["z"]) for each in entries], dtype=float)
