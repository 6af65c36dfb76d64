"""Sections VI and VII of "Safe Charging for Wireless Power Transfer"."""

import math
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from safewatt_model.field import Field, Floats, sum_by
from safewatt_model.referee.result import judge_array
from safewatt_model.site import Limit, Model
from safewatt_papers.common.claims import Claim, Reading, Sense, weighed
from safewatt_papers.common.figures import ExposureMap, Sweep
from safewatt_papers.common.sweeps import Experiment, Measures, chance_for, field_of, scattered
from safewatt_papers.common.testbeds import THRESHOLDS, UNLIKE_THE_ROOM, steady_testbed
from safewatt_papers.scp.baselines import Activations
from safewatt_papers.scp.peak import PeakFinder
from safewatt_papers.scp.problem import SCP_EPSILON, KnapsackProblem
from safewatt_papers.scp.swarm import swarm_peak

Setting = Mapping[str, float]

_SIDE_M, _STATED_RANGE_M = 100, 60
_UTILITY_PER_POWER = 0.001
_DEFAULTS = {
    "epsilon": SCP_EPSILON,
    "chargers": 12,
    "threshold": 150,
    "range": math.ceil(math.hypot(_SIDE_M, _SIDE_M)),  # which is to have none
    "devices": 100,
    "is_grid": True,
}
_AT_RANDOM = {"range": _STATED_RANGE_M, "is_grid": False}
_EPSILONS = (0.1, 0.12, 0.2, 0.3)

_GRID_BASIS = (
    "Section VI-A deploys chargers uniformly and devices randomly, so the chargers are on a grid. "
    "Its range of 60 m is left out, since Section VI-C4's figures with all on, which no algorithm "
    "affects, hold only without it. Ours are at random, with that range."
)
_ON_THE_GRID = (
    "We tried the grid. Its chargers are the same in every run, so a gap hangs on the few settings "
    "near the limit, and on points of the sweep that the paper does not give."
)
_AT_CHARGERS = "We tried the grid. There only a device beside a charger comes near the limit."
_GOOD_SWARM = "The paper gives only its swarm's size and rounds. Ours mostly finds the true peak."


def run(experiment: Experiment) -> None:
    for study in (peak_search, knapsack, field_experiment):
        study(experiment)


def _field(seed: str, setting: Setting, side_m: float = _SIDE_M) -> Field:
    count = int(setting["chargers"])
    rows = max(each for each in range(1, math.isqrt(count) + 1) if count % each == 0)
    shape = count // rows, rows
    grid = (np.indices(shape).reshape(2, -1).T + 0.5) * side_m / shape
    return field_of(
        Limit(threshold=setting["threshold"]),
        Model(alpha=1e5, beta=40, range=setting["range"], levels=(0, 1)),
        grid if setting["is_grid"] else scattered(seed, "chargers", count, side_m),
        scattered(seed, "devices", setting["devices"], side_m),
        _UTILITY_PER_POWER,
    )


def peak_search(experiment: Experiment) -> None:
    def measure(epsilon: float, seed: str) -> Measures:
        field = _field(seed, _DEFAULTS | _AT_RANDOM | {"chargers": 50}, side_m=500)
        point = PeakFinder(field, epsilon).find(np.arange(len(field)))
        exposure = field.site.limit.exposure
        return {
            "True peak": judge_array(field, np.ones(len(field))).peak,
            "Peak search": exposure(point.loads.sum() if point else 0),
            "Particle swarm": exposure(swarm_peak(field, chance_for(seed, "swarm"))),
        }

    sweep = experiment.sweep("peak", "13", "Epsilon", (0.12, 0.18, 0.24, 0.3), measure, "Exposure")
    sweep.mark("True peak", 170.2)
    sweep.mark("Particle swarm", 161.9)
    gap = sweep.under("Peak search", "True peak")
    is_above = sweep.over("Peak search", "Particle swarm") > 0.1  # and not by rounding alone
    experiment.claims += [
        weighed("True peak of 50 chargers", 170.2, sweep.at(0.12, "True peak")),
        weighed("Peak search under it, at most, %", 4, gap.max(), sense=Sense.AT_MOST),
        weighed("Particle swarm's peak", 161.9, sweep.at(0.12, "Particle swarm")),
        weighed(
            "Epsilons at which the search is above the swarm, %",
            100,
            100 * is_above.mean(),
            tried=_GOOD_SWARM,
        ),
    ]


