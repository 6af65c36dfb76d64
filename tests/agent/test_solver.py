"""The agent's own solver and reduction, against HiGHS."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from safewatt_agent.strategies.heads.constraint import Constraint
from safewatt_agent.strategies.heads.reduction import why_redundant
from safewatt_agent.strategies.heads.search import AIMED_LOAD
from safewatt_agent.strategies.heads.solver import Solver


def finish(work):
    try:
        while True:
            next(work)
    except StopIteration as stop:
        return stop.value


def solver_for(gains, rows, steps):
    solver = Solver(list(gains), [steps] * len(gains))
    for row in rows:
        constraint = Constraint(1.0)
        for index in np.flatnonzero(row):
            constraint.add_variable(index, row[index], 0)
        solver.constraints.append(constraint)
    return solver


def random_rows(chance, count, size):
    # One decimal, for the ties that make a simplex stumble.
    return chance.uniform(0.1, 0.8, (count, size)).round(1) * (chance.random((count, size)) < 0.4)


@pytest.mark.parametrize(("size", "steps"), [(28, []), (10, [0, 1]), (6, [0, 0.25, 0.5, 0.75, 1])])
@pytest.mark.parametrize("seed", range(15))
def test_it_finds_the_optimum(seed, size, steps):
    chance = np.random.default_rng(seed)
    gains, rows = chance.uniform(0.1, 1, size).round(1), random_rows(chance, 3 * size, size)
    values = np.array(finish(solver_for(gains, rows, steps).solve(0)))
    parts = max(len(steps) - 1, 1)
    best = milp(
        -gains,
        constraints=LinearConstraint(rows, ub=parts),
        bounds=(0, parts),
        integrality=bool(steps),
    )
    assert gains @ values == pytest.approx(-best.fun / parts, rel=1e-3)
    assert (rows @ values).max() <= 1.0001
    assert not steps or np.allclose(values * parts, (values * parts).round(), atol=1e-3)


def test_jitter_is_held_as_a_cone():
    solver, constraint = Solver([3, 4], [[], []]), Constraint(1.0)
    constraint.add_variable(0, 0, 1)
    constraint.add_variable(1, 0, 1)
    solver.constraints.append(constraint)
    assert finish(solver.solve(0)) == pytest.approx([0.6, 0.8], abs=0.02)


@pytest.mark.parametrize(
    ("means", "reason"), [((0.7, 0.4), "dominated"), ((0.58, 0.58), "implied"), ((0.7, 0.7), None)]
)
def test_each_kind_of_redundancy_is_named(means, reason):
    def loads(a, b):
        return {"a": (a, 0), "b": (b, 0)}

    assert finish(why_redundant(loads(*means), [loads(0.8, 0.4), loads(0.4, 0.8)])) == reason


def test_a_spot_may_be_lit_by_hundreds():
    lit_by_all, by_the_last = dict.fromkeys(range(300), (0.002, 0)), {299: (2.0, 0)}
    assert finish(why_redundant(lit_by_all, [by_the_last])) == "implied"


@pytest.mark.parametrize("seed", range(10))
def test_reduction_never_changes_the_optimum(seed):
    chance = np.random.default_rng(seed)
    rows, gains = random_rows(chance, 40, 5) + 0.05, chance.random(5)
    kept = list(rows)
    for index in reversed(range(len(rows))):
        loads = [{name: (mean, 0) for name, mean in enumerate(row)} for row in kept]
        if finish(why_redundant(loads.pop(index), loads)):
            del kept[index]
    before, after = (
        milp(-gains, constraints=LinearConstraint(some, ub=AIMED_LOAD), bounds=(0, 1)).fun
        for some in (rows, np.array(kept))
    )
    assert len(kept) < 25
    assert after == pytest.approx(before, rel=1e-3)


@pytest.mark.parametrize("seed", range(60))
def test_coefficients_of_very_different_sizes(seed):
    chance, steps = np.random.default_rng(seed), [[], [0, 1], [0, 0.5, 1]][seed % 3]
    sizes = 10.0 ** chance.choice([0, 0, 0, -3, -5, -6, -7], 6)
    gains = chance.uniform(0.1, 1, 6) * sizes / sizes.max()
    rows = (
        chance.uniform(0.1, 0.8, (8, 6)) * sizes * 10.0 ** chance.choice([0, 0, 0, -4, -6], (8, 6))
    )
    values, parts = finish(solver_for(gains, rows, steps).solve(0)), max(len(steps) - 1, 1)
    limits = LinearConstraint(rows, ub=parts)
    best = milp(-gains, constraints=limits, bounds=(0, parts), integrality=bool(steps))
    assert gains @ values == pytest.approx(-best.fun / parts, rel=2e-3)


def test_a_member_that_can_hardly_emit_hides_no_answer():
    rows = np.array([[0.649, 4.4e-7, 0.551]])
    values = finish(solver_for([0.402, 1.6e-7, 1], rows, [0, 1]).solve(0.74))
    assert values[::2] == pytest.approx([0, 1])
