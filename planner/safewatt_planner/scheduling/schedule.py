"""A timetable as users see it, with the referee's verdict on every round."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from safewatt_model.field import Field
from safewatt_model.referee.result import RESULT_VERSION
from safewatt_model.referee.runs import Referee
from safewatt_model.tasks import Outcome, Tasks
from safewatt_planner.progress import Progress, counted
from safewatt_planner.scheduling.timetable import Timetable


@dataclass(frozen=True)
class Round:
    start_s: float
    end_s: float
    power: dict[str, float]


@dataclass(frozen=True)
class Schedule:
    rounds: list[Round]
    energy: float  # effective, over all tasks
    time_s: float
    upper_bound: float  # on the effective energy of any safe schedule
    tasks: dict[str, Outcome]
    unreached: list[str]  # devices with a task that no charger lights
    peak: float  # a proved upper bound on exposure, in any round
    safe: bool

    def as_json(self) -> dict[str, Any]:
        tasks = {task: asdict(outcome) for task, outcome in self.tasks.items()}
        rounds = [vars(each) for each in self.rounds]
        return {"version": RESULT_VERSION} | vars(self) | {"rounds": rounds, "tasks": tasks}


def judged(
    field: Field,
    tasks: Tasks,
    timetable: Timetable,
    upper_bound: float,
    progress: Progress | None = None,
) -> Schedule:
    """Work out what a timetable delivers, and have the referee prove it."""
    peak, is_safe = refereed(field, timetable, progress)
    times_s = timetable.starts_s.tolist(), timetable.ends_s.tolist()
    return Schedule(
        rounds=[
            Round(start_s, end_s, dict(zip(field.ids, power.tolist(), strict=True)))
            for start_s, end_s, power in zip(*times_s, timetable.power, strict=True)
        ],
        energy=timetable.energy(tasks),
        time_s=timetable.time_s,
        upper_bound=upper_bound,
        tasks=tasks.outcomes(timetable.received(tasks)),
        unreached=tasks.unreached(),
        peak=peak,
        safe=is_safe,
    )


def refereed(
    field: Field, timetable: Timetable, progress: Progress | None = None
) -> tuple[float, bool]:
    """Play the rounds to the referee, falls first. Return the peak, and whether all are safe."""
    referee, before = Referee(field), np.zeros(len(field))
    rounds = list(zip(timetable.starts_s.tolist(), timetable.power, strict=True))
    for start_s, power in counted(rounds, progress, "Proving: round"):
        for charger in (*np.flatnonzero(power < before), *np.flatnonzero(power > before)):
            referee.observe(start_s, field.ids[charger], power[charger])
        before = power
    return referee.worst_peak(), referee.breach is None
