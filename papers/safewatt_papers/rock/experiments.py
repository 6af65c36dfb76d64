"""Sections 7 and 8 of "Radiation Constrained Scheduling of Wireless Charging Tasks"."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache

from safewatt_model.field import Field
from safewatt_model.site import Device, Limit, Model
from safewatt_model.tasks import Tasks
from safewatt_papers.common.delay import Radios
from safewatt_papers.common.subareas.partitions import SquarePolicies
from safewatt_papers.common.sweeps import (
    Experiment,
    Readings,
    Sweep,
    chance_for,
    field_of,
    scattered,
)
from safewatt_papers.common.testbeds import THRESHOLDS, steady_testbed
from safewatt_papers.rock.algorithms import RockProblem, rock_period
from safewatt_planner.scheduling.optimal import Scheduler
from safewatt_planner.scheduling.schedule import refereed
from safewatt_planner.scheduling.timetable import Timetable

_MODEL = Model(alpha=1e5, beta=40, range=20, exposure_factor=0.01)
# The paper gives none. One charger peaks at 0.625, and two in one place at 1.25.
_THRESHOLD = 0.8
_THRESHOLDS = (0.65, 0.8, 1.0, 1.25)
_EPSILONS = (0.2, 0.4, 0.6, 0.8)
_BASELINES_EPSILON = 0.05
_SQUARE_METRES_PER_CHARGER = 4000

# Each is x, y, energy and deadline. The paper's joules are read as millijoules: see the docs.
_TESTBED_TASKS = (
    (0.7, 1.5, 24_920, 5000),
    (1.2, 1.2, 32_750, 2000),
    (1.6, 1.2, 8_130, 2000),
    (1.8, 0.5, 5_950, 5000),
)
_TESTBED_GOAL = 30_000
_TESTBED_EPSILON = 0.05

Figures = tuple[Readings, Readings]  # effective energy, and charging time


def run(experiment: Experiment) -> None:
    _energy_and_time(experiment)
    _delay(experiment)
    _testbed(experiment)


def papers_field(seed: str, threshold: float = _THRESHOLD) -> Field:
    """Section 7.1: 1,000 chargers, and 2,000 devices with a task each."""
    places = scattered(seed, "chargers", 1000, 2000), scattered(seed, "devices", 2000, 2000)
    site = field_of(Limit(threshold=threshold), _MODEL, *places).site
    wishes = chance_for(seed, "tasks").uniform(0, (100, 10), (len(site.devices), 2)).tolist()
    devices = tuple(
        device.model_copy(update={"energy": energy, "deadline_s": deadline_s})
        for device, (energy, deadline_s) in zip(site.devices, wishes, strict=True)
    )
    return Field(site.model_copy(update={"devices": devices}))


def _judged(experiment: Experiment, field: Field, answers: Mapping[str, Timetable]) -> Figures:
    tasks = Tasks.of(field)
    experiment.unsafe_count += sum(not refereed(field, answer)[1] for answer in answers.values())
    return (
        {method: answer.energy(tasks) for method, answer in answers.items()},
        {method: answer.time_s for method, answer in answers.items()},
    )


def _energy_and_time(experiment: Experiment) -> None:
    @cache
    def baselines(threshold: float, seed: str) -> Figures:
        field = papers_field(seed, threshold)
        problem = RockProblem.of(field, _BASELINES_EPSILON)
        answers = {
            "Optimum": Scheduler(field).best(Tasks.of(field))[0],
            "Central ROCK": problem.central(),
            "1/4 cut": problem.quarter_cut(field.xy + field.origin, _MODEL.range),
            "Our greedy": problem.greedy(),
        }
        return _judged(experiment, field, answers)

    @cache
    def figures(epsilon: float, threshold: float, seed: str) -> Figures:
        field = papers_field(seed, threshold)
        problem = RockProblem.of(field, epsilon / 3)
        answer = problem.distributed(field.xy + field.origin, _MODEL.range, epsilon)
        energy, time_s = _judged(experiment, field, {"ROCK": answer})
        other_energies, other_times_s = baselines(threshold, seed)
        return energy | other_energies, time_s | other_times_s

    def sweeps(
        varied: str, points: Sequence[float], measure: Callable[[float, str], Figures]
    ) -> tuple[Sweep, Sweep]:
        name = varied.lower()
        return (
            experiment.sweep(
                f"energy-{name}", varied, points, lambda *at: measure(*at)[0], "Energy"
            ),
            experiment.sweep(
                f"time-{name}", varied, points, lambda *at: measure(*at)[1], "Seconds"
            ),
        )

    claim = experiment.claim
    energy, time = sweeps("Epsilon", _EPSILONS, lambda e, seed: figures(e, _THRESHOLD, seed))
    shares = 100 + energy.over("ROCK", "Optimum")
    claim("By epsilon: share of the optimal energy, mean, %", 97.5, shares.mean())
    claim("By epsilon: share of the optimal energy, least, %", 94.9, shares.min())
    claim("By epsilon: energy over the 1/4 cut, %", 82.6, energy.over("ROCK", "1/4 cut").mean())
    claim("By epsilon: energy over greedy, %", 4.83, energy.over("ROCK", "Our greedy").mean())
    claim("By epsilon: time under the optimum's, %", 47.1, time.under("ROCK", "Optimum").mean())
    claim(
        "By epsilon: the 1/4 cut's time over ROCK's, %", 597.8, time.over("1/4 cut", "ROCK").mean()
    )
    energy, time = sweeps("Threshold", _THRESHOLDS, lambda t, seed: figures(0.8, t, seed))
    shares = 100 + energy.over("ROCK", "Optimum")
    claim("By threshold: share of the optimal energy, least, %", 96.4, shares.min())
    claim("By threshold: energy over the 1/4 cut, %", 133.9, energy.over("ROCK", "1/4 cut").mean())
    claim("By threshold: time under the optimum's, %", 47.7, time.under("ROCK", "Optimum").mean())


def _delay(experiment: Experiment) -> None:
    def measure(count: float, seed: str) -> Readings:
        side_m = math.sqrt(count * _SQUARE_METRES_PER_CHARGER)
        radios = Radios(scattered(seed, "chargers", count, side_m), _MODEL.range)
        return {
            "ROCK": radios.rose(SquarePolicies(_MODEL.range, rock_period(0.8))),  # the same course
            "Optimum": radios.central(),
            "1/4 cut": radios.within_squares(),
        }

    sweep = experiment.sweep("delay", "Chargers", (60, 250, 1000, 4000), measure, "Hops")
    rise = 100 * (sweep.at(4000, "ROCK") / sweep.at(1000, "ROCK") - 1)
    experiment.claim("Delay: rise from 1,000 chargers to 4,000, %", 0, rise)
    experiment.claim(
        "Delay: under the optimum's at 4,000, %", 74.4, sweep.under("ROCK", "Optimum")[-1]
    )


def _testbed(experiment: Experiment) -> None:
    devices = tuple(
        Device(id=f"d{n}", x=x, y=y, energy=energy, deadline_s=deadline_s)
        for n, (x, y, energy, deadline_s) in enumerate(_TESTBED_TASKS, 1)
    )

    def measure(threshold: float, _: str) -> Readings:
        field = Field(steady_testbed(threshold).site.model_copy(update={"devices": devices}))
        problem = RockProblem.of(field, _TESTBED_EPSILON)
        answers = {
            "ROCK": problem.central(_TESTBED_GOAL),
            "Our greedy": problem.greedy().until(Tasks.of(field), _TESTBED_GOAL),
        }
        return _judged(experiment, field, answers)[1]

    sweep = experiment.sweep(
        "testbed", "Threshold", THRESHOLDS, measure, "Seconds", is_random=False
    )
    for threshold, published in ((105, 70.6), (125, 71.2)):
        share = 100 * sweep.at(threshold, "ROCK") / sweep.at(threshold, "Our greedy")
        experiment.claim(
            f"Testbed at {threshold}: time as a share of greedy's, %", published, share
        )
