"""Solving a problem file by the paper's method, with the other methods beside it."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from safewatt_model.field import sum_by
from safewatt_model.inputs.errors import InputError
from safewatt_model.referee.result import RESULT_VERSION
from safewatt_papers.placement import algorithms
from safewatt_papers.placement.coverage import Coverage, Levels
from safewatt_papers.placement.exact import optimum
from safewatt_papers.placement.problem import Problem
from safewatt_papers.placement.stays import Stays, stays_of
from safewatt_planner.placement.grid import cell_centres
from safewatt_planner.progress import Progress, counted

_GRID_TOLERANCE = 0.01
_FINEST_GRID = 40


@dataclass(frozen=True)
class Answer:
    method: str
    quality: float
    levels: dict[str, int]  # for each candidate, where 0 is no charger


@dataclass(frozen=True)
class Allocation(Answer):
    """The answer of TCA or IAA, and those of the other methods."""

    places: dict[str, tuple[float, float]]  # x and y of each candidate
    unreached: list[str]  # the devices that this answer never gives any power
    others: list[Answer]

    def as_json(self) -> dict[str, Any]:
        return {"version": RESULT_VERSION} | asdict(self)


def allocate(
    problem: Problem,
    cells_across: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Allocation:
    """Choose places and levels. Without candidates, the places are the centres of a grid."""
    stays = stays_of(problem.devices, problem.precision)
    if not problem.candidates:
        if cells_across:
            coverage = _grid(problem, stays, cells_across)
        else:
            coverage = _refined(problem, stays, progress)
        ids = [f"g{number}" for number in range(1, len(coverage) + 1)]
    elif cells_across:
        raise InputError("", "candidates", "cannot go with a grid; leave out one of the two")
    else:
        places = np.array([(candidate.x, candidate.y) for candidate in problem.candidates])
        coverage = Coverage(problem.charger, places, stays, problem.budget)
        ids = [candidate.id for candidate in problem.candidates]

    methods = _methods(problem, coverage, np.random.default_rng(list(str(seed).encode())))
    found = {
        method: levels
        for method, solve in counted(methods.items(), progress, "Placing: method")
        if (levels := solve()) is not None
    }
    first, *others = (
        Answer(method, coverage.quality(levels), dict(zip(ids, levels.tolist(), strict=True)))
        for method, levels in found.items()
    )
    received = sum_by(stays.device, coverage.received(found[first.method]), len(problem.devices))
    return Allocation(
        **vars(first),
        places={name: (x, y) for name, (x, y) in zip(ids, coverage.places.tolist(), strict=True)},
        unreached=[problem.devices[index].id for index in np.flatnonzero(received == 0)],
        others=others,
    )


def _methods(
    problem: Problem, coverage: Coverage, chance: np.random.Generator
) -> dict[str, Callable[[], Levels | None]]:
    """Return the methods that apply, the paper's own first."""
    if problem.max_change is None:
        return {
            "tca": lambda: algorithms.two_choice(coverage),
            "fla": lambda: algorithms.fixed_level(coverage),
            "ran": lambda: algorithms.at_random(coverage, chance),
            "optimal": lambda: optimum(coverage),
        }
    present = np.array([candidate.level for candidate in problem.candidates], dtype=np.intp)
    most_steps = problem.charger.steps_in(problem.max_change)
    return {
        "iaa": lambda: algorithms.adjusted(coverage, present, most_steps, chance),
        "unchanged": lambda: present,
        "optimal": lambda: optimum(coverage, present, most_steps),
    }


def _grid(problem: Problem, stays: Stays, cells_across: int) -> Coverage:
    spanned = np.array(problem.area) if problem.area else stays.xy
    places = cell_centres(spanned.min(axis=0), spanned.max(axis=0), cells_across)
    return Coverage(problem.charger, places, stays, problem.budget)


def _refined(problem: Problem, stays: Stays, progress: Progress | None) -> Coverage:
    """Try ever finer grids until one is close to the best before it (Section 5.3)."""
    best, best_quality = _grid(problem, stays, 1), 0.0
    for cells_across in range(1, _FINEST_GRID + 1):
        if progress:
            progress(f"Placing: a grid of {cells_across} x {cells_across}, at {best_quality:.6g}")
        try:
            coverage = _grid(problem, stays, cells_across)
        except InputError:  # too large, and the user did not ask for this one
            break
        quality = coverage.quality(algorithms.two_choice(coverage))
        is_close = abs(quality - best_quality) < _GRID_TOLERANCE * best_quality
        if quality > best_quality:
            best, best_quality = coverage, quality
        if is_close:
            break
    return best
