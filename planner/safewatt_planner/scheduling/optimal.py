"""The best schedule on the exact model, by cutting planes as for one setting.

Levels need change only at deadlines. A crowded site has too many of those for one programme, so
it starts with a few, and takes twice as many until its energy is close to the upper bound.
"""

import math
from dataclasses import replace

import numpy as np

from safewatt_model.field import Field, Floats
from safewatt_model.tasks import Tasks
from safewatt_planner.highs import at_levels, level_ceilings
from safewatt_planner.optimal.limits import has_true_cuts
from safewatt_planner.progress import Progress, counted, headed
from safewatt_planner.scheduling.bound import energy_bound
from safewatt_planner.scheduling.programme import RoundsProgramme
from safewatt_planner.scheduling.slots import slot_ends_s, useful_chargers
from safewatt_planner.scheduling.spots import Spots
from safewatt_planner.scheduling.time_sharing import share_time
from safewatt_planner.scheduling.timetable import Timetable

_AIMED_LOAD = 1 - 1e-3
_ACCEPTED_GAP = 5e-3
_FIRST_DOSES = 400  # chargers times slots, in one part
_LEAST_SLOTS = 4
_MAX_SEARCHES = 100
_EFFICIENCY_TRIES = 8
_EFFICIENCY_MARGIN = 0.99  # so that the tries end over what a task wants, and not a hair under
_GOAL_MARGIN = 1 + 1e-6  # so that the solver's tolerance does not leave a goal a hair short


class Scheduler:
    """Schedules tasks on one field. The spots that it learns serve all its later schedules."""

    def __init__(self, field: Field, progress: Progress | None = None) -> None:
        self._field = field
        self._spots = Spots(field, _AIMED_LOAD)
        self._progress = progress

    def best(self, tasks: Tasks) -> tuple[Timetable, float]:
        """Return the quickest way to nearly the most energy, and a bound on that energy.

        With a harvester, the bound is at its best efficiency. Each further try takes the
        efficiencies that the last one met, and the best by the true curve is kept.
        """
        best, bound = self._best_at_efficiencies(tasks)
        timetable = best
        for _ in range(_EFFICIENCY_TRIES if tasks.harvester else 0):
            if best.energy(tasks) >= bound * (1 - 1e-9):
                break
            planned = timetable.received(replace(tasks, harvester=None))
            met = np.divide(
                timetable.received(tasks), planned, where=planned > 0, out=planned * 0 + 1
            )
            tasks = tasks.scaled(np.maximum(met, 0.25) * _EFFICIENCY_MARGIN)
            timetable, _ = self._best_at_efficiencies(tasks)
            best = max(best, timetable, key=lambda each: each.energy(tasks))
        return best, bound

    def _best_at_efficiencies(self, tasks: Tasks) -> tuple[Timetable, float]:
        tasks = tasks.only(tasks.attainable > 0)
        if not len(tasks):
            return Timetable.idle(len(self._field)), 0.0
        fineness = 1
        while True:
            timetable, prices, has_all = self._solve(tasks, math.inf, fineness)
            ceilings = level_ceilings(self._spots.cuts)
            cuts = at_levels(self._spots.cuts, ceilings)
            bound = energy_bound(_at_ceilings(tasks, ceilings), cuts, prices)
            if has_all or timetable.energy(replace(tasks, harvester=None)) >= bound * (
                1 - _ACCEPTED_GAP
            ):
                break
            fineness *= 2
        if any(self._field.steps):
            timetable = share_time(self._spots, tasks, math.inf, self._progress)
        bound = bound if has_true_cuts(self._field) else float(tasks.attainable.sum())
        return timetable, max(bound, timetable.energy(tasks))

    def quickest(self, tasks: Tasks, goal: float, best: Timetable) -> Timetable:
        """Return the quickest way to an energy that `best` reaches."""
        known = best.until(tasks, goal)
        # Deadlines after its end no longer matter, so the slots go to those that do.
        early = tasks.due_by(known.time_s)
        early = early.only(early.attainable > 0)
        if any(self._field.steps):
            found = share_time(self._spots, early, goal * _GOAL_MARGIN, self._progress)
        else:
            found, _, _ = self._solve(early, goal * _GOAL_MARGIN, fineness=2)
        return found.until(tasks, goal) if found.energy(tasks) >= goal else known

    def _solve(self, tasks: Tasks, goal: float, fineness: int) -> tuple[Timetable, Floats, bool]:
        """Return a safe timetable, the tasks' prices, and whether every deadline ended a slot."""
        spots, useful = self._spots, useful_chargers(tasks)
        ceilings, parts = level_ceilings(spots.cuts), self._field.groups(useful)
        served = _at_ceilings(tasks, ceilings).among(useful)
        most_slots = fineness * np.maximum(_FIRST_DOSES // np.bincount(parts), _LEAST_SLOTS)
        slots, has_all = slot_ends_s(served, parts, most_slots)
        programme = RoundsProgramme(served, parts, slots, goal)
        shares = np.zeros((len(slots), len(self._field)))  # of the ceilings
        for search in range(1, _MAX_SEARCHES + 1):
            progress = headed(self._progress, f"Scheduling {len(slots)} slots: search {search}")
            cuts = at_levels(spots.cuts, ceilings)[:, useful] / spots.aimed_load
            ends_s, shares[:, useful] = programme.solve(cuts[np.diff(cuts.indptr) > 0])
            power = shares * ceilings
            safe = np.array([spots.made_safe(each) for each in counted(power, progress, "Round")])
            if (level_ceilings(spots.cuts) < ceilings).any():
                return self._solve(tasks, goal, fineness)
            if (safe == power).all():
                break
        tables = []
        for part, part_ends_s in enumerate(ends_s.T):
            chargers = useful[parts == part]
            tables.append((chargers, Timetable(part_ends_s, safe[:, chargers]).tidied()))
        return Timetable.overlaid(tables, len(self._field)), programme.prices(), has_all


def _at_ceilings(tasks: Tasks, ceilings: Floats) -> Tasks:
    return replace(tasks, power=at_levels(tasks.power, ceilings))