def _answers(
    field: Field, problem: KnapsackProblem, activations: Activations, epsilon: float
) -> dict[str, Floats]:
    return {
        "Optimum": activations.best(field),
        "SCP": problem.best(),
        "Tightened": activations.best(field, 1 - epsilon),
        "Greedy": problem.greedy(),
    }


def knapsack(experiment: Experiment, counts: Sequence[int] = (4, 6, 8, 10, 12)) -> None:
    defaults = _DEFAULTS | {"chargers": counts[-1]}

    @cache  # neither depends on the devices
    def posed(seed: str, **setting: float) -> tuple[KnapsackProblem, Activations]:
        field = _field(seed, setting)
        return KnapsackProblem(field, setting["epsilon"]), Activations(field)

    def answers(seed: str, setting: Setting) -> tuple[Field, dict[str, Floats]]:
        problem, activations = posed(
            "" if setting["is_grid"] else seed, **{**setting, "devices": 0}
        )
        field = _field(seed, setting)
        return field, _answers(
            field, problem.with_devices_of(field), activations, setting["epsilon"]
        )

    @cache  # every sweep passes through the default
    def solved(seed: str, **setting: float) -> Measures:
        return experiment.utilities(*answers(seed, setting))

    def vary(
        key: str, figure: str, points: Sequence[float], changes: Setting | None = None
    ) -> Sweep:
        def measure(point: float, seed: str) -> Measures:
            return solved(seed, **{**defaults, **(changes or {}), key: point})

        name = f"{key}-at-random" if changes else key
        return experiment.sweep(name, figure, key.capitalize(), points, measure)

    _weigh_epsilon(
        experiment, vary("epsilon", "14", _EPSILONS), vary("epsilon", "14", _EPSILONS, _AT_RANDOM)
    )
    _weigh_others(
        experiment,
        vary("chargers", "15", counts),
        vary("threshold", "16", (110, 150, 190, 230, 270)),
        vary("range", "17", (30, 60, 90, 120)),
        vary("devices", "18", (20, 100, 200)),
    )
    all_on = judge_array(_field(experiment.first_seed, defaults), np.ones(counts[-1]))
    experiment.claims.append(_on_the_grid("Peak with all on", 240, all_on.peak))
    _devices(experiment, *answers(experiment.first_seed, defaults | {"devices": 50}))


def _on_the_grid(
    claim: str, published: float, measured: float, sense: Sense = Sense.ABOUT
) -> Claim:
    reading = Reading(_GRID_BASIS, measured)
    return weighed(claim, published, None, reading, sense=sense, tried=_ON_THE_GRID)


def _weigh_epsilon(experiment: Experiment, grid: Sweep, ours: Sweep) -> None:
    grid.mark("Optimum", 12)
    grid.mark("SCP", 12 * (1 - 0.067), 0.1)
    grid.mark_ratio("Greedy", 1 - 0.346, "SCP")
    leads = [each.over("SCP", "Greedy").mean() for each in (grid, ours)]
    experiment.claims += [
        weighed(
            "Optimum", 12, ours.at(0.1, "Optimum"), Reading(_GRID_BASIS, grid.at(0.1, "Optimum"))
        ),
        weighed(
            "SCP under the optimum at epsilon 0.1, %",
            6.7,
            ours.under("SCP", "Optimum")[0],
            Reading(_GRID_BASIS, grid.under("SCP", "Optimum")[0]),
            sense=Sense.AT_MOST,
        ),
        weighed(
            "By epsilon: SCP over the tightened optimum, at least, %",
            0,
            min(each.over("SCP", "Tightened").min() for each in (grid, ours)),
            sense=Sense.AT_LEAST,
        ),
        weighed(
            "By epsilon: greedy under SCP, %",
            34.6,
            ours.under("Greedy", "SCP").mean(),
            Reading(_GRID_BASIS, grid.under("Greedy", "SCP").mean()),
            tried="We tried both layouts, and also SCP over greedy, as the paper's other sweeps "
            f"count it: {leads[0]:.1f}% on the grid and {leads[1]:.1f}% at random.",
        ),
    ]


