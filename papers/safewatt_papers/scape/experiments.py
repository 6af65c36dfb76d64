"""Sections V, VII and VIII of "SCAPE: Safe Charging with Adjustable PowEr"."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np

from safewatt_model.field import Field, Floats
from safewatt_model.referee.result import judge_array
from safewatt_model.site import Limit, Model
from safewatt_papers.common.claims import Bound, Reading, Sense, weighed, within_epsilon
from safewatt_papers.common.delay import Radios
from safewatt_papers.common.figures import ExposureMap, Sweep
from safewatt_papers.common.subareas.partitions import SquarePolicies, scape_period
from safewatt_papers.common.subareas.problem import SCAPE_EPSILON, SubareaProblem
from safewatt_papers.common.subareas.reduction import reduced
from safewatt_papers.common.subareas.rings import Rings
from safewatt_papers.common.sweeps import Experiment, Measures, chance_for, field_of, scattered
from safewatt_papers.common.testbeds import THRESHOLDS, UNLIKE_THE_ROOM, steady_testbed
from safewatt_papers.scp.problem import SCP_EPSILON, KnapsackProblem
from safewatt_planner.optimal.cutting_planes import plan_optimal

_MODEL = Model(alpha=100, beta=100, range=20)
_THRESHOLD = 0.018
_EPSILONS = (0.1, 0.2, 0.4, 0.6, 0.7, 0.8)
_THRESHOLDS = (0.015, 0.02, 0.025, 0.03, 0.035, 0.045)
_SQUARE_METRES_PER_CHARGER = 400  # in the study of delay
_IS_NORMAL = {  # in x and in y
    "Uniform": (False, False),
    "Gaussian in y": (False, True),
    "Gaussian in x and y": (True, True),
}

_ON_RINGS, _COARSE = "Optimum on rings", "Set-Cover, on rings of epsilon"
_RINGS_BASIS = (
    "Section VII-B finds its optimum by partitioning the area finely. We take the finest rings "
    "that the paper uses, of 0.1. Ours is the true optimum."
)
_COARSE_BASIS = (
    "In Section VII-C1 Set-Cover falls with epsilon, so it is on rings, and only Algorithm 2 "
    "halves theirs. In ours it has the same rings as SCAPE."
)


def run(experiment: Experiment) -> None:
    for study in (
        by_epsilon,
        by_chargers,
        by_threshold,
        reduction,
        delay,
        layout,
        field_experiment,
    ):
        study(experiment)


@lru_cache(maxsize=1)
def _large_field(seed: str, chargers: int, threshold: float = _THRESHOLD) -> Field:
    """Section VII-A, where there are 400 chargers."""
    side_m = 50 * math.sqrt(chargers)
    devices = scattered(seed, "devices", 25 * chargers, side_m)
    places = scattered(seed, "chargers", chargers, side_m)
    return field_of(Limit(threshold=threshold), _MODEL, places, devices)


def _small_field(seed: str, chargers: Floats, threshold: float = _THRESHOLD) -> Field:
    devices = scattered(seed, "devices", 400, 200)
    return field_of(Limit(threshold=threshold), _MODEL, chargers, devices)


@lru_cache(maxsize=1)
def _optima(field: Field) -> dict[str, Floats]:
    exact = field.as_array(plan_optimal(field).power)
    return {"Optimum": exact, _ON_RINGS: SubareaProblem(field, _EPSILONS[0]).best()}


def _distributed(problem: SubareaProblem, epsilon: float) -> Floats:
    return problem.best_policy(SquarePolicies(problem.range_m, scape_period(epsilon)))


def _utilities(experiment: Experiment, field: Field, epsilon: float) -> Measures:
    problem = SubareaProblem(field, epsilon / 2)
    answers = _optima(field) | {
        "SCAPE": _distributed(problem, epsilon),
        "Set-Cover": problem.set_cover_by_devices(),
        _COARSE: SubareaProblem(field, epsilon).set_cover_by_devices(),
        "1/4 cut": problem.quarter_cut(),
    }
    return experiment.utilities(field, answers)


def _check_agents(experiment: Experiment, point: str, field: Field, epsilon: float) -> None:
    planned = field.utility(_distributed(SubareaProblem(field, epsilon / 2), epsilon))
    experiment.check_agents(point, field, "scape", epsilon, planned)


def _weigh_lead(experiment: Experiment, sweep: Sweep, published: float, is_most: bool) -> None:
    ours, read = (sweep.over("SCAPE", each) for each in ("Set-Cover", _COARSE))
    if is_most:
        at = sweep.points[int(read.argmax())]
        sweep.mark(_COARSE, sweep.at(at, "SCAPE") * 100 / (100 + published), at)
    else:
        sweep.mark_ratio(_COARSE, 100 / (100 + published), "SCAPE")
    of, word = (np.max, "at most") if is_most else (np.mean, "mean")
    claim = f"By {sweep.name}: SCAPE over Set-Cover, {word}, %"
    experiment.claims.append(weighed(claim, published, of(ours), Reading(_COARSE_BASIS, of(read))))


def by_epsilon(experiment: Experiment, chargers: int = 400) -> None:
    def measure(epsilon: float, seed: str) -> Measures:
        return _utilities(experiment, _large_field(seed, chargers), epsilon)

    sweep = experiment.sweep("epsilon", "8", "Epsilon", _EPSILONS, measure)
    sweep.mark("Optimum", 35.4)
    experiment.claims += [
        weighed("Optimum", 35.4, sweep.at(SCAPE_EPSILON, "Optimum")),
        within_epsilon("SCAPE", sweep, "SCAPE", "Optimum"),
    ]
    _weigh_lead(experiment, sweep, 4, is_most=False)
    field = _large_field(experiment.first_seed, chargers)
    _check_agents(experiment, "By epsilon, at 0.8", field, 0.8)


def by_chargers(experiment: Experiment, counts: Sequence[int] = (10, 25, 50, 75, 100)) -> None:
    def field_for(count: float, seed: str) -> Field:
        return _small_field(seed, scattered(seed, "chargers", count, 200))

    def measure(count: float, seed: str) -> Measures:
        return _utilities(experiment, field_for(count, seed), 0.8)

    sweep = experiment.sweep("chargers", "9", "Chargers", counts, measure)
    sweep.mark("SCAPE", (1 - 0.135) * sweep.at(counts[-1], _ON_RINGS), counts[-1])
    experiment.claims.append(
        weighed(
            "By chargers: SCAPE's loss, at most, %",
            13.5,
            sweep.under("SCAPE", "Optimum").max(),
            Reading(_RINGS_BASIS, sweep.under("SCAPE", _ON_RINGS).max()),
            sense=Sense.AT_MOST,
        )
    )
    _weigh_lead(experiment, sweep, 23, is_most=True)
    count = counts[len(counts) // 2]
    field = field_for(count, experiment.first_seed)
    _check_agents(experiment, f"By chargers, at {count}", field, 0.8)


def by_threshold(experiment: Experiment, chargers: int = 400) -> None:
    def measure(threshold: float, seed: str) -> Measures:
        return _utilities(experiment, _large_field(seed, chargers, threshold), 0.2)

    sweep = experiment.sweep("threshold", "10", "Threshold", _THRESHOLDS, measure)
    experiment.claims.append(
        weighed(
            "By threshold: optimum over SCAPE, %",
            0.7,
            sweep.over("Optimum", "SCAPE").mean(),
            Reading(_RINGS_BASIS, sweep.over(_ON_RINGS, "SCAPE").mean()),
            tried="It lies between our two optima. Rings of 0.1 are SCAPE's own here, so the "
            "paper's are finer, and it does not say by how much.",
        )
    )
    _weigh_lead(experiment, sweep, 7.2, is_most=True)
    for method, published in (("SCAPE", 38.8), ("1/4 cut", 9.7)):
        sweep.mark(method, published, 0.045)
        claim = f"At a threshold of 0.045: {method}"
        experiment.claims.append(weighed(claim, published, sweep.at(0.045, method)))
    field = _large_field(experiment.first_seed, chargers, 0.02)
    _check_agents(experiment, "By threshold, at 0.02", field, 0.2)


def reduction(experiment: Experiment, chargers: int = 400) -> None:
    @cache
    def counts(seed: str, epsilon: float, threshold: float) -> tuple[Measures, Measures]:
        """In all, and for each charger, which holds those that it has a part in."""
        field = _large_field(seed, chargers, threshold)
        before = Rings(field, epsilon).everywhere()
        stages = {"Before": before, "After": reduced(before)}
        return (
            {stage: len(each) for stage, each in stages.items()},
            {stage: each.mean.nnz / chargers for stage, each in stages.items()},
        )

    def in_all(epsilon: float, seed: str) -> Measures:
        return counts(seed, epsilon, _THRESHOLD)[0]

    def for_each(epsilon: float, seed: str) -> Measures:
        return counts(seed, epsilon, _THRESHOLD)[1]

    def at_threshold(threshold: float, seed: str) -> Measures:
        return counts(seed, SCAPE_EPSILON, threshold)[0]

    sweep = experiment.sweep
    total = sweep("reduction-epsilon", "4a", "Epsilon", _EPSILONS, in_all, "Constraints")
    sweep("reduction-each", "4b", "Epsilon", _EPSILONS, for_each, "Constraints of a charger")
    left = sweep("reduction-threshold", "4c", "Threshold", _THRESHOLDS, at_threshold, "Constraints")
    total.mark("Before", 4629, 0.1)
    total.mark("After", 348, 0.1)
    left.mark("After", 0, 0.045)
    experiment.claims += [
        weighed("Constraints at epsilon 0.1", 4629, total.at(0.1, "Before")),
        weighed(
            "Constraints after reduction",
            348,
            total.at(0.1, "After"),
            tried="The paper sketches its reduction, and reports on what seems to be one site.",
        ),
        weighed("Constraints dropped at 0.045, %", 100, left.under("After", "Before")[-1]),
    ]


def delay(experiment: Experiment) -> None:
    def measure(count: float, seed: str) -> Measures:
        side_m = math.sqrt(count * _SQUARE_METRES_PER_CHARGER)
        radios = Radios(scattered(seed, "chargers", count, side_m), _MODEL.range)
        return {
            "SCAPE": radios.scape(SquarePolicies(_MODEL.range, scape_period(SCAPE_EPSILON))),
            "Set-Cover": radios.central(),
            "1/4 cut": radios.within_squares(),
        }

    sizes = (100, 400, 1600, 6400, 25_600)
    sweep = experiment.sweep("delay", "11", "Chargers", sizes, measure, "Hops")

    def rise(method: str, least: int, most: int) -> float:
        return sweep.at(most, method) - sweep.at(least, method)

    def slope_ratio(least: int, most: int) -> float:
        return rise("SCAPE", least, most) / rise("Set-Cover", least, most)

    curve = rise("Set-Cover", 6400, 25_600) / rise("Set-Cover", 100, 400)
    experiment.claims += [
        weighed(
            "Delay: the 1/4 cut's at 25,600 chargers over that at 100",
            1,
            sweep.at(25_600, "1/4 cut") / sweep.at(100, "1/4 cut"),
            tried="We count the slowest square. It takes 2 hops or 4, and never more.",
        ),
        weighed("Delay: SCAPE's slope over Set-Cover's, to 1,600", 2, slope_ratio(100, 1600)),
        weighed(
            "Delay: the same, beyond 1,600",
            1,
            slope_ratio(1600, 25_600),
            tried="An m-grid of 40 x 40 squares holds 6,400 chargers at this density, and not "
            f"1,600. Beyond 6,400 the ratio is {slope_ratio(6400, 25_600):.2f}.",
        ),
        weighed(
            "Delay: Set-Cover's last rise over its first (1 if logarithmic)",
            1,
            curve,
            bound=Bound(
                "these hops are in straight lines, and none can be fewer. At a fixed density and "
                "reach they grow as the root of the count.",
                least=curve,
            ),
        ),
    ]


def layout(experiment: Experiment, chargers: int = 50) -> None:
    def field_for(name: str, threshold: float, seed: str) -> Field:
        uniform = scattered(seed, "chargers", chargers, 200)
        normal = chance_for(seed, "bell").normal(100, 100 / 3, (chargers, 2))
        return _small_field(seed, np.where(_IS_NORMAL[name], normal, uniform), threshold)

    def measure(threshold: float, seed: str) -> Measures:
        found: Measures = {}
        for name in _IS_NORMAL:
            problem = SubareaProblem(field_for(name, threshold, seed), SCAPE_EPSILON / 2)
            answer = _distributed(problem, SCAPE_EPSILON)
            found |= experiment.utilities(problem.field, {name: answer})
        return found

    sweep = experiment.sweep("layout", "12", "Threshold", (0.01, 0.02, 0.04, 0.08, 0.16), measure)
    leads = np.array([sweep.over("Uniform", name) for name in _IS_NORMAL if name != "Uniform"])
    holds = np.append(leads[:, 0] > 0, leads[:, -1] < 0)
    claim = "Layouts: uniform leads each at first, and trails each at last, %"
    experiment.claims.append(weighed(claim, 100, 100 * holds.mean()))
    field = field_for("Uniform", 0.02, experiment.first_seed)
    _check_agents(experiment, "Layouts, uniform at 0.02", field, SCAPE_EPSILON)


def field_experiment(experiment: Experiment) -> None:
    def measure(threshold: float, _: str) -> Measures:
        field = steady_testbed(threshold)
        answers = {
            "SCAPE": _distributed(SubareaProblem(field, SCAPE_EPSILON / 2), SCAPE_EPSILON),
            "SCP": KnapsackProblem(field, SCP_EPSILON).best(),
        }
        return experiment.utilities(field, answers)

    sweep = experiment.sweep("testbed", "14", "Threshold", THRESHOLDS, measure, is_random=False)
    sweep.mark_ratio("SCP", 1 / 1.411, "SCAPE")
    scape, scp = sweep.series["SCAPE"], sweep.series["SCP"]
    tried = (
        f"{UNLIKE_THE_ROOM} There one charger alone passes SCP's lowered limit at 105, so SCP "
        "delivers nothing. At 115 and 125 SCAPE leads by "
        f"{scape[1:].sum() / scp[1:].sum() - 1:.0%}."
    )
    lead = 100 * (scape.sum() / scp.sum() - 1)
    experiment.claims.append(weighed("Testbed: SCAPE over SCP, %", 41.1, lead, tried=tried))
    for method, published in (("SCAPE", 6.0), ("SCP", 33.9)):
        fall = 100 * (1 - sweep.at(105, method) / sweep.at(125, method))
        claim = f"Testbed: {method}'s fall from 125 to 105, %"
        experiment.claims.append(weighed(claim, published, fall, tried=tried))
    field, theirs = steady_testbed(125), np.array([1, 0.6, 1, 0.72, 0.78, 1, 0.75, 1])
    experiment.figures.append(ExposureMap("exposure", "15", field, theirs, 122))
    peak = judge_array(field, theirs).peak
    experiment.claims.append(weighed("Testbed: peak of the paper's own setting", 122, peak))
    _check_agents(experiment, "Testbed, at 125", field, SCAPE_EPSILON)
