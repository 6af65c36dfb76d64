"""The placement paper's algorithms, against its example and a naive account of its model."""

import itertools
import math
import random

import numpy as np
import pytest

from safewatt_papers.placement import algorithms, exact
from safewatt_papers.placement.allocation import allocate
from safewatt_papers.placement.coverage import Coverage
from safewatt_papers.placement.problem import ChargerKind, Problem, load_problem
from safewatt_papers.placement.stays import Stays, circles_along
from support import EXAMPLES

KIND = {"alpha": 0.64, "beta": 30, "step_power": 50, "top_level": 3, "sensitivity": 0.01}


def problem_of(devices, places=(), budget=300, present=None, **more):
    levels = present or [0] * len(places)
    candidates = [
        {"id": f"c{n}", "x": x, "y": y, "level": levels[n]} for n, (x, y) in enumerate(places)
    ]
    named = [{"id": f"s{n}", "demand": 0.03} | device for n, device in enumerate(devices)]
    return Problem.model_validate(
        {"budget": budget, "charger": KIND, "candidates": candidates, "devices": named} | more
    )


def random_problem(seed, **more):
    chance = random.Random(seed)
    spots = [(chance.uniform(0, 150), chance.uniform(0, 150)) for _ in range(19)]
    devices = [{"x": x, "y": y, "demand": chance.uniform(0.01, 0.04)} for x, y in spots[4:]]
    return problem_of(devices, spots[:4], **more)


def naive_quality(problem, levels):
    quality = 0
    for device in problem.devices:
        powers = [
            0.64 * 50 * level / (math.dist((place.x, place.y), (device.x, device.y)) + 30) ** 2
            for place, level in zip(problem.candidates, levels, strict=True)
        ]
        quality += min(sum(power for power in powers if power >= 0.01), device.demand)
    return quality


def affordable():
    return [levels for levels in itertools.product(range(4), repeat=4) if sum(levels) <= 6]


def by_method(allocation):
    return {answer.method: answer for answer in (allocation, *allocation.others)}


def test_the_worked_example_of_section_4_3():
    answers = by_method(allocate(load_problem(EXAMPLES / "placement" / "worked-example.toml")))
    assert list(answers["tca"].levels.values()) == [4, 4, 0]
    # The paper prints 0.0902 for this sum, which is 0.09012.
    assert answers["tca"].quality == pytest.approx(128 / 50**2 + 128 / 100**2 + 128 / 70**2)
    assert list(answers["optimal"].levels.values()) == [4, 3, 3]


def test_the_worked_example_takes_the_papers_steps():
    stays = Stays.of([np.array([(0, 0, 1)]), np.array([(90, 0, 1)])], np.full(2, 0.07))
    places = np.array([(20, 0), (130, 0), (90, 60)])
    coverage = Coverage(ChargerKind(**KIND | {"top_level": 4}), places, stays, 500)
    alone = coverage.gains(np.zeros(2), coverage.power)[coverage.place_of == 0]
    assert alone == pytest.approx([0, 0.0128, 0.0256, 0.0384, 0.064])
    by_gain, by_ratio = (algorithms.greedy(coverage, coverage.level_of > 0, r) for r in (0, 1))
    assert (by_gain.tolist(), by_ratio.tolist()) == ([4, 4, 0], [4, 3, 0])


@pytest.mark.parametrize("seed", range(8))
def test_every_method_keeps_the_budget_and_the_optimum_is_that_of_brute_force(seed):
    problem = random_problem(seed)
    answers = by_method(allocate(problem, seed=seed))
    for answer in answers.values():
        assert tuple(answer.levels.values()) in affordable()
        assert answer.quality == pytest.approx(naive_quality(problem, answer.levels.values()))
    best = max(naive_quality(problem, levels) for levels in affordable())
    assert answers["optimal"].quality == pytest.approx(best)
    assert answers["tca"].quality > 0.9 * best