def _weigh_others(
    experiment: Experiment, chargers: Sweep, threshold: Sweep, reach: Sweep, devices: Sweep
) -> None:
    threshold.mark("Optimum", 18.4, 270)
    experiment.claims += [
        _on_the_grid(
            "By chargers: SCP under the optimum, at most, %",
            9.3,
            chargers.under("SCP", "Optimum").max(),
            Sense.AT_MOST,
        ),
        _on_the_grid(
            "By chargers: greedy under SCP, at most, %", 26.4, chargers.under("Greedy", "SCP").max()
        ),
        _on_the_grid(
            "With 4 chargers: greedy's share of the optimum, %",
            100,
            100 * chargers.at(4, "Greedy") / chargers.at(4, "Optimum"),
        ),
        _on_the_grid("Optimum at a threshold of 270", 18.4, threshold.at(270, "Optimum")),
    ]
    for sweep, method, other, published in (
        (threshold, "Optimum", "SCP", 7.7),
        (threshold, "SCP", "Greedy", 14.9),
        (reach, "SCP", "Tightened", 20.1),
        (reach, "SCP", "Greedy", 29.7),
        (devices, "Optimum", "SCP", round(100 / (1 - 0.071) - 100, 1)),
        (devices, "SCP", "Tightened", 16.5),
        (devices, "SCP", "Greedy", 24.5),
    ):
        sweep.mark_ratio(other, 100 / (100 + published), method)
        claim = f"By {sweep.name}: {method} over {other}, %"
        experiment.claims.append(_on_the_grid(claim, published, sweep.over(method, other).mean()))


def _devices(experiment: Experiment, field: Field, answers: Mapping[str, Floats]) -> None:
    """Figure 19: what each device of one site gets."""
    device, charger, power = field.links(field.site.devices)
    count = len(field.site.devices)
    series = {name: sum_by(device, power * on[charger], count) for name, on in answers.items()}
    numbers = range(1, count + 1)
    experiment.figures.append(
        sweep := Sweep("each-device", "19", "Device", "Power", numbers, series)
    )
    for method, published in (("Optimum", 150), ("Tightened", 132)):
        sweep.mark(method, published)
        claim = f"Each device's power, at most: {method}"
        reading = Reading(_GRID_BASIS, series[method].max())
        experiment.claims.append(weighed(claim, published, None, reading, tried=_AT_CHARGERS))


def field_experiment(experiment: Experiment) -> None:
    def measure(threshold: float, _: str) -> Measures:
        field = steady_testbed(threshold)
        problem = KnapsackProblem(field, SCP_EPSILON)
        return experiment.utilities(
            field, _answers(field, problem, Activations(field), SCP_EPSILON)
        )

    experiment.sweep("testbed", "21", "Threshold", THRESHOLDS, measure, is_random=False)
    field, theirs = steady_testbed(125), np.array([0, 1, 0, 1, 1, 1, 1, 1.0])
    ours = KnapsackProblem(field, SCP_EPSILON).best()
    experiment.figures.append(ExposureMap("exposure", "22", field, theirs, 116.7))
    experiment.claims += [
        weighed("Testbed at 125: chargers on", 6, ours.sum()),
        weighed("Testbed at 125: peak", 116.7, judge_array(field, ours).peak),
        weighed(
            "Testbed: peak of the paper's own setting",
            116.7,
            judge_array(field, theirs).peak,
            tried=UNLIKE_THE_ROOM,
        ),
    ]
