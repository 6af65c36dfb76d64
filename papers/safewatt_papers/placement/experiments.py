"""Sections 4.3 and 6 of the placement paper. It has no exposure limit for the referee to judge."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache

import numpy as np

from safewatt_model.field import Floats
from safewatt_papers.common.sweeps import Experiment, Readings, Sweep, chance_for, scattered
from safewatt_papers.placement import algorithms
from safewatt_papers.placement.coverage import Coverage, Levels
from safewatt_papers.placement.exact import optimum
from safewatt_papers.placement.problem import ChargerKind
from safewatt_papers.placement.stays import Stays
from safewatt_planner.placement.grid import cell_centres

Setting = Mapping[str, float]

_SMALL = {"candidates": 8, "devices": 50, "budget": 800, "levels": 4, "side": 300, "stays": 1}
_LARGE = _SMALL | {"candidates": 20, "devices": 200, "budget": 3000, "levels": 6, "side": 1000}
_MOVING = _SMALL | {"stays": 5}
_WALKING = _MOVING | {"stride": 0.2}
_CHANGING = _SMALL | {"turnover": 0.3, "cost": 400}
_LABELS = {
    "candidates": "Candidate places",
    "devices": "Devices",
    "budget": "Power budget",
    "levels": "Top level",
    "stays": "Stays of each device",
    "stride": "Step of a walk, as a share of the side",
    "turnover": "Share of devices that leave or enter",
    "cost": "Power that may change",
    "grid": "Cells across",
}


def run(experiment: Experiment) -> None:
    for study in (_worked_example, _stationary, _moving, _reconfiguration, _large, _grids):
        study(experiment)


def _worked_example(experiment: Experiment) -> None:
    stays = Stays.of([np.array([(0, 0, 1.0)]), np.array([(90, 0, 1.0)])], np.full(2, 0.07))
    coverage = Coverage(_kind(4), np.array([(20, 0), (130, 0), (90, 60.0)]), stays, 500)
    levels = algorithms.two_choice(coverage)
    for place, published in enumerate((4, 4, 0)):
        experiment.claim(f"Worked example: level of c{place + 1}", published, levels[place])
    experiment.claim("Worked example: quality", 0.0902, coverage.quality(levels))


def _stationary(experiment: Experiment) -> None:
    points = {
        "candidates": (6, 7, 8, 9, 10),
        "devices": (30, 40, 50, 60, 70),
        "budget": (600, 700, 800, 900, 1000),
        "levels": (2, 3, 4, 5, 6),
    }
    sweeps = _sweeps(experiment, "small", _SMALL, points, _with_optimum)
    gaps = _under(sweeps, "TCA", "Optimum")
    experiment.claim("TCA under the optimum, at most, %", 4.5, gaps.max())
    experiment.claim("TCA under the optimum, on average, %", 2.0, gaps.mean())
    experiment.claim("RAN's share of TCA, %", 64.4, 100 - _under(sweeps, "RAN", "TCA").mean())


def _moving(experiment: Experiment) -> None:
    points = {"candidates": (6, 8, 10), "devices": (30, 50, 70), "stays": (3, 5, 7)}
    sweeps = _sweeps(experiment, "waypoints", _MOVING, points, _with_optimum)
    sweeps += _sweeps(
        experiment, "walks", _WALKING, {"stride": (0.1, 0.2, 0.3, 0.4)}, _with_optimum
    )
    gaps = _under(sweeps, "TCA", "Optimum")
    experiment.claim("Moving devices: TCA under the optimum, at most, %", 4.4, gaps.max())
    experiment.claim("Moving devices: TCA under the optimum, on average, %", 3.5, gaps.mean())


def _reconfiguration(experiment: Experiment) -> None:
    points = {"turnover": (0.1, 0.2, 0.3, 0.4, 0.5), "cost": (200, 300, 400, 500, 600)}
    gaps = _under(_sweeps(experiment, "change", _CHANGING, points, _reconfigured), "IAA", "Optimum")
    experiment.claim("Reconfiguration: IAA under the optimum, at most, %", 5.0, gaps.max())


def _large(experiment: Experiment) -> None:
    points = {
        "candidates": (10, 20, 30, 40, 50),
        "devices": (100, 200, 300, 400),
        "budget": (2000, 3000, 4000, 5000),
        "levels": (4, 6, 8, 10),
    }
    sweeps = _sweeps(experiment, "large", _LARGE, points, _heuristics)
    is_ahead = (_under(sweeps, "FLA", "TCA") > 0) & (_under(sweeps, "RAN", "TCA") > 0)
    experiment.claim("Large problems: points at which TCA leads, %", 100, 100 * is_ahead.mean())


def _grids(experiment: Experiment) -> None:
    (sweep,) = _sweeps(experiment, "free", _SMALL, {"grid": (1, 2, 3, 4, 6, 10, 20)}, _heuristics)
    is_better = np.diff(sweep.series["TCA"]) > 0
    experiment.claim("Finer grids that raise the quality, %", 100, 100 * is_better.mean())


def _sweeps(
    experiment: Experiment,
    name: str,
    defaults: Setting,
    points: Mapping[str, Sequence[float]],
    solve: Callable[[str, Setting], Readings],
) -> list[Sweep]:
    """Vary each key of `points` in turn."""

    @cache  # every sweep passes through the default
    def solved(seed: str, **setting: float) -> Readings:
        return solve(seed, setting)

    def vary(key: str) -> Sweep:
        def measure(point: float, seed: str) -> Readings:
            return solved(seed, **{**defaults, key: point})

        return experiment.sweep(f"{name}-{key}", _LABELS[key], points[key], measure, "Quality")

    return [vary(key) for key in points]


def _under(sweeps: Sequence[Sweep], method: str, other: str) -> Floats:
    return np.concatenate([sweep.under(method, other) for sweep in sweeps])


def _heuristics(seed: str, setting: Setting) -> Readings:
    coverage = _coverage(seed, setting)
    return {
        "TCA": coverage.quality(algorithms.two_choice(coverage)),
        "FLA": coverage.quality(algorithms.fixed_level(coverage)),
        "RAN": coverage.quality(algorithms.at_random(coverage, chance_for(seed, "ran"))),
    }


def _with_optimum(seed: str, setting: Setting) -> Readings:
    return {"Optimum": _best_quality(_coverage(seed, setting))} | _heuristics(seed, setting)


def _reconfigured(seed: str, setting: Setting) -> Readings:
    present = algorithms.two_choice(_coverage(seed, setting))
    # A device that takes another's place counts twice: one has left, and one has entered.
    coverage = _coverage(seed, setting, round(setting["turnover"] * setting["devices"] / 2))
    most_steps = _kind(setting["levels"]).steps_in(setting["cost"])
    levels = algorithms.adjusted(coverage, present, most_steps, chance_for(seed, "iaa"))
    return {
        "Optimum": _best_quality(coverage, present, most_steps),
        "IAA": coverage.quality(levels),
        "Unchanged": coverage.quality(present),
    }


def _best_quality(coverage: Coverage, present: Levels | None = None, most_steps: int = 0) -> float:
    levels = optimum(coverage, present, most_steps)
    if levels is None:
        raise RuntimeError("HiGHS did not prove the optimum of a small problem")
    return coverage.quality(levels)


def _kind(top_level: float) -> ChargerKind:
    return ChargerKind(
        alpha=0.64, beta=30, step_power=50, top_level=int(top_level), sensitivity=0.01
    )


def _coverage(seed: str, setting: Setting, first_device: int = 0) -> Coverage:
    if "grid" in setting:
        places = cell_centres(np.zeros(2), np.full(2, setting["side"]), int(setting["grid"]))
    else:
        places = scattered(seed, "candidates", setting["candidates"], setting["side"])
    numbers = range(first_device, first_device + int(setting["devices"]))
    chances = [chance_for(seed, f"device {number}") for number in numbers]
    demands = np.array([chance.uniform(0.02, 0.03) for chance in chances])
    stays = Stays.of([_stops(chance, setting) for chance in chances], demands)
    return Coverage(_kind(setting["levels"]), places, stays, setting["budget"])


def _stops(chance: np.random.Generator, setting: Setting) -> Floats:
    """Return a device's rows of x, y and duration: random waypoints, or with a stride a walk."""
    count = int(setting["stays"])
    shares = chance.random((count, 2))  # of the side
    if "stride" in setting:
        bearings = chance.uniform(0, 2 * np.pi, count - 1)
        shares[1:] = setting["stride"] * np.column_stack([np.cos(bearings), np.sin(bearings)])
        shares = 1 - np.abs(shares.cumsum(axis=0) % 2 - 1)  # folded, so as to bounce off the walls
    return np.column_stack([shares * setting["side"], 1 - chance.random(count)])
