"""Steps for a large whole field, where every row holds every charger and a search would not end.

From the best continuous setting, all go down to a step. Then each takes its next one, for as long
as there is room at every place that has been found hot.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from safewatt_model.field import Field, Floats
from safewatt_model.referee.whole_field import loads_at_places
from safewatt_planner.optimal.limits import Limits

Steps = Sequence[Sequence[float] | None]

_MARGIN = 1e-3
_MAX_ROUNDS = 8
_TURNS = 3000  # one for each charger in each order that is tried
_MOST_KEPT = 10_000_000  # loads of a charger at a place


def on_steps(steps: Steps, power: Floats) -> Floats:
    """Take each charger that has steps down to one."""
    lowered = power.copy()
    for charger in np.flatnonzero(power).tolist():
        if own := steps[charger]:
            lowered[charger] = max(step for step in own if step <= power[charger])
    return lowered


def rounded(field: Field, limits: Limits, steps: Steps, safe: Floats) -> Floats:
    """Return a safe setting on steps, near to a `safe` one that is not."""
    best = floor = on_steps(steps, safe)
    places, rooms = field.xy, np.ones(len(field))
    for _ in range(_MAX_ROUNDS):
        power = _best_filling(field, steps, (floor, safe), places, rooms)
        survey = limits.survey(power, _MARGIN / 2)
        if all((peaks.bounds <= 1).all() for peaks in survey):
            return power
        best = max(best, on_steps(steps, limits.backed_off(power, survey, 1e-6)), key=field.utility)
        hot, their_rooms = limits.hot_places(survey, 1 - _MARGIN / 2)
        places, rooms = np.concatenate([places, hot]), np.concatenate([rooms, their_rooms])
    return best


def _best_filling(
    field: Field, steps: Steps, span: tuple[Floats, Floats], places: Floats, rooms: Floats
) -> Floats:
    """Those go first that lost most of a step, and before them any that a least power counts on."""
    (floor, wanted), chance = span, np.random.default_rng(0)
    first_loads = loads_at_places(field, floor, places) / rooms

    @lru_cache(_MOST_KEPT // len(places))
    def loads_of(charger: int) -> Floats:
        return field.loads_at(np.full(len(places), charger), places - field.xy[charger])[0] / rooms

    def next_step(charger: int, level: float) -> float:
        return min((step for step in steps[charger] or () if step > level), default=np.inf)

    def filling(ranks: Floats) -> Floats:
        power, loads = floor.copy(), first_loads
        rising = [n for n in np.argsort(-ranks).tolist() if is_wanted[n]]
        while waiting := rising:
            rising = []
            for charger in waiting:
                if (level := next_step(charger, power[charger])) <= 1:
                    raised = loads + (level - power[charger]) * loads_of(charger)
                    if raised.max() <= 1 - _MARGIN:
                        power[charger], loads = level, raised
                        rising.append(charger)
        return power

    is_wanted = (field.plain_gains > 0) | (wanted > floor)
    lost = (wanted - floor) / ([next_step(*each) for each in enumerate(floor)] - floor)
    least = np.array([device.least_power or 0.0 for device in field.demanding])
    ranks = lost + 2 * (lost > 0) * (field.reach.T @ (field.reach @ floor < least) > 0)
    noises = np.linspace(0, 0.5, max(_TURNS // len(field), 1))
    return max(
        (filling(ranks + each * chance.random(len(field))) for each in noises), key=field.utility
    )
