"""Sections 6 and 7 of "ROSE: Robustly Safe Charging for Wireless Power Transfer"."""

import math
from collections.abc import Iterable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from safewatt_model.field import Field, Floats
from safewatt_model.referee.result import judge_array
from safewatt_model.site import Limit, Model
from safewatt_papers.common.claims import Bound, Reading, weighed, within_epsilon
from safewatt_papers.common.delay import Radios
from safewatt_papers.common.figures import ExposureMap, Sweep
from safewatt_papers.common.subareas.partitions import SquarePolicies, rose_period
from safewatt_papers.common.subareas.problem import ROSE_EPSILON, SubareaProblem
from safewatt_papers.common.sweeps import Experiment, Measures, chance_for, field_of, scattered
from safewatt_papers.common.testbeds import THRESHOLDS, UNLIKE_THE_ROOM, jittery_testbed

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

_WHOLE, _HALVED, _FULL = "Distributed", "Distributed, as Algorithm 1", "Full power, no limit"
_WHOLE_BASIS = (
    "Section 6.1 sets the error of the rings and that of the distributed algorithm each to 0.15, "
    "so M is 13. Algorithm 1, which is ours, halves both, and M is 27."
)
_NO_AXIS = (
    "The paper gives no axis for this sweep. At our points the limit hardly binds, so Set-Cover "
    "loses little, and the cuts lose all that they cut."
)
_SMALL_LOSS = "At the paper's set-up the limit hardly binds, so coarser rings lose almost nothing."


class _Study(NamedTuple):
    paper_figure: str
    points: tuple[float, ...]
    published: tuple[float, float, float]  # central ROSE over each baseline, in percent
    is_bounded: bool = False  # whether a bound at our points holds at the paper's too


_STUDIES = {
    "chargers": _Study("7", (10, 20, 30, 40, 50), (35.18, 150.14, 238.01)),
    "devices": _Study("8", (500, 1000, 2500, 4500), (35.2, 191.36, 265.55), True),
    "threshold": _Study("9", (60, 80, 100, 120, 140), (12.27, 192.28, 281.86)),
    "epsilon": _Study("10", (0.1, 0.15, 0.2, 0.3), (35.94, 188.61, 258.84), True),
    "alpha": _Study("11", (15, 30, 50, 90), (22.84, 168.7, 228.96)),
    "beta": _Study("12", (20, 30, 40, 50), (48.92, 191.59, 268.21)),
    "jitter_alpha": _Study("13", (20, 30, 40, 50), (36.16, 168.28, 232.04)),
    "jitter_beta": _Study("14", (10, 15, 20, 30), (34.14, 184.98, 264.01)),
    "confidence": _Study("15", (0.55, 0.6, 0.75, 0.9), (31.26, 159.89, 224.6)),
}
_UNDER_OPTIMAL = {"chargers": 2.28, "threshold": 0.66}  # central ROSE, in percent
_OF_DISTRIBUTED = {  # over each baseline, in percent
    "devices": (16.15, 150.64, 214.45),
    "jitter_alpha": (18.1, 132.62, 187.87),
}


def run(experiment: Experiment) -> None:
    for study in (utility, delay, layout, field_experiment):
        study(experiment)


def _field(seed: str, setting: dict[str, float], chargers: Floats) -> Field:
    shape = {key: setting[key] for key in ("alpha", "beta", "jitter_alpha", "jitter_beta")}
    return field_of(
        Limit(threshold=setting["threshold"], confidence=setting["confidence"]),
        Model.model_validate(shape | {"range": _RANGE_M, "exposure_factor": 1000}),
        chargers,
        scattered(seed, "devices", setting["devices"], _SIDE_M),
    )


def _utilities(experiment: Experiment, field: Field, epsilon: float) -> Measures:
    problem, finer = SubareaProblem(field, epsilon), SubareaProblem(field, epsilon / 2)
    answers = {
        "Central": problem.best(),
        _WHOLE: problem.average_policy(SquarePolicies(problem.range_m, rose_period(2 * epsilon))),
        _HALVED: finer.average_policy(SquarePolicies(problem.range_m, rose_period(epsilon))),
        "Set-Cover": problem.set_cover_by_utility(),
        "1/3 cut": problem.third_cut(),
        "1/4 cut": problem.quarter_cut(),
    }
    return experiment.utilities(field, answers) | {_FULL: float(field.gains.sum())}


