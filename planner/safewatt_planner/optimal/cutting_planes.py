"""The central optimum, by cutting planes.

Solve under the points known so far, let the referee's search find where that answer passes the
limit, add those points, and repeat. Each point is a true constraint, so the programme's value is
an upper bound all along.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from safewatt_model.field import Field, Floats
from safewatt_model.referee.result import SHORT_TOLERANCE, Result, judge_array
from safewatt_model.referee.search import Peaks
from safewatt_planner.optimal.halls import plan_hall
from safewatt_planner.optimal.limits import Limits, has_true_cuts
from safewatt_planner.optimal.primal_dual import JoinedProgramme
from safewatt_planner.optimal.programme import Programme
from safewatt_planner.optimal.rounding import on_steps, rounded
from safewatt_planner.progress import Progress

# How far under the limit the programme aims. Without a margin its answers would near the limit
# from above for ever. Steps need hardly any, and a wide one could cost a whole step.
_MARGIN = 4e-4
_STEPPED_MARGIN = 1e-6
# The last of the shortfall can cost much utility, so a plan that falls short aims closer.
_SHORT_MARGIN = 2e-5
_MAX_ROUNDS = 200
_MAX_HALL_ROUNDS = 12
_MOST_FOR_A_SIMPLEX = 150  # chargers of a whole field
_MOST_WITH_STEPS = 32  # likewise, for a search over steps
_MOST_JOINED = 1000  # chargers of a field that is cut off
_EASINGS = 4
_ROUNDINGS = 20
# Steps are solved to ever smaller gaps, each only if the work so far has been little enough.
_PASSES = ((1e-2, 0), (2e-3, 150_000), (1e-6, 5_000))
_MAX_WORK = 300_000


@dataclass(frozen=True)
class Plan(Result):
    """A result, with a utility that no safe setting of as little shortfall can pass."""

    upper_bound: float


def plan_optimal(
    field: Field, progress: Progress | None = None, held: Mapping[int, float] | None = None
) -> Plan:
    """Return a proved safe setting of nearly the least shortfall, and then the greatest utility.

    The chargers that are `held`, by index, stay at those powers, which must be safe by themselves.
    """
    is_hall = field.is_whole and len(field) > _MOST_FOR_A_SIMPLEX and not field.beams
    if is_hall and not (held or field.demanding):
        power, bound = plan_hall(field, progress)
        if any(field.steps):
            power = rounded(field, Limits(field, np.zeros(len(field))), field.steps, power)
        return Plan(**vars(judge_array(field, power)), upper_bound=bound)
    is_plain = not (held or field.demanding or any(field.steps))
    is_joined = is_plain and field.gains.any() and _largest_group(field) > _MOST_JOINED
    programme = JoinedProgramme(field) if is_joined else Programme(field, held or {})
    limits = Limits(field, programme.floor)
    power = _improve(field, programme, limits, programme.floor, _MARGIN, progress)
    margin = _MARGIN
    if (programme.demands.lacks(power) > SHORT_TOLERANCE).any():
        margin = _SHORT_MARGIN
        power = _improve(field, programme, limits, power, margin, progress)
    if any(programme.steps) and field.is_whole and len(field) > _MOST_WITH_STEPS:
        power = rounded(field, limits, programme.steps, power)
    elif any(programme.steps):
        power = _search_steps(field, programme, limits, power, margin, progress)
    if has_true_cuts(field):
        bound = programme.upper_bound(power)
    else:
        relaxed = Programme(field, held or {})
        for cuts in limits.partial_cuts:
            relaxed.add_cuts(cuts)
        bound = min(
            relaxed.upper_bound(power), plan_hall(field, progress)[1] if is_hall else np.inf
        )
    result = judge_array(field, power)
    return Plan(**vars(result), upper_bound=max(result.utility, bound))


def _search_steps(
    field: Field,
    programme: Programme,
    limits: Limits,
    safe: Floats,
    margin: float,
    progress: Progress | None,
) -> Floats:
    """Go on from the best continuous setting to the best on steps, for as long as work allows."""
    _cut_around(programme, limits, safe)
    programme.keep_to_steps()
    safe = on_steps(programme.steps, safe)
    margin = _STEPPED_MARGIN if all(field.steps) else margin
    for gap, affordable_work in _PASSES:
        if programme.work <= affordable_work:
            programme.accept_gap(gap)
            safe = _improve(field, programme, limits, safe, margin, progress)
    return safe


def _largest_group(field: Field) -> int:
    if field.is_whole or len(field) <= _MOST_JOINED:
        return 0
    return int(np.bincount(field.groups(np.arange(len(field)))).max())


def _improve(
    field: Field,
    programme: Programme,
    limits: Limits,
    safe: Floats,
    margin: float,
    progress: Progress | None,
) -> Floats:
    """Cut until the programme's answer is safe, or work runs out. Return the best safe setting."""
    programme.hold_to(1 - margin)
    previous = None
    for round_number in range(1, (_MAX_ROUNDS if has_true_cuts(field) else _MAX_HALL_ROUNDS) + 1):
        for power in programme.solve(safe):
            survey = limits.survey(power, slack=margin / 2)
            programme.add_cuts(limits.cuts(power, survey, 1 - margin / 2))
            backed_off = limits.backed_off(power, survey, _MARGIN)
            backed_off = (
                on_steps(programme.steps, backed_off) if programme.is_stepped else backed_off
            )
            safe = _better(field, programme, backed_off, safe)
            if programme.is_stepped and field.is_whole:
                safe = _better(field, programme, _eased(programme, limits, power, survey), safe)
        overloaded = sum(int((peaks.bounds > 1).sum()) for peaks in survey)
        if not overloaded or programme.work > _MAX_WORK:
            break
        if programme.floor.any() and previous is not None and np.allclose(power, previous):
            # Held chargers fill a spot to the brim. No cut helps, and only a full proof can tell.
            return (
                _better(field, programme, power, safe) if judge_array(field, power).safe else safe
            )
        previous = power
        if progress:
            progress(f"Planning: round {round_number}, {overloaded} spots over the limit")
    return safe


