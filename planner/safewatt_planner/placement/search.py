"""Choosing a number of chargers among candidates, for the best safe plan.

Each round drafts some promising candidates into a pool with the best layout so far, and thins the
pool to size: plan it, drop those that do least, and plan again. Guesses only choose what to try.
Every finished layout is rated by `plan_optimal`, so a placement honours what a plan does.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from safewatt_model.field import Field, Indices
from safewatt_model.site import Charger, Site
from safewatt_planner.optimal.cutting_planes import Plan, plan_optimal
from safewatt_planner.placement.estimates import Worth, load_at, lone_power
from safewatt_planner.progress import Progress, headed

# Later rounds gain less and cost more the larger the layout, so they share a stock of drafts.
_DRAFTS = 320
_ROUNDS = (1, 12)  # the least and the most
_LEAST_DRAFT = 8
_DRAFT_NOISE = 0.1  # the deviation of the logarithm of a guess
_SHORTFALL_DECIMALS = 3  # finer differences come of the planner's margin
_SPARE_WORTH = 1e-6  # once every device is full, the rest still go near devices


@dataclass(frozen=True)
class Layout:
    """Some of the candidates, as a site with its best plan."""

    members: Indices
    field: Field
    plan: Plan


class Search:
    """Layouts of `count` chargers, from the candidates that are the chargers of a site."""

    def __init__(self, candidates: Site, count: int, chance: np.random.Generator) -> None:
        self._field, self._count, self._chance = Field(candidates), count, chance
        self._worth, self._lone_power = Worth(self._field), lone_power(self._field)
        # A pool is full of near twins, among which a search over steps takes very long.
        models = {
            name: model.model_copy(update={"levels": None})
            for name, model in candidates.models.items()
        }
        self._stepless = candidates.varied(models=models)

    def best(self, start: Indices, progress: Progress | None = None) -> Layout:
        """Return the best layout that is met, and none worse than a `start` that fits."""
        stage = headed(progress, "Placing: the first layout")
        best = self._thinned(self._drafted(self._count, noise=0), stage)
        if 0 < len(start) <= self._count:
            spares = np.setdiff1d(best.members, start)[: self._count - len(start)]
            own = _planned(self._field.site, np.union1d(start, spares), stage)
            best = max(best, own, key=_merit)
        if self._count == len(self._field):
            return best
        rounds = int(np.clip(_DRAFTS // self._count, *_ROUNDS))
        for round_number in range(1, rounds + 1):
            heading = f"Placing: round {round_number} of {rounds}, at {best.plan.utility:.6g}"
            stage = headed(progress, heading)
            draft = self._drafted(max(self._count, _LEAST_DRAFT), _DRAFT_NOISE)
            best = max(best, self._thinned(np.union1d(best.members, draft), stage), key=_merit)
        return best

    def _drafted(self, size: int, noise: float) -> Indices:
        """Pick candidates one by one, each for its worth in the room that the others leave."""
        field = self._field
        luck = self._chance.lognormal(0, noise, len(field))
        power, crowding = np.zeros(len(field)), np.zeros(len(field))
        is_free = np.ones(len(field), dtype=bool)
        as_spare = _SPARE_WORTH * field.gains / (field.gains.max() or 1)
        for _ in range(min(size, len(field))):
            # Twice, because a newcomer takes as much room from its neighbours as they do from it.
            share = self._lone_power / (1 + 2 * crowding)
            scores = luck * (self._worth.of_change(power, share) + as_spare * share)
            picked = np.where(is_free, scores, -1).argmax()
            is_free[picked], power[picked] = False, share[picked]
            crowding += share[picked] * load_at(field, np.full(len(field), picked), field.xy)
        return np.flatnonzero(~is_free)

    def _thinned(self, pool: Indices, progress: Progress | None) -> Layout:
        while (excess := len(pool) - self._count) > 0:
            layout = _planned(self._stepless, pool, headed(progress, f"{excess:,} to drop"))
            pool = np.delete(pool, _least_missed(layout, excess))
        return _planned(self._field.site, pool, progress)


def with_chargers(site: Site, chargers: Sequence[Charger]) -> Site:
    return site.varied(chargers=tuple(chargers))


def _planned(candidates: Site, members: Indices, progress: Progress | None) -> Layout:
    field = Field(with_chargers(candidates, [candidates.chargers[member] for member in members]))
    return Layout(members, field, plan_optimal(field, progress))


def _merit(layout: Layout) -> tuple[float, float]:
    """The less shortfall the better, and then the more utility."""
    lacks = [1 - each["power"] / each["least_power"] for each in layout.plan.short.values()]
    return -round(sum(lacks), _SHORTFALL_DECIMALS), layout.plan.utility


def _least_missed(layout: Layout, excess: int) -> list[int]:
    """Return up to `excess` chargers to drop: the idle, and a third as many as still must go."""
    field = layout.field
    power = field.as_array(layout.plan.power)
    losses = -Worth(field).of_change(power, -power)
    dropped: list[int] = np.flatnonzero(power == 0)[:excess].tolist()
    quota = len(dropped) + math.ceil((excess - len(dropped)) / 3)
    is_left, heirs = power > 0, set()
    for charger in np.argsort(losses, kind="stable").tolist():
        if len(dropped) < quota and is_left[charger] and charger not in heirs:
            dropped.append(charger)
            is_left[charger] = False
            # Two that share a job each look small, so the nearest stays to take it over.
            distance_m = np.hypot(*(field.xy - field.xy[charger]).T)
            heirs.add(int(np.where(is_left, distance_m, np.inf).argmin()))
    return dropped
