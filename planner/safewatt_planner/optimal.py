"""The central optimum, by cutting planes.

Solve under the points known so far, let the referee's search find where that answer passes the
limit, add those points, and repeat. Each point is a true constraint, so the programme's value is
an upper bound all along.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from safewatt_model.boxes import TOUCHING_M, measure
from safewatt_model.field import Field, Floats, sum_by
from safewatt_model.result import Result, judge
from safewatt_model.search import Peaks, overloads
from safewatt_planner.programme import Programme

# How far under the limit the programme aims. Without a margin its answers would near the limit
# from above for ever. Steps need hardly any, and a wide one could cost a whole step.
_MARGIN = 4e-4
_STEPPED_MARGIN = 1e-6
_MAX_ROUNDS = 200
_ROUNDINGS = 20
# Steps are solved to ever smaller gaps, each only if the work so far has been little enough.
_PASSES = ((1e-2, 0), (2e-3, 150_000), (1e-6, 5_000))
_MAX_WORK = 300_000

Progress = Callable[[str], None]


@dataclass(frozen=True)
class Plan(Result):
    """A result, with a utility that no safe setting can pass."""

    upper_bound: float


def plan_optimal(field: Field, progress: Progress | None = None) -> Plan:
    """Return a proved safe setting of nearly the greatest utility."""
    programme, all_off = Programme(field), np.zeros(len(field))
    power = _improve(field, programme, all_off, _MARGIN, progress)
    if any(field.steps):
        _cut_around(field, programme, power)
        programme.keep_to_steps()
        power, margin = _on_steps(field, power), _STEPPED_MARGIN if all(field.steps) else _MARGIN
        for gap, affordable_work in _PASSES:
            if programme.work <= affordable_work:
                programme.accept_gap(gap)
                power = _improve(field, programme, power, margin, progress)
    result = judge(field, dict(zip(field.ids, power.tolist(), strict=True)))
    return Plan(**vars(result), upper_bound=max(result.utility, programme.upper_bound(power)))


def _improve(
    field: Field, programme: Programme, safe: Floats, margin: float, progress: Progress | None
) -> Floats:
    """Cut until the programme's answer is safe, or work runs out. Return the best safe setting."""
    programme.hold_to(1 - margin)
    for round_number in range(1, _MAX_ROUNDS + 1):
        for power in programme.solve(safe):
            peaks = overloads(field, power, slack=margin / 2)
            programme.add_cuts(_cuts(field, power, peaks.places[peaks.loads > 1 - margin / 2]))
            backed_off = _backed_off(field, power, peaks)
            backed_off = _on_steps(field, backed_off) if programme.is_stepped else backed_off
            safe = max(backed_off, safe, key=field.gains.dot)
        overloaded = int((peaks.bounds > 1).sum())
        if not overloaded or programme.work > _MAX_WORK:
            break
        if progress:
            progress(f"Planning: round {round_number}, {overloaded} spots over the limit")
    return safe


def _cut_around(field: Field, programme: Programme, power: Floats) -> None:
    """Cut off random roundings of `power`. A search is cheap beside a solve in whole steps."""
    chance = np.random.default_rng(0)
    for _ in range(_ROUNDINGS):
        rounded = power.copy()
        for charger, steps in enumerate(field.steps):
            if steps:
                position = np.interp(power[charger], steps, range(len(steps)))
                rounded[charger] = steps[int(position + chance.random())]
        peaks = overloads(field, rounded, slack=_MARGIN)
        programme.add_cuts(_cuts(field, rounded, peaks.places[peaks.loads > 1]))


def _cuts(field: Field, power: Floats, places: Floats) -> sparse.csr_array:
    """Return the load at each place as a row. With jitter, it is the cone's tangent at `power`."""
    place, charger = field.near(places, TOUCHING_M)
    offset, clearance_m = places[place] - field.xy[charger], field.clearance_m[charger]
    is_lit = field.reaches(charger, offset, clearance_m, TOUCHING_M)
    distance_m = np.hypot(np.hypot(offset[:, 0], offset[:, 1]), clearance_m)[is_lit]
    place, charger = place[is_lit], charger[is_lit]
    means = field.mean_alpha[charger] / (distance_m + field.beta[charger]) ** 2
    deviations = field.jitter_alpha[charger] / (distance_m + field.jitter_beta[charger]) ** 2
    spreads = np.sqrt(sum_by(place, (deviations * power[charger]) ** 2, len(places)))
    slopes = means + deviations**2 * power[charger] / np.maximum(spreads[place], 1e-300)
    return sparse.csr_array((slopes, (place, charger)), shape=(len(places), len(field)))


def _backed_off(field: Field, power: Floats, peaks: Peaks) -> Floats:
    """Make a setting safe, by dividing each charger's power by the worst load that it is near."""
    cells, excess = measure(field, power, peaks.cells).boxes, np.ones(len(field))
    overload = np.where(peaks.bounds > 1, peaks.bounds * (1 + _MARGIN), 1)
    np.maximum.at(excess, cells.charger, overload[cells.box])
    return power / excess


def _on_steps(field: Field, power: Floats) -> Floats:
    lowered = power.copy()
    for charger, steps in enumerate(field.steps):
        if steps:
            lowered[charger] = max(step for step in steps if step <= lowered[charger])
    return lowered
