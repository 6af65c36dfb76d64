"""Sections 4.3 and 6 of the placement paper. It has no exposure limit for the referee to judge."""

import time
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial

import numpy as np

from safewatt_model.field import Floats
from safewatt_papers.common.claims import Claim, Sense, weighed
from safewatt_papers.common.figures import Layouts, Panel, Sweep
from safewatt_papers.common.sweeps import Experiment, Measures, chance_for, scattered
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
_LARGE_POINTS = {
    "candidates": (10, 20, 30, 40, 50),
    "devices": (100, 200, 300, 400),
    "budget": (2000, 3000, 4000, 5000),
    "levels": (4, 6, 8, 10),
}
_NEARER = "Ours is nearer to the optimum. The paper gives no axes; tests hold ours to brute force."
_NO_AXES = "The paper gives no axes. Between our points the change is small beside the noise."


def run(experiment: Experiment) -> None:
    for study in (worked_example, stationary, moving, reconfiguration, large, grids, pictures):
        study(experiment)


def worked_example(experiment: Experiment) -> None:
    stays = Stays.of([np.array([(0, 0, 1.0)]), np.array([(90, 0, 1.0)])], np.full(2, 0.07))
    coverage = Coverage(_kind(4), np.array([(20, 0), (130, 0), (90, 60.0)]), stays, 500)
    levels = algorithms.two_choice(coverage)
    for place, published in enumerate((4, 4, 0)):
        claim = f"Worked example: level of c{place + 1}"
        experiment.claims.append(weighed(claim, published, levels[place]))
    experiment.claims.append(weighed("Worked example: quality", 0.0902, coverage.quality(levels)))


def stationary(experiment: Experiment) -> None:
    points = {
        "candidates": (6, 7, 8, 9, 10),
        "devices": (30, 40, 50, 60, 70),
        "budget": (600, 700, 800, 900, 1000),
        "levels": (2, 3, 4, 5, 6),
    }
    sweeps = _sweeps(experiment, "small", "6", _SMALL, points, _with_optimum)
    gaps = _under(sweeps, "TCA", "Optimum")
    for sweep in sweeps:
        sweep.mark_ratio("TCA", 0.98, "Optimum")
        sweep.mark_ratio("RAN", 0.644, "TCA")
    experiment.claims += [
        weighed("TCA under the optimum, at most, %", 4.5, gaps.max(), sense=Sense.AT_MOST),
        weighed("TCA under the optimum, on average, %", 2.0, gaps.mean(), tried=_NEARER),
        weighed(
            "RAN's share of TCA, %",
            64.4,
            100 - _under(sweeps, "RAN", "TCA").mean(),
            tried="The paper gives no axes, and RAN varies widely from run to run.",
        ),
    ]


def moving(experiment: Experiment) -> None:
    points = {"candidates": (6, 8, 10), "devices": (30, 50, 70), "stays": (3, 5, 7)}
    sweeps = _sweeps(experiment, "waypoints", "10", _MOVING, points, _with_optimum)
    sweeps += _sweeps(
        experiment, "walks", "10", _WALKING, {"stride": (0.1, 0.2, 0.3, 0.4)}, _with_optimum
    )
    gaps = _under(sweeps, "TCA", "Optimum")
    for sweep in sweeps:
        sweep.mark_ratio("TCA", 0.965, "Optimum")
    stays, strides = (each.series["TCA"] for each in sweeps[-2:])
    claim = "Moving devices: TCA under the optimum,"
    experiment.claims += [
        weighed(f"{claim} at most, %", 4.4, gaps.max(), sense=Sense.AT_MOST),
        weighed(f"{claim} on average, %", 3.5, gaps.mean(), tried=_NEARER),
        weighed("Quality with 7 stays over that with 3", 1, stays[-1] / stays[0], tried=_NO_AXES),
        _trend("Longer steps that lower the quality, %", -strides),
    ]


def reconfiguration(experiment: Experiment) -> None:
    points = {"turnover": (0.1, 0.2, 0.3, 0.4, 0.5), "cost": (200, 300, 400, 500, 600)}
    sweeps = _sweeps(experiment, "change", "12", _CHANGING, points, _reconfigured)
    gaps, (by_turnover, by_cost) = _under(sweeps, "IAA", "Optimum"), sweeps
    claim = "Reconfiguration: IAA under the optimum, at most, %"
    experiment.claims += [
        weighed(claim, 5.0, gaps.max(), sense=Sense.AT_MOST),
        _trend("Greater turnovers that lower IAA's quality, %", -by_turnover.series["IAA"]),
        _trend("Greater costs that narrow IAA's gap, %", by_cost.over("IAA", "Optimum")),
    ]


