"""Sections 7 and 8 of "Radiation Constrained Scheduling of Wireless Charging Tasks"."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache

from safewatt_model.field import Field
from safewatt_model.site import Device, Limit, Model
from safewatt_model.tasks import Tasks
from safewatt_papers.common.claims import Bound, Reading, Sense, weighed, within_epsilon
from safewatt_papers.common.delay import Radios
from safewatt_papers.common.figures import ExposureMap, Sweep
from safewatt_papers.common.subareas.partitions import SquarePolicies
from safewatt_papers.common.sweeps import Experiment, Measures, chance_for, field_of, scattered
from safewatt_papers.common.testbeds import THRESHOLDS, UNLIKE_THE_ROOM, steady_testbed
from safewatt_papers.rock.algorithms import Blend, RockProblem, rock_period
from safewatt_planner.scheduling.optimal import Scheduler
from safewatt_planner.scheduling.schedule import refereed
from safewatt_planner.scheduling.timetable import Timetable

_MODEL = Model(alpha=1e5, beta=40, range=20, exposure_factor=0.01)
# The paper gives none. One charger peaks at 0.625, and two in one place at 1.25.
_THRESHOLD = 0.8
_THRESHOLDS = (0.65, 0.8, 1.0, 1.25)
_LOOSE_THRESHOLD = 1.25  # for the sweep of epsilon: in Section 7.3.2 the limit costs no energy
_EPSILONS = (0.2, 0.4, 0.6, 0.8)
_BASELINES_EPSILON = 0.05
_SQUARE_METRES_PER_CHARGER = 4000
_MOST_ENERGY, _LAST_DEADLINE_S = 100, 10
_TIME_SAVED = 47.1  # percent of the optimum's, in the abstract
_CHECK_STRETCH = 512  # agents take a few seconds to plan, so their check has longer tasks

# Each is x, y, energy and deadline. The paper's joules are read as millijoules: see the docs.
_TESTBED_TASKS = (
    (0.7, 1.5, 24_920, 5000),
    (1.2, 1.2, 32_750, 2000),
    (1.6, 1.2, 8_130, 2000),
    (1.8, 0.5, 5_950, 5000),
)
_TESTBED_GOAL = 30_000
_TESTBED_EPSILON = 0.05

_HELD, _MEAN = "ROCK, levels held", "ROCK, mean of clusters"
_LONG_CUT, _FULL = "1/4 cut, to the optimum's time", "No limit, in the published time"
_HELD_BASIS = (
    "Algorithm 2 puts out levels and no time, and Section 6.3 counts their energy up to each "
    "deadline. So a cluster holds its last levels until then."
)
_MEAN_BASIS = (
    "Section 6.2 has each cluster find its own time, and then takes means. So ROCK's time is the "
    "mean over chargers of their cluster's. Ours is when the last one ends."
)
_CUT_BASIS = (
    "Section 7.2 cuts the levels and gives no time, so the cut runs as long as the optimum. "
    "ROCK's levels are held."
)
_NO_THRESHOLDS = "We tried the reading of the other sweep. The paper gives no threshold at all."
_CUTS_END = "The paper does not say when the cut ends. We end it with its slowest cell's plan."
_NO_GREEDY = "The paper does not define its greedy baselines. We tried earliest deadline first."
_OUR_GREEDY = (
    "Section 7.2 leaves its greedy baselines to a report. Earliest deadline first stands in."
)

Outcomes = tuple[Measures, Measures]  # effective energy, and charging time


def run(experiment: Experiment) -> None:
    energy_and_time(experiment)
    check_agents(experiment)
    delay(experiment)
    field_experiment(experiment)


def papers_field(
    seed: str, threshold: float = _THRESHOLD, chargers: int = 1000, stretch: float = 1
) -> Field:
    """Section 7.1: twice as many devices as chargers, with a task each, `stretch` times as long."""
    side_m = math.sqrt(chargers * _SQUARE_METRES_PER_CHARGER)
    places = (
        scattered(seed, "chargers", chargers, side_m),
        scattered(seed, "devices", 2 * chargers, side_m),
    )
    site = field_of(Limit(threshold=threshold), _MODEL, *places).site
    wishes = chance_for(seed, "tasks").uniform(
        0, (_MOST_ENERGY, _LAST_DEADLINE_S), (2 * chargers, 2)
    )
    devices = tuple(
        device.model_copy(update={"energy": energy, "deadline_s": deadline_s})
        for device, (energy, deadline_s) in zip(
            site.devices, (stretch * wishes).tolist(), strict=True
        )
    )
    return Field(site.model_copy(update={"devices": devices}))


def _judged(experiment: Experiment, field: Field, answers: Mapping[str, Timetable]) -> Outcomes:
    tasks = Tasks.of(field)
    experiment.unsafe_count += sum(not refereed(field, answer)[1] for answer in answers.values())
    return (
        {method: answer.energy(tasks) for method, answer in answers.items()},
        {method: answer.time_s for method, answer in answers.items()},
    )


def _distributed(field: Field, epsilon: float) -> Blend:
    problem = RockProblem.of(field, epsilon / 3)
    return problem.distributed(field.xy + field.origin, _MODEL.range, epsilon)


def _baselines(experiment: Experiment, field: Field) -> Outcomes:
    problem, tasks = RockProblem.of(field, _BASELINES_EPSILON), Tasks.of(field)
    best = Scheduler(field).best(tasks)[0]
    cut = problem.quarter_cut(field.xy + field.origin, _MODEL.range)
    answers = {
        "Optimum": best,
        "Central ROCK": problem.central(),
        "1/4 cut": cut.timetable(),
        _LONG_CUT: cut.timetable(held_to_s=best.time_s),
        "Our greedy": problem.greedy(),
    }
    energy, time_s = _judged(experiment, field, answers)
    del time_s[_LONG_CUT]
    in_time = tasks.due_by(best.time_s * (1 - _TIME_SAVED / 100))
    return energy | {_FULL: float(in_time.attainable.sum())}, time_s


def energy_and_time(experiment: Experiment, chargers: int = 1000) -> None:
    @cache
    def baselines(threshold: float, seed: str) -> Outcomes:
        return _baselines(experiment, papers_field(seed, threshold, chargers))

    @cache
    def outcomes(epsilon: float, threshold: float, seed: str) -> Outcomes:
        field = papers_field(seed, threshold, chargers)
        blend = _distributed(field, epsilon)
        answers = {"ROCK": blend.timetable(), _HELD: blend.timetable(held_to_s=math.inf)}
        energy, time_s = _judged(experiment, field, answers)
        times_s = {"ROCK": time_s["ROCK"], _MEAN: blend.mean_time_s}
        other_energies, other_times_s = baselines(threshold, seed)
        return energy | other_energies, times_s | other_times_s

    def sweeps(
        varied: str, figure: int, points: Sequence[float], at: Callable[[float, str], Outcomes]
    ) -> tuple[Sweep, Sweep]:
        name, sweep = varied.lower(), experiment.sweep
        return (
            sweep(f"energy-{name}", f"{figure}", varied, points, lambda *p: at(*p)[0], "Energy"),
            sweep(f"time-{name}", f"{figure + 1}", varied, points, lambda *p: at(*p)[1], "Seconds"),
        )

    energy, time = sweeps(
        "Epsilon", 5, _EPSILONS, lambda e, seed: outcomes(e, _LOOSE_THRESHOLD, seed)
    )
    ours, held = (100 + energy.over(each, "Optimum") for each in ("ROCK", _HELD))
    energy.mark_ratio(_HELD, 0.975, "Optimum")
    experiment.claims += [
        within_epsilon("ROCK", energy, "ROCK", "Optimum"),
        weighed(
            "By epsilon: share of the optimal energy, mean, %",
            97.5,
            ours.mean(),
            Reading(_HELD_BASIS, held.mean()),
        ),
        weighed(
            f"By epsilon: share of the optimal energy in {_TIME_SAVED}% less time, %",
            94.9,
            ours.min(),
            bound=Bound(
                "full power with no limit gives no more in that time. So the abstract's energy "
                "and its time are not those of one schedule.",
                most=100 + energy.over(_FULL, "Optimum").max(),
            ),
        ),
    ]
    _compare(experiment, energy, time, (94.9, 82.6, 4.83), (_TIME_SAVED, 597.8, 577.5))
    energy, time = sweeps("Threshold", 7, _THRESHOLDS, lambda t, seed: outcomes(0.8, t, seed))
    _compare(experiment, energy, time, (96.4, 133.9, 2.0), (47.7, 432.3, 350.1))


def check_agents(experiment: Experiment, chargers: int = 20) -> None:
    field = papers_field(experiment.first_seed, _LOOSE_THRESHOLD, chargers, _CHECK_STRETCH)
    planned = _distributed(field, 0.8).timetable().energy(Tasks.of(field))
    point = f"Where both sweeps meet, with {chargers} chargers and longer tasks"
    experiment.check_agents(point, field, "rock", 0.8, planned)


def _compare(
    experiment: Experiment,
    energy: Sweep,
    time: Sweep,
    of_energy: tuple[float, float, float],
    of_time: tuple[float, float, float],
) -> None:
    """Weigh what is published of ROCK against the optimum, the 1/4 cut and greedy."""
    by = f"By {energy.varied.lower()}:"
    (share, over_cut, over_greedy), (saved, cut_over, greedy_over) = of_energy, of_time
    energy.mark_ratio(_LONG_CUT, 100 / (100 + over_cut), _HELD)
    time.mark_ratio(_MEAN, 1 - saved / 100, "Optimum")
    rocks_s = (1 - saved / 100) * time.series["Optimum"]
    longest = Bound(
        f"nothing counts after the last deadline, {_LAST_DEADLINE_S} s, and the paper itself puts "
        f"ROCK's time at {100 - saved:.1f}% of the optimum's.",
        most=100 * (_LAST_DEADLINE_S / rocks_s.min() - 1),
    )
    experiment.claims += [
        weighed(
            f"{by} share of the optimal energy, least, %",
            share,
            100 + energy.over("ROCK", "Optimum").min(),
            Reading(_HELD_BASIS, 100 + energy.over(_HELD, "Optimum").min()),
            sense=Sense.AT_LEAST,
            tried=_NO_THRESHOLDS,
        ),
        weighed(
            f"{by} energy over the 1/4 cut, %",
            over_cut,
            energy.over("ROCK", "1/4 cut").mean(),
            Reading(_CUT_BASIS, energy.over(_HELD, _LONG_CUT).mean()),
            tried=_NO_THRESHOLDS,
        ),
        weighed(
            f"{by} energy over greedy, %",
            over_greedy,
            energy.over("ROCK", "Our greedy").mean(),
            Reading(_HELD_BASIS, energy.over(_HELD, "Our greedy").mean()),
            tried=_NO_GREEDY,
        ),
        weighed(
            f"{by} time under the optimum's, %",
            saved,
            time.under("ROCK", "Optimum").mean(),
            Reading(_MEAN_BASIS, time.under(_MEAN, "Optimum").mean()),
            tried=_NO_THRESHOLDS,
        ),
        *(
            weighed(
                f"{by} {name} time over ROCK's, %",
                published,
                time.over(method, "ROCK").mean(),
                Reading(_MEAN_BASIS, time.over(method, _MEAN).mean()),
                bound=longest,
                tried=tried,
            )
            for name, method, published, tried in (
                ("the 1/4 cut's", "1/4 cut", cut_over, _CUTS_END),
                ("greedy's", "Our greedy", greedy_over, _NO_GREEDY),
            )
        ),
    ]


def delay(experiment: Experiment) -> None:
    def measure(count: float, seed: str) -> Measures:
        side_m = math.sqrt(count * _SQUARE_METRES_PER_CHARGER)
        radios = Radios(scattered(seed, "chargers", count, side_m), _MODEL.range)
        return {
            "ROCK": radios.rose(SquarePolicies(_MODEL.range, rock_period(0.8))),  # the same course
            "Optimum": radios.central(),
            "1/4 cut": radios.within_squares(),
        }

    sweep = experiment.sweep("delay", "9", "Chargers", (60, 250, 1000, 4000), measure, "Hops")
    sweep.mark_ratio("ROCK", 1 - 0.744, "Optimum")
    ratio = sweep.at(4000, "ROCK") / sweep.at(1000, "ROCK")
    experiment.claims += [
        weighed("Delay: at 4,000 chargers over that at 1,000", 1, ratio),
        weighed("Delay: under the optimum's at 4,000, %", 74.4, sweep.under("ROCK", "Optimum")[-1]),
        weighed(
            "Delay: where it levels off",
            914,
            sweep.at(4000, "ROCK"),
            tried="The paper gives its delay no unit and no epsilon. We count hops, at 0.8.",
        ),
    ]


def field_experiment(experiment: Experiment, epsilon: float = _TESTBED_EPSILON) -> None:
    devices = tuple(
        Device(id=f"d{n}", x=x, y=y, energy=energy, deadline_s=deadline_s)
        for n, (x, y, energy, deadline_s) in enumerate(_TESTBED_TASKS, 1)
    )

    @cache
    def posed(threshold: float) -> tuple[Field, RockProblem]:
        field = Field(steady_testbed(threshold).site.model_copy(update={"devices": devices}))
        return field, RockProblem.of(field, epsilon)

    def measure(threshold: float, _: str) -> Measures:
        field, problem = posed(threshold)
        answers = {
            "ROCK": problem.central(_TESTBED_GOAL),
            "Our greedy": problem.greedy().until(Tasks.of(field), _TESTBED_GOAL),
        }
        return _judged(experiment, field, answers)[1]

    sweep = experiment.sweep(
        "testbed", "11", "Threshold", THRESHOLDS, measure, "Seconds", is_random=False
    )
    for threshold, shares in ((105, (70.6, 27.2)), (125, (71.2, 27.9))):
        greedy_s = sweep.at(threshold, "Our greedy")
        sweep.mark("ROCK", shares[0] / 100 * greedy_s, threshold)
        ours = Reading(_OUR_GREEDY, 100 * sweep.at(threshold, "ROCK") / greedy_s)
        for number, published in enumerate(shares, 1):
            claim = f"Testbed at {threshold}: time as a share of Greedy{number}'s, %"
            experiment.claims.append(weighed(claim, published, None, ours, tried=_NO_GREEDY))
    field, problem = posed(115)
    answer = problem.central(_TESTBED_GOAL)
    experiment.figures.append(ExposureMap("exposure", "12", field, answer.power[0], 113.2))
    peak = refereed(field, answer)[0]
    experiment.claims.append(weighed("Testbed at 115: peak", 113.2, peak, tried=UNLIKE_THE_ROOM))
