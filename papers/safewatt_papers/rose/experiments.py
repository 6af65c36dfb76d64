"""Sections 6 and 7 of "ROSE: Robustly Safe Charging for Wireless Power Transfer"."""

import math
from functools import cache, partial
from typing import NamedTuple

from safewatt_model.field import Field, Floats
from safewatt_model.site import Limit, Model
from safewatt_papers.common.delay import Radios
from safewatt_papers.common.subareas.partitions import SquarePolicies, rose_period
from safewatt_papers.common.subareas.problem import ROSE_EPSILON, SubareaProblem
from safewatt_papers.common.sweeps import (
    Experiment,
    Readings,
    Sweep,
    chance_for,
    field_of,
    scattered,
)
from safewatt_papers.common.testbeds import THRESHOLDS, jittery_testbed

_SIDE_M, _RANGE_M = 200, 13
_OPTIMAL_EPSILON = 0.05  # the paper's "Optimal" is its own method with this
_CHARGERS_PER_SQUARE_METRE = 0.002  # in the study of delay
_BASELINES = ("Set-Cover", "1/3 cut", "1/4 cut")
_DEFAULTS = {
    "chargers": 30,
    "devices": 1000,
    "threshold": 80,
    "epsilon": ROSE_EPSILON,
    "alpha": 15,
    "beta": 30,
    "jitter_alpha": 30,
    "jitter_beta": 15,
    "confidence": 0.6,
}


class _Study(NamedTuple):
    points: tuple[float, ...]
    published: tuple[float, float, float]  # central ROSE over each baseline, in percent


_STUDIES = {
    "chargers": _Study((10, 20, 30, 40, 50), (35.18, 150.14, 238.01)),
    "devices": _Study((500, 1000, 2500, 4500), (35.2, 191.36, 265.55)),
    "threshold": _Study((60, 80, 100, 120, 140), (12.27, 192.28, 281.86)),
    "epsilon": _Study((0.1, 0.15, 0.2, 0.3), (35.94, 188.61, 258.84)),
    "alpha": _Study((15, 30, 50, 90), (22.84, 168.7, 228.96)),
    "beta": _Study((20, 30, 40, 50), (48.92, 191.59, 268.21)),
    "jitter_alpha": _Study((20, 30, 40, 50), (36.16, 168.28, 232.04)),
    "jitter_beta": _Study((10, 15, 20, 30), (34.14, 184.98, 264.01)),
    "confidence": _Study((0.55, 0.6, 0.75, 0.9), (31.26, 159.89, 224.6)),
}


def run(experiment: Experiment) -> None:
    _utility(experiment)
    _delay(experiment)
    experiment.sweep(
        "layout", "Spread of chargers, m", (1, 5, 10, 20, 30), partial(_by_spread, experiment)
    )
    _testbed(experiment)


def _field(seed: str, setting: dict[str, float], chargers: Floats) -> Field:
    shape = {key: setting[key] for key in ("alpha", "beta", "jitter_alpha", "jitter_beta")}
    return field_of(
        Limit(threshold=setting["threshold"], confidence=setting["confidence"]),
        Model.model_validate(shape | {"range": _RANGE_M, "exposure_factor": 1000}),
        chargers,
        scattered(seed, "devices", setting["devices"], _SIDE_M),
    )


def _utilities(experiment: Experiment, field: Field, epsilon: float) -> Readings:
    problem = SubareaProblem(field, epsilon)
    policies = SquarePolicies(problem.range_m, rose_period(epsilon))
    answers = {
        "Optimal": SubareaProblem(field, _OPTIMAL_EPSILON).best(),
        "Central": problem.best(),
        "Distributed": SubareaProblem(field, epsilon / 2).average_policy(policies),
        "Set-Cover": problem.set_cover_by_utility(),
        "1/3 cut": problem.third_cut(),
        "1/4 cut": problem.quarter_cut(),
    }
    return experiment.utilities(field, answers)


def _utility(experiment: Experiment) -> None:
    @cache  # every sweep passes through the default
    def solved(seed: str, **setting: float) -> Readings:
        chargers = scattered(seed, "chargers", setting["chargers"], _SIDE_M)
        return _utilities(experiment, _field(seed, setting, chargers), setting["epsilon"])

    def measure(key: str, point: float, seed: str) -> Readings:
        return solved(seed, **_DEFAULTS | {key: point})

    sweeps: dict[str, Sweep] = {}
    for key, study in _STUDIES.items():
        sweep = sweeps[key] = experiment.sweep(key, key, study.points, partial(measure, key))
        for baseline, published in zip(_BASELINES, study.published, strict=True):
            gain = sweep.over("Central", baseline).mean()
            experiment.claim(f"By {key}: central over {baseline}, %", published, gain)
    for key, published in (("chargers", 2.28), ("threshold", 0.66)):
        gap = sweeps[key].under("Central", "Optimal").mean()
        experiment.claim(f"By {key}: central under optimal, %", published, gap)
    gap = sweeps["epsilon"].under("Central", "Optimal")[-1]
    experiment.claim("Central's share of optimal at epsilon 0.3, %", 96.29, 100 - gap)
    for key, published in (("devices", 16.15), ("jitter_alpha", 18.1)):
        gain = sweeps[key].over("Distributed", "Set-Cover").mean()
        experiment.claim(f"By {key}: distributed over Set-Cover, %", published, gain)


def _delay(experiment: Experiment) -> None:
    def measure(count: float, seed: str) -> Readings:
        side_m = math.sqrt(count / _CHARGERS_PER_SQUARE_METRE)
        radios = Radios(scattered(seed, "chargers", count, side_m), _RANGE_M)
        return {
            "Central": radios.central(),
            "Distributed": radios.rose(SquarePolicies(_RANGE_M, rose_period(ROSE_EPSILON))),
            "1/4 cut": radios.within_squares(),
        }

    sizes = (50, 100, 200, 400, 800, 1600, 3200, 6400)
    sweep = experiment.sweep("delay", "Chargers", sizes, measure, "Hops")
    hops = sweep.series["Distributed"]
    level_from = sizes[(hops >= 0.9 * hops[-1]).argmax()]
    experiment.claim("Delay: chargers at which it is within 10% of its last", 200, level_from)
    saved = sweep.under("Distributed", "Central")
    experiment.claim("Delay: distributed under central, %", 72.55, saved.mean())


def _by_spread(experiment: Experiment, spread_m: float, seed: str) -> Readings:
    chargers = chance_for(seed, "bell").normal(_SIDE_M / 2, spread_m, (30, 2))
    field = _field(seed, _DEFAULTS | {"confidence": 0.51}, chargers)
    return experiment.utilities(field, {"Central": SubareaProblem(field, 0.5).best()})


def _testbed(experiment: Experiment) -> None:
    def measure(threshold: float, _: str) -> Readings:
        return _utilities(experiment, jittery_testbed(threshold), ROSE_EPSILON)

    sweep = experiment.sweep("testbed", "Threshold", THRESHOLDS, measure, is_random=False)
    for method, published in (("Central", 480.19), ("Distributed", 391.09)):
        gain = sweep.over(method, "Set-Cover").mean()
        experiment.claim(f"Testbed: {method.lower()} over Set-Cover, %", published, gain)
