"""The scheduling methods, by name."""

import math

from safewatt_model.field import Field
from safewatt_model.inputs.errors import InputError, choose
from safewatt_model.tasks import required_tasks
from safewatt_papers.common import assumptions
from safewatt_papers.rock.algorithms import ROCK_EPSILON, RockProblem
from safewatt_planner.progress import Progress
from safewatt_planner.scheduling.optimal import Scheduler
from safewatt_planner.scheduling.schedule import Schedule, judged

_ROUNDING = 1e-6  # a goal this little over what can be reached is taken to mean that


def schedule_by(
    method: str,
    field: Field,
    goal: float | None = None,
    epsilon: float | None = None,
    progress: Progress | None = None,
) -> Schedule:
    """Schedule a site's tasks, or `goal` of their energy. The upper bound is that of `optimal`."""
    is_rock = choose("method", method, {"optimal": False, "rock": True})
    assumptions.check_epsilon(epsilon, assumptions.LEAST_EPSILON if is_rock else 0)
    if goal is not None and not 0 < goal < math.inf:
        raise InputError("", "", f"the energy goal must be a number over 0, not {goal:g}")
    tasks = required_tasks(field)
    scheduler = Scheduler(field, progress)
    if is_rock:
        assumptions.check_fits_rock(field.site)
        problem = RockProblem.of(
            assumptions.within_ranges(field), epsilon or ROCK_EPSILON, progress
        )
        timetable = problem.central(goal and _reachable(goal, problem.most_energy()))
        _, upper_bound = scheduler.best(tasks)  # last, so that no refusal waits for it
    else:
        timetable, upper_bound = scheduler.best(tasks)
        if goal:
            goal = _reachable(goal, timetable.energy(tasks))
            timetable = scheduler.quickest(tasks, goal, timetable)
    return judged(field, tasks, timetable, upper_bound, progress)


def _reachable(goal: float, most: float) -> float:
    if goal > most * (1 + _ROUNDING):
        cause = f"an energy of {goal:.7g} cannot be reached in time; the most is {most:.7g}"
        raise InputError("", "devices", cause)
    return min(goal, most)