def utility(experiment: Experiment, chargers: int = 30, keys: Iterable[str] = _STUDIES) -> None:
    defaults = _DEFAULTS | {"chargers": chargers}

    def field_for(seed: str, setting: dict[str, float]) -> Field:
        return _field(seed, setting, scattered(seed, "chargers", setting["chargers"], _SIDE_M))

    @cache  # every sweep passes through the default
    def solved(seed: str, **setting: float) -> Measures:
        field = field_for(seed, setting)
        optimal = {"Optimal": SubareaProblem(field, _OPTIMAL_EPSILON).best()}
        return experiment.utilities(field, optimal) | _utilities(
            experiment, field, setting["epsilon"]
        )

    def measure(key: str, point: float, seed: str) -> Measures:
        return solved(seed, **defaults | {key: point})

    for key in keys:
        study = _STUDIES[key]
        sweep = experiment.sweep(key, study.paper_figure, key, study.points, partial(measure, key))
        _weigh_central(experiment, sweep, study)
        if key in _OF_DISTRIBUTED:
            _weigh_distributed(experiment, sweep, study)
    seed, point = experiment.first_seed, "Every sweep of utility, at the defaults"
    planned = solved(seed, **defaults)[_HALVED]
    experiment.check_agents(point, field_for(seed, defaults), "rose", ROSE_EPSILON, planned)


def _bounds(sweep: Sweep, method: str, study: _Study) -> Sequence[Bound | None]:
    """Return how far a method can be over each baseline."""
    if not study.is_bounded:
        return [None] * len(_BASELINES)
    share = np.mean(sweep.series[method] / sweep.series[_FULL])
    why = "the cut has at most 1/{} of full power's utility, and this method {:.0%} of it."
    return [
        Bound("no method passes full power.", most=sweep.over(_FULL, "Set-Cover").mean()),
        *(Bound(why.format(n, share), least=100 * (n * share - 1)) for n in (3, 4)),
    ]


def _weigh_central(experiment: Experiment, sweep: Sweep, study: _Study) -> None:
    by, bounds = f"By {sweep.name}: central", _bounds(sweep, "Central", study)
    for baseline, published, bound in zip(_BASELINES, study.published, bounds, strict=True):
        sweep.mark_ratio(baseline, 100 / (100 + published), "Central")
        claim, lead = f"{by} over {baseline}, %", sweep.over("Central", baseline).mean()
        experiment.claims.append(weighed(claim, published, lead, bound=bound, tried=_NO_AXIS))
    gaps = sweep.under("Central", "Optimal")
    if published := _UNDER_OPTIMAL.get(sweep.name, 0):
        claim = f"{by} under optimal, %"
        experiment.claims.append(weighed(claim, published, gaps.mean(), tried=_SMALL_LOSS))
    if sweep.name == "devices":
        claim = f"{by} at 4,500 over that at 500"
        growth = sweep.at(4500, "Central") / sweep.at(500, "Central")
        experiment.claims.append(weighed(claim, 9, growth))
    if sweep.name == "threshold":
        share = 100 * sweep.at(120, "Central") / sweep.at(120, _FULL)
        experiment.claims.append(weighed(f"{by} at 120, of full power, %", 100, share))
    if sweep.name == "epsilon":
        experiment.claims += [
            weighed(f"{by} under optimal at 0.3, %", 3.71, gaps[-1], tried=_SMALL_LOSS),
            within_epsilon("the distributed method", sweep, _HALVED, "Optimal"),
        ]


def _weigh_distributed(experiment: Experiment, sweep: Sweep, study: _Study) -> None:
    by, leads = f"By {sweep.name}: distributed", _OF_DISTRIBUTED[sweep.name]
    share = (100 + leads[0]) / (100 + study.published[0])  # of central, as the two imply
    sweep.mark_ratio(_WHOLE, share, "Central")
    experiment.claims.append(
        weighed(
            f"{by} under central, %",
            round(100 * (1 - share), 1),
            sweep.under(_HALVED, "Central").mean(),
            Reading(_WHOLE_BASIS, sweep.under(_WHOLE, "Central").mean()),
        )
    )
    bounds = _bounds(sweep, _HALVED, study)[0], None, None
    experiment.claims += [
        weighed(
            f"{by} over {baseline}, %",
            published,
            sweep.over(_HALVED, baseline).mean(),
            Reading(_WHOLE_BASIS, sweep.over(_WHOLE, baseline).mean()),
            bound=bound,
            tried=_NO_AXIS,
        )
        for baseline, published, bound in zip(_BASELINES, leads, bounds, strict=True)
    ]


