"""Sections V, VII and VIII of "SCAPE: Safe Charging with Adjustable PowEr"."""

import math
from functools import lru_cache, partial

import numpy as np

from safewatt_model.field import Field, Floats
from safewatt_model.referee.result import judge_array
from safewatt_model.site import Limit, Model
from safewatt_papers.common.delay import Radios
from safewatt_papers.common.subareas.partitions import SquarePolicies, scape_period
from safewatt_papers.common.subareas.problem import SCAPE_EPSILON, SubareaProblem
from safewatt_papers.common.sweeps import Experiment, Readings, chance_for, field_of, scattered
from safewatt_papers.common.testbeds import THRESHOLDS, steady_testbed
from safewatt_papers.scp.problem import SCP_EPSILON, KnapsackProblem
from safewatt_planner.optimal.cutting_planes import plan_optimal

_MODEL = Model(alpha=100, beta=100, range=20)
_THRESHOLD = 0.018
_EPSILONS = (0.1, 0.2, 0.4, 0.6, 0.7, 0.8)
_THRESHOLDS = (0.015, 0.02, 0.025, 0.03, 0.035, 0.045)
_SQUARE_METRES_PER_CHARGER = 400  # in the study of delay


def run(experiment: Experiment) -> None:
    _utility(experiment)
    _reduction(experiment)
    _delay(experiment)
    experiment.sweep(
        "layout", "Threshold", (0.01, 0.02, 0.04, 0.08, 0.16), partial(_by_layout, experiment)
    )
    _testbed(experiment)


@lru_cache(maxsize=1)
def _large_field(seed: str, threshold: float = _THRESHOLD) -> Field:
    places = scattered(seed, "chargers", 400, 1000), scattered(seed, "devices", 10_000, 1000)
    return field_of(Limit(threshold=threshold), _MODEL, *places)


def _small_field(seed: str, chargers: Floats, threshold: float = _THRESHOLD) -> Field:
    devices = scattered(seed, "devices", 400, 200)
    return field_of(Limit(threshold=threshold), _MODEL, chargers, devices)


@lru_cache(maxsize=1)
def _optimum(field: Field) -> Floats:
    return field.as_array(plan_optimal(field).power)


def _distributed(problem: SubareaProblem, epsilon: float) -> Floats:
    return problem.best_policy(SquarePolicies(problem.range_m, scape_period(epsilon)))


def _utility(experiment: Experiment) -> None:
    def solve(field: Field, epsilon: float) -> Readings:
        problem = SubareaProblem(field, epsilon / 2)
        answers = {
            "Optimum": _optimum(field),
            "SCAPE": _distributed(problem, epsilon),
            "Set-Cover": problem.set_cover_by_devices(),
            "1/4 cut": problem.quarter_cut(),
        }
        return experiment.utilities(field, answers)

    def by_chargers(count: float, seed: str) -> Readings:
        return solve(_small_field(seed, scattered(seed, "chargers", count, 200)), 0.8)

    claim = experiment.claim
    sweep = experiment.sweep(
        "epsilon", "Epsilon", _EPSILONS, lambda e, seed: solve(_large_field(seed), e)
    )
    claim("Optimum", 35.4, sweep.at(SCAPE_EPSILON, "Optimum"))
    claim("By epsilon: SCAPE over Set-Cover, %", 4, sweep.over("SCAPE", "Set-Cover").mean())
    sweep = experiment.sweep("chargers", "Chargers", (10, 25, 50, 75, 100), by_chargers)
    claim("By chargers: SCAPE's loss, at most, %", 13.5, sweep.under("SCAPE", "Optimum").max())
    claim("By chargers: over Set-Cover, at most, %", 23.0, sweep.over("SCAPE", "Set-Cover").max())
    sweep = experiment.sweep(
        "threshold", "Threshold", _THRESHOLDS, lambda t, seed: solve(_large_field(seed, t), 0.2)
    )
    claim("By threshold: optimum over SCAPE, %", 0.7, sweep.over("Optimum", "SCAPE").mean())
    claim("By threshold: over Set-Cover, at most, %", 7.2, sweep.over("SCAPE", "Set-Cover").max())
    claim("SCAPE at a threshold of 0.045", 38.8, sweep.at(0.045, "SCAPE"))
    claim("The 1/4 cut at a threshold of 0.045", 9.7, sweep.at(0.045, "1/4 cut"))


