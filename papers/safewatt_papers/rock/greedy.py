"""Our greedy baseline: the task that is due first gets all the power that it can."""

import numpy as np
from scipy import sparse

from safewatt_model.field import Floats
from safewatt_model.tasks import Tasks
from safewatt_papers.common.subareas.solve import AIMED_LOAD
from safewatt_planner.scheduling.timetable import Timetable


def earliest_deadline_first(tasks: Tasks, loads: sparse.csr_array) -> Timetable:
    """Set the levels afresh each time that a task is met or falls due."""
    power, table = tasks.power.toarray(), loads.toarray()
    lacking, now_s, ends_s, settings = tasks.energy.copy(), 0.0, [], []
    while (is_open := (lacking > 1e-9 * tasks.energy) & (tasks.deadline_s > now_s)).any():
        deadlines_s = tasks.deadline_s[is_open]
        setting = _turned_up(power[is_open][np.argsort(deadlines_s, kind="stable")], table)
        rates = power @ setting
        is_fed = is_open & (rates > 0)
        end_s = min(
            deadlines_s.min(), now_s + (lacking[is_fed] / rates[is_fed]).min(initial=np.inf)
        )
        lacking, now_s = lacking - rates * (end_s - now_s), end_s
        ends_s.append(end_s)
        settings.append(setting)
    return Timetable(np.array(ends_s), np.array(settings)).tidied()


def _turned_up(power: Floats, loads: Floats) -> Floats:
    """Go through the tasks in order, and turn up each one's chargers, the strongest first."""
    setting = np.zeros(power.shape[1])
    ranked = (each for row in power for each in np.argsort(-row)[: np.count_nonzero(row)].tolist())
    for charger in dict.fromkeys(ranked):
        own = loads[loads[:, charger] > 0]
        room = ((AIMED_LOAD - own @ setting) / own[:, charger]).min(initial=1)
        setting[charger] = room if room > 1e-9 else 0
    return setting
