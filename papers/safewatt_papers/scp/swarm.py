"""Particle swarm, the paper's baseline for finding the peak. It proves nothing."""

import numpy as np

from safewatt_model.field import Field, Floats
from safewatt_papers.common.sampling import loads_by_charger

_PARTICLES, _ROUNDS = 20, 200  # as in the paper
_INERTIA, _PULL = 0.7298, 1.49618  # the usual constriction, as the paper gives none


def swarm_peak(field: Field, chance: np.random.Generator) -> float:
    """Return the highest mean load that a swarm finds with every charger on."""
    low, high = field.xy.min(axis=0), field.xy.max(axis=0)
    places = chance.uniform(low, high, (_PARTICLES, 2))
    speeds = chance.uniform(low, high, (_PARTICLES, 2)) - places
    best_places, best_loads = places.copy(), _loads_at(field, places)
    for _ in range(_ROUNDS):
        aims = np.stack([best_places - places, best_places[best_loads.argmax()] - places])
        speeds = _INERTIA * speeds + _PULL * (chance.random(aims.shape) * aims).sum(axis=0)
        places = places + speeds
        loads = _loads_at(field, places)
        is_better = loads > best_loads
        best_places[is_better], best_loads[is_better] = places[is_better], loads[is_better]
    return float(best_loads.max())


def _loads_at(field: Field, places: Floats) -> Floats:
    loads: Floats = loads_by_charger(field, places)[0].sum(axis=1)
    return loads
