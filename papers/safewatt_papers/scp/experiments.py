"""Sections VI and VII of "Safe Charging for Wireless Power Transfer"."""

from functools import cache, partial

import numpy as np

from safewatt_model.field import Field
from safewatt_model.referee.result import judge_array
from safewatt_model.site import Limit, Model
from safewatt_papers.common.sweeps import (
    Experiment,
    Readings,
    Sweep,
    chance_for,
    field_of,
    scattered,
)
from safewatt_papers.common.testbeds import THRESHOLDS, steady_testbed
from safewatt_papers.scp.baselines import plan_on_off
from safewatt_papers.scp.peak import PeakFinder
from safewatt_papers.scp.problem import SCP_EPSILON, KnapsackProblem
from safewatt_papers.scp.swarm import swarm_peak

_DEFAULTS = {"epsilon": SCP_EPSILON, "chargers": 12, "threshold": 150, "range": 60, "devices": 100}
_UTILITY_PER_POWER = 0.001


def run(experiment: Experiment) -> None:
    _peak_search(experiment)
    _knapsack(experiment)
    _testbed(experiment)


def _field(seed: str, setting: dict[str, float], side_m: float = 100) -> Field:
    return field_of(
        Limit(threshold=setting["threshold"]),
        Model(alpha=1e5, beta=40, range=setting["range"], levels=(0, 1)),
        scattered(seed, "chargers", setting["chargers"], side_m),
        scattered(seed, "devices", setting["devices"], side_m),
        _UTILITY_PER_POWER,
    )


def _peak_search(experiment: Experiment) -> None:
    def measure(epsilon: float, seed: str) -> Readings:
        field = _field(seed, _DEFAULTS | {"chargers": 50}, side_m=500)
        point = PeakFinder(field, epsilon).find(np.arange(len(field)))
        exposure = field.site.limit.exposure
        return {
            "True peak": judge_array(field, np.ones(len(field))).peak,
            "Peak search": exposure(point.loads.sum() if point else 0),
            "Particle swarm": exposure(swarm_peak(field, chance_for(seed, "swarm"))),
        }

    sweep = experiment.sweep("peak", "Epsilon", (0.12, 0.18, 0.24, 0.3), measure, "Exposure")
    experiment.claim("True peak of 50 chargers", 170.2, sweep.at(0.12, "True peak"))
    experiment.claim(
        "Peak search under it, at most, %", 4, sweep.under("Peak search", "True peak").max()
    )
    experiment.claim("Particle swarm's peak", 161.9, sweep.at(0.12, "Particle swarm"))
    is_above = sweep.over("Peak search", "Particle swarm") > 0
    experiment.claim(
        "Epsilons at which the search is above the swarm, %", 100, 100 * is_above.mean()
    )


def _knapsack(experiment: Experiment) -> None:
    @cache  # every sweep passes through the default
    def solved(seed: str, **setting: float) -> Readings:
        return _utilities(experiment, _field(seed, setting), setting["epsilon"])

    def measure(key: str, point: float, seed: str) -> Readings:
        return solved(seed, **_DEFAULTS | {key: point})

    def vary(key: str, label: str, *points: float) -> Sweep:
        return experiment.sweep(key, label, points, partial(measure, key))

    claim = experiment.claim
    sweep = vary("epsilon", "Epsilon", 0.1, 0.12, 0.2, 0.3)
    claim("Optimum", 12, sweep.at(0.1, "Optimum"))
    claim("SCP under the optimum at epsilon 0.1, %", 6.7, sweep.under("SCP", "Optimum")[0])
    claim("Greedy under SCP, over epsilon, %", 34.6, sweep.under("Greedy", "SCP").mean())
    sweep = vary("chargers", "Chargers", 4, 6, 8, 10, 12)
    claim(
        "By chargers: SCP under the optimum, at most, %", 9.3, sweep.under("SCP", "Optimum").max()
    )
    claim("By chargers: greedy under SCP, at most, %", 26.4, sweep.under("Greedy", "SCP").max())
    sweep = vary("threshold", "Threshold", 110, 150, 190, 230, 270)
    claim("By threshold: optimum over SCP, %", 7.7, sweep.over("Optimum", "SCP").mean())
    claim("By threshold: SCP over greedy, %", 14.9, sweep.over("SCP", "Greedy").mean())
    claim("Optimum at a threshold of 270", 18.4, sweep.at(270, "Optimum"))
    sweep = vary("range", "Range, m", 30, 60, 90, 120)
    claim(
        "By range: SCP over the tightened optimum, %", 20.1, sweep.over("SCP", "Tightened").mean()
    )
    claim("By range: SCP over greedy, %", 29.7, sweep.over("SCP", "Greedy").mean())
    sweep = vary("devices", "Devices", 20, 100, 200)
    claim("By devices: SCP under the optimum, %", 7.1, sweep.under("SCP", "Optimum").mean())
    claim(
        "By devices: SCP over the tightened optimum, %", 16.5, sweep.over("SCP", "Tightened").mean()
    )
    claim("By devices: SCP over greedy, %", 24.5, sweep.over("SCP", "Greedy").mean())


def _utilities(experiment: Experiment, field: Field, epsilon: float) -> Readings:
    problem = KnapsackProblem(field, epsilon)
    answers = {
        "Optimum": field.as_array(plan_on_off(field).power),
        "SCP": problem.best(),
        "Tightened": field.as_array(plan_on_off(field, 1 - epsilon).power),
        "Greedy": problem.greedy(),
    }
    return experiment.utilities(field, answers)


def _testbed(experiment: Experiment) -> None:
    def measure(threshold: float, _: str) -> Readings:
        return _utilities(experiment, steady_testbed(threshold), SCP_EPSILON)

    experiment.sweep("testbed", "Threshold", THRESHOLDS, measure, is_random=False)
    field, published = steady_testbed(125), np.array([0, 1, 0, 1, 1, 1, 1, 1.0])
    ours = KnapsackProblem(field, SCP_EPSILON).best()
    experiment.claim("Testbed at 125: chargers on", published.sum(), ours.sum())
    experiment.claim("Testbed at 125: peak", 116.7, judge_array(field, ours).peak)
    experiment.claim(
        "Testbed: peak of the paper's own setting", 116.7, judge_array(field, published).peak
    )