@pytest.mark.parametrize(
    ("places", "xs", "expected"),
    [
        # Three cheap chargers beat the one that gains the most.
        ([0, 200, 400, 600], [0, 200, 400, 540, 660, 661], [1, 1, 1, 0]),
        # One dear charger beats the one that gains the most for its power.
        ([0, 600], [0, 540, 541, 659, 660], [0, 3]),
    ],
)
def test_each_greedy_rule_saves_the_other_from_its_trap(places, xs, expected):
    devices = [{"x": x, "y": 0} for x in xs]
    answers = by_method(allocate(problem_of(devices, [(x, 0) for x in places], budget=150)))
    assert list(answers["tca"].levels.values()) == expected
    assert list(answers["fla"].levels.values()) == expected


def test_what_dropped_chargers_cost_is_spent_again():
    # Both greedy rules buy levels 3 and 2 at the first place, and only the 3 stays.
    devices = [{"x": 0, "y": 0, "demand": 1}, {"x": 520, "y": 0, "demand": 1}]
    assert allocate(problem_of(devices, [(0, 0), (500, 0)], 250)).levels == {"c0": 3, "c1": 2}


@pytest.mark.parametrize("most_steps", [0, 1, 2, 5, 12])
@pytest.mark.parametrize("present", [[3, 0, 0, 3], [0, 1, 0, 0]])
def test_a_reconfiguration_keeps_to_its_cost(present, most_steps):
    problem = random_problem(3, present=present, max_change=50 * most_steps)
    allowed = [each for each in affordable() if abs(np.subtract(each, present)).sum() <= most_steps]
    answers = by_method(allocate(problem))
    assert tuple(answers["iaa"].levels.values()) in allowed
    best = max(naive_quality(problem, levels) for levels in allowed)
    assert answers["optimal"].quality == pytest.approx(best)
    if most_steps == 12:
        assert answers["iaa"].levels == allocate(random_problem(3)).levels


def test_iaa_gives_up_the_raise_that_is_worth_least():
    devices = [{"x": 220, "y": 0}, {"x": 400, "y": 0}]
    problem = problem_of(devices, [(0, 0), (200, 0), (400, 0)], 100, [2, 0, 0], max_change=100)
    assert list(allocate(problem).levels.values()) == [1, 0, 1]


def test_circles_cover_a_path_and_share_out_its_time():
    path = [(0, 0, 0), (6, 0, 6), (6, 0, 106), (6, 3, 109)]
    assert np.array(list(circles_along(path, 2))) == pytest.approx(
        np.array([(2, 0, 4), (6, 0, 104), (6, 3, 1)])
    )
    assert list(circles_along([(1, 1, 5), (1, 1, 9)], 2)) == [(1, 1, 4)]


def test_a_moving_devices_quality_nears_the_integral_along_its_path():
    walker = {"path": [(-100, 10, 0), (0, 10, 100), (0, 90, 120)], "demand": 0.04}
    at_s = np.linspace(0, 120, 120_001)
    xs, ys = (np.interp(at_s, [0, 100, 120], axis) for axis in ([-100, 0, 0], [10, 10, 90]))
    power = 0.64 * 150 / (np.hypot(xs, ys) + 30) ** 2
    found = allocate(problem_of([walker], [(0, 0)], precision=0.05))
    assert found.quality == pytest.approx((power.clip(max=0.04) * (power >= 0.01)).mean(), rel=2e-3)


def test_without_candidates_the_grid_is_refined_past_those_that_reach_nobody():
    devices = [{"x": x, "y": y} for x, y in [(0, 0), (600, 0), (0, 600)]]
    problem = problem_of(devices, budget=450)
    coarse, refined = allocate(problem, 2), allocate(problem)
    assert list(coarse.places.values()) == [(150, 150), (450, 150), (150, 450), (450, 450)]
    assert (coarse.quality, coarse.unreached) == (0, ["s0", "s1", "s2"])
    assert refined.quality == pytest.approx(0.09)


def test_refining_stops_at_the_last_grid_that_is_small_enough(monkeypatch):
    problem = random_problem(0, candidates=[])
    assert len(allocate(problem).places) > 4
    monkeypatch.setattr("safewatt_papers.placement.coverage._MAX_LINKS", 100)
    assert allocate(problem) == allocate(problem, 2)


def test_an_optimum_that_is_not_proved_is_left_out(monkeypatch):
    monkeypatch.setattr(exact, "_MAX_SIZE", 1)
    assert list(by_method(allocate(random_problem(0)))) == ["tca", "fla", "ran"]