def large(experiment: Experiment) -> None:
    sweeps = _sweeps(experiment, "large", "8", _LARGE, _LARGE_POINTS, _heuristics)
    is_ahead = (_under(sweeps, "FLA", "TCA") > 0) & (_under(sweeps, "RAN", "TCA") > 0)
    claim = "Large problems: points at which TCA leads, %"
    experiment.claims.append(weighed(claim, 100, 100 * is_ahead.mean()))
    timed = {key: _LARGE_POINTS[key] for key in ("candidates", "devices", "levels")}
    _sweeps(experiment, "time", "9", _LARGE, timed, _times_ms, "Milliseconds of CPU")


def grids(experiment: Experiment) -> None:
    points = {"grid": (1, 2, 3, 4, 6, 10, 20)}
    (sweep,) = _sweeps(experiment, "free", "13", _SMALL, points, _heuristics)
    experiment.claims.append(_trend("Finer grids that raise the quality, %", sweep.series["TCA"]))


def pictures(experiment: Experiment) -> None:
    """The paper's single examples. It does not list their places, so these are drawn afresh."""

    def panel(title: str, setting: Setting, published: float | None = None) -> Panel:
        coverage, kind = _coverage(experiment.first_seed, setting), _kind(setting["levels"])
        levels = algorithms.two_choice(coverage)
        title += f": quality {coverage.quality(levels):.3g}"
        title += f" (published {published:g})" if published else ""
        ranges_m = np.array([kind.range_m(level) if level else 0.0 for level in levels.tolist()])
        stays = coverage.stays
        return Panel(title, setting["side"], coverage.places, ranges_m, stays.xy, stays.device)

    tiny = _SMALL | {"devices": 3, "budget": 100, "levels": 2, "side": 60, "demand": 0.02}
    many = _LARGE | {"candidates": 50, "budget": 9200}  # what the levels in its text add up to
    panels = {
        ("refinement", "5"): [
            panel(f"G = {cells}", tiny | {"grid": cells}, published)
            for cells, published in ((1, 0.045), (2, 0.031), (19, 0.047))
        ],
        ("examples", "7"): [
            panel("9 places", _SMALL | {"candidates": 9}, 0.77),
            panel("50 places", many, 3.34),
        ],
        ("paths", "11"): [panel("Waypoints", _MOVING), panel("Walks", _WALKING)],
        ("grids", "14"): [panel(f"G = {n}", _SMALL | {"grid": n}) for n in (2, 4, 8, 16)],
    }
    experiment.figures += [Layouts(*key, each) for key, each in panels.items()]


def _sweeps(
    experiment: Experiment,
    name: str,
    figure: str,
    defaults: Setting,
    points: Mapping[str, Sequence[float]],
    solve: Callable[[str, Setting], Measures],
    measured: str = "Quality",
) -> list[Sweep]:
    """Vary each key of `points` in turn."""

    @cache  # every sweep passes through the default
    def solved(seed: str, **setting: float) -> Measures:
        return solve(seed, setting)

    def vary(key: str) -> Sweep:
        def measure(point: float, seed: str) -> Measures:
            return solved(seed, **{**defaults, key: point})

        return experiment.sweep(
            f"{name}-{key}", figure, _LABELS[key], points[key], measure, measured
        )

    return [vary(key) for key in points]


def _trend(claim: str, values: Floats) -> Claim:
    """Weigh a claim that each of `values` is over the one before."""
    return weighed(claim, 100, 100 * np.mean(np.diff(values) > 0), tried=_NO_AXES)


def _under(sweeps: Sequence[Sweep], method: str, other: str) -> Floats:
    return np.concatenate([sweep.under(method, other) for sweep in sweeps])


def _methods(seed: str) -> dict[str, Callable[[Coverage], Levels]]:
    return {
        "TCA": algorithms.two_choice,
        "FLA": algorithms.fixed_level,
        "RAN": partial(algorithms.at_random, chance=chance_for(seed, "ran")),
    }


def _heuristics(seed: str, setting: Setting) -> Measures:
    coverage = _coverage(seed, setting)
    return {name: coverage.quality(solve(coverage)) for name, solve in _methods(seed).items()}


def _times_ms(seed: str, setting: Setting) -> Measures:
    coverage, times_ms = _coverage(seed, setting), {}
    for name, solve in _methods(seed).items():
        started_s = time.process_time()
        solve(coverage)
        times_ms[name] = 1000 * (time.process_time() - started_s)
    return times_ms


def _with_optimum(seed: str, setting: Setting) -> Measures:
    return {"Optimum": _best_quality(_coverage(seed, setting))} | _heuristics(seed, setting)


def _reconfigured(seed: str, setting: Setting) -> Measures:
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
    demands = np.array([setting.get("demand") or chance.uniform(0.02, 0.03) for chance in chances])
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