def _reduction(experiment: Experiment) -> None:
    def count(seed: str, epsilon: float, threshold: float = _THRESHOLD) -> Readings:
        problem = SubareaProblem(_large_field(seed, threshold), epsilon)
        return {"Before": problem.found_count, "After": len(problem.constraints)}

    sweep = experiment.sweep(
        "reduction-epsilon", "Epsilon", _EPSILONS, lambda e, seed: count(seed, e), "Constraints"
    )
    experiment.claim("Constraints at epsilon 0.1", 4629, sweep.at(0.1, "Before"))
    experiment.claim("Constraints after reduction", 348, sweep.at(0.1, "After"))
    sweep = experiment.sweep(
        "reduction-threshold",
        "Threshold",
        _THRESHOLDS,
        lambda threshold, seed: count(seed, SCAPE_EPSILON, threshold),
        "Constraints",
    )
    experiment.claim("Constraints left at a threshold of 0.045", 0, sweep.at(0.045, "After"))


def _delay(experiment: Experiment) -> None:
    def measure(count: float, seed: str) -> Readings:
        side_m = math.sqrt(count * _SQUARE_METRES_PER_CHARGER)
        radios = Radios(scattered(seed, "chargers", count, side_m), _MODEL.range)
        return {
            "SCAPE": radios.scape(SquarePolicies(_MODEL.range, scape_period(SCAPE_EPSILON))),
            "Set-Cover": radios.central(),
            "1/4 cut": radios.within_squares(),
        }

    sweep = experiment.sweep("delay", "Chargers", (100, 400, 1600, 6400, 25_600), measure, "Hops")

    def rise(method: str, least: int, most: int) -> float:
        return sweep.at(most, method) - sweep.at(least, method)

    def slope_ratio(least: int, most: int) -> float:
        return rise("SCAPE", least, most) / rise("Set-Cover", least, most)

    experiment.claim("Delay: rise of the 1/4 cut's, in hops", 0, rise("1/4 cut", 100, 25_600))
    experiment.claim("Delay: SCAPE's slope over Set-Cover's, to 1,600", 2, slope_ratio(100, 1600))
    experiment.claim("Delay: the same, from 1,600 to 6,400", 1, slope_ratio(1600, 6400))
    experiment.claim("Delay: the same, from 6,400 to 25,600", 1, slope_ratio(6400, 25_600))
    curve = rise("Set-Cover", 6400, 25_600) / rise("Set-Cover", 100, 400)
    experiment.claim("Delay: Set-Cover's last rise over its first (1 if logarithmic)", 1, curve)


def _by_layout(experiment: Experiment, threshold: float, seed: str) -> Readings:
    uniform = scattered(seed, "chargers", 50, 200)
    normal = chance_for(seed, "bell").normal(100, 100 / 3, (50, 2))
    layouts = {
        "Uniform": uniform,
        "Gaussian in y": np.column_stack([uniform[:, 0], normal[:, 1]]),
        "Gaussian in x and y": normal,
    }
    readings: Readings = {}
    for name, places in layouts.items():
        problem = SubareaProblem(_small_field(seed, places, threshold), SCAPE_EPSILON / 2)
        readings |= experiment.utilities(
            problem.field, {name: _distributed(problem, SCAPE_EPSILON)}
        )
    return readings


def _testbed(experiment: Experiment) -> None:
    def measure(threshold: float, _: str) -> Readings:
        field = steady_testbed(threshold)
        answers = {
            "SCAPE": _distributed(SubareaProblem(field, SCAPE_EPSILON / 2), SCAPE_EPSILON),
            "SCP": KnapsackProblem(field, SCP_EPSILON).best(),
        }
        return experiment.utilities(field, answers)

    sweep = experiment.sweep("testbed", "Threshold", THRESHOLDS, measure, is_random=False)
    totals = {method: utilities.sum() for method, utilities in sweep.series.items()}
    experiment.claim(
        "Testbed: SCAPE over SCP, %", 41.1, 100 * (totals["SCAPE"] / totals["SCP"] - 1)
    )
    for method, published in (("SCAPE", 6.0), ("SCP", 33.9)):
        fall = 100 * (1 - sweep.at(105, method) / sweep.at(125, method))
        experiment.claim(f"Testbed: {method}'s fall from 125 to 105, %", published, fall)
    theirs = judge_array(steady_testbed(125), np.array([1, 0.6, 1, 0.72, 0.78, 1, 0.75, 1]))
    experiment.claim("Testbed: peak of the paper's own setting", 122, theirs.peak)
