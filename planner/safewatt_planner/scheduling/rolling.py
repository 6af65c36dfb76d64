"""Scheduling for a running fleet, which acts on the start of a schedule and then asks again."""

from dataclasses import replace

import numpy as np

from safewatt_model.field import Field, Floats
from safewatt_model.tasks import Tasks
from safewatt_planner.scheduling.optimal import Scheduler

# Agents take about this long to reach a new setting. So no setting is held for less, and each
# task is planned to end this much early.
_SETTLING_S = 5.0


class RollingScheduler:
    def __init__(self, field: Field) -> None:
        self._scheduler = Scheduler(field)

    def __call__(self, tasks: Tasks) -> tuple[Floats, float]:
        """Return the setting to take now, and for how many seconds it is the right one."""
        early_s = np.maximum(tasks.deadline_s - _SETTLING_S, tasks.deadline_s / 2)
        timetable, _ = self._scheduler.best(replace(tasks, deadline_s=early_s))
        if not timetable.time_s:
            return np.zeros(tasks.power.shape[1]), np.inf
        # However short the first round is, it may be all that an urgent task still lacks.
        return timetable.power[0], max(float(timetable.ends_s[0]), _SETTLING_S)