def delay(experiment: Experiment, most: int = 6400) -> None:
    def measure(count: float, seed: str) -> Measures:
        side_m = math.sqrt(count / _CHARGERS_PER_SQUARE_METRE)
        radios = Radios(scattered(seed, "chargers", count, side_m), _RANGE_M)
        return {
            "Central": radios.central(),
            _WHOLE: radios.rose(SquarePolicies(_RANGE_M, rose_period(2 * ROSE_EPSILON))),
            _HALVED: radios.rose(SquarePolicies(_RANGE_M, rose_period(ROSE_EPSILON))),
            "1/4 cut": radios.within_squares(),
        }

    sizes = [size for size in (50, 100, 200, 400, 800, 1600, 3200, 6400) if size <= most]
    sweep = experiment.sweep("delay", "16", "Chargers", sizes, measure, "Hops")
    sweep.mark_ratio(_WHOLE, 1 - 0.7255, "Central")

    def level_from(method: str) -> int:
        hops = sweep.series[method]
        return sizes[int((hops >= 0.9 * hops[-1]).argmax())]

    experiment.claims += [
        weighed(
            "Delay: chargers at which it is within 10% of its last",
            200,
            level_from(_HALVED),
            Reading(_WHOLE_BASIS, level_from(_WHOLE)),
        ),
        weighed(
            "Delay: distributed under central, %",
            72.55,
            sweep.under(_HALVED, "Central").mean(),
            Reading(_WHOLE_BASIS, sweep.under(_WHOLE, "Central").mean()),
            tried=f"The saving grows with the network, and the paper gives no axis. At {most:,} "
            f"chargers it is {sweep.under(_WHOLE, 'Central')[-1]:.0f}%, with M at 13.",
        ),
    ]


def layout(experiment: Experiment, chargers: int = 30) -> None:
    spreads_m = (1, 10, 30)

    def measure(across_m: float, seed: str) -> Measures:
        found: Measures = {}
        for down_m in spreads_m:
            places = chance_for(seed, "bell").normal(_SIDE_M / 2, (across_m, down_m), (chargers, 2))
            field = _field(seed, _DEFAULTS | {"confidence": 0.51}, places)
            answer = SubareaProblem(field, 0.5).best()
            found |= experiment.utilities(field, {f"Spread in y: {down_m} m": answer})
        return found

    sweep = experiment.sweep("layout", "17", "Spread in x, m", spreads_m, measure)
    surface = np.array(list(sweep.series.values()))
    rises = np.append(np.diff(surface, axis=0), np.diff(surface, axis=1)) > 0
    claim = weighed("Wider spreads, in x or y, that raise the utility, %", 100, 100 * rises.mean())
    experiment.claims.append(claim)


def field_experiment(experiment: Experiment, epsilon: float = ROSE_EPSILON) -> None:
    def measure(threshold: float, _: str) -> Measures:
        return _utilities(experiment, jittery_testbed(threshold), epsilon)

    sweep = experiment.sweep("testbed", "20", "Threshold", THRESHOLDS, measure, is_random=False)
    sweep.mark_ratio("Set-Cover", 100 / 580.19, "Central")
    tried = (
        "The paper gives no constants for its testbed. We tried SCP's fit, with a deviation of "
        "1/16 of the mean. There even full power is only "
        f"{sweep.over(_FULL, 'Set-Cover').mean():.0f}% over Set-Cover."
    )
    for name, method, published in (
        ("central", "Central", 480.19),
        ("distributed", _WHOLE, 391.09),
    ):
        claim, gain = f"Testbed: {name} over Set-Cover, %", sweep.over(method, "Set-Cover").mean()
        experiment.claims.append(weighed(claim, published, gain, tried=tried))
    field = jittery_testbed(125)
    power = SubareaProblem(field, epsilon).best()
    experiment.figures.append(ExposureMap("exposure", "21", field, power, 94))
    peak = judge_array(field, power).peak
    experiment.claims.append(weighed("Testbed at 125: peak", 94, peak, tried=UNLIKE_THE_ROOM))
    planned = sweep.at(125, _HALVED)
    experiment.check_agents("Testbed, at 125", field, "rose", epsilon, planned)
