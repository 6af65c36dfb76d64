"""ROCK's algorithms, against the paper's theorems and against sums by hand."""

import numpy as np
import pytest

from safewatt.scheduling import schedule_by
from safewatt_model.field import Field
from safewatt_model.inputs.errors import InputError
from safewatt_model.site.generate import random_site
from safewatt_model.tasks import Tasks
from safewatt_papers.rock.algorithms import RockProblem, clusters_of, rock_period
from safewatt_planner.scheduling.optimal import Scheduler
from safewatt_planner.scheduling.schedule import refereed
from support import make_site
from task_sites import with_random_tasks, with_tasks

FIELD = Field(with_random_tasks(random_site(14, side_m=90), 16, greed=0.7))
TASKS, XY = Tasks.of(FIELD), FIELD.xy + FIELD.origin


def test_the_central_algorithm_keeps_theorem_4_4_and_beats_its_baselines():
    problem, (_, bound) = RockProblem.of(FIELD, 0.2), Scheduler(FIELD).best(TASKS)
    answers = problem.central(), problem.greedy(), problem.quarter_cut(XY, 20).timetable()
    assert all(refereed(FIELD, answer)[1] for answer in answers)
    central, greedy, quarter = (answer.energy(TASKS) for answer in answers)
    assert central == pytest.approx(problem.most_energy())
    assert bound >= central >= bound / 1.2
    assert central > greedy > quarter > 0


def test_the_search_ends_within_its_tolerance_and_never_short():
    field = Field(with_tasks(make_site([(0, 0), (40, 0)]), [(7, 100), (3, 100)]))
    problem = RockProblem.of(field, 0.2)
    assert 7 <= problem.central().time_s <= 7.07
    assert 2.5 <= problem.central(goal=5).time_s <= 2.525


def test_the_distributed_algorithm_keeps_theorem_6_1():
    best, bound = Scheduler(FIELD).best(TASKS)
    answer = RockProblem.of(FIELD, 0.9 / 3).distributed(XY, 20, 0.9).timetable()
    assert refereed(FIELD, answer)[1]
    assert answer.energy(TASKS) >= 0.1 * bound
    assert answer.time_s <= 1.01 * best.time_s


def test_a_lone_charger_is_scaled_by_both_scalings():
    field, period = Field(with_tasks(make_site([(1, 1)]), [(8, 100)])), rock_period(0.6)
    answer = RockProblem.of(field, 0.2).distributed(np.array([[1, 1]]), 5, 0.6).timetable()
    assert (period, answer.time_s) == (29, 8)
    assert answer.power.item() == pytest.approx(0.8 * (26 / 29) ** 2)


def test_an_inner_rectangle_leaves_out_three_rows_and_three_columns():
    squares = np.array([(x, y) for x in range(7) for y in range(7)])
    clusters = clusters_of(squares, 7)
    whole = tuple(np.flatnonzero((squares > 0).all(axis=1)))
    (inner,) = (squares[list(inner)] for members, inner in clusters if members == whole)
    assert (len(inner), set(inner.ravel())) == (16, {2, 3, 4, 5})
    for side, cells in ((0, 36), (1, 16)):  # each cell is on, or inner, under so many policies
        policies = sum(share * 49 for cluster, share in clusters.items() if 10 in cluster[side])
        assert policies == pytest.approx(cells)


def test_levels_that_are_held_make_up_for_the_scalings():
    field = Field(with_tasks(make_site([(1, 1)]), [(8, 100)]))
    blend = RockProblem.of(field, 0.2).distributed(np.array([[1, 1]]), 5, 0.6)
    held = blend.timetable(held_to_s=np.inf)
    assert (held.time_s, held.energy(Tasks.of(field))) == (100, 8)
    assert blend.mean_time_s == pytest.approx(8 * (26 / 28) ** 2)


def test_a_keep_out_distance_is_refused_as_by_the_other_papers():
    field = Field(with_tasks(make_site([(0, 0)], keep_out=1), [(8, 100)]))
    with pytest.raises(InputError, match="keep_out: ROCK knows no keep-out distance"):
        schedule_by("rock", field)