def _eased(programme: Programme, limits: Limits, power: Floats, survey: list[Peaks]) -> Floats:
    """In a whole field, backing off takes a step from every charger. Try a few of them first."""
    for _ in range(_EASINGS):
        if all((peaks.bounds <= 1).all() for peaks in survey):
            break
        power = on_steps(programme.steps, limits.eased(power, survey))
        survey = limits.survey(power, _MARGIN)
    return on_steps(programme.steps, limits.backed_off(power, survey, _MARGIN))


def _better(field: Field, programme: Programme, new: Floats, old: Floats) -> Floats:
    new_lacks, old_lacks = programme.demands.lacks(new), programme.demands.lacks(old)
    relief = old_lacks.sum() - new_lacks.sum()
    # Relief that comes only from straying into the margin, and fills nobody, is worth no utility.
    same_are_short = np.array_equal(new_lacks > SHORT_TOLERANCE, old_lacks > SHORT_TOLERANCE)
    if abs(relief) > (_MARGIN if same_are_short else 0):
        return new if relief > 0 else old
    return max(new, old, key=field.utility)


def _cut_around(programme: Programme, limits: Limits, power: Floats) -> None:
    """Cut off random roundings of `power`. A search is cheap beside a solve in whole steps."""
    chance = np.random.default_rng(0)
    for _ in range(_ROUNDINGS):
        drawn = power.copy()
        for charger, steps in enumerate(programme.steps):
            if steps:
                position = np.interp(power[charger], steps, range(len(steps)))
                drawn[charger] = steps[int(position + chance.random())]
        programme.add_cuts(limits.cuts(drawn, limits.survey(drawn, slack=_MARGIN), 1))
