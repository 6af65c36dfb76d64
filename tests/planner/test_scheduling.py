"""The default schedule, against sums by hand and a naive second programme."""

import numpy as np
import pytest

import safewatt
from safewatt.scheduling import schedule_by
from safewatt_model.field import Field
from safewatt_model.site import Zone
from safewatt_model.site.generate import grid_site
from safewatt_model.tasks import Tasks
from safewatt_planner.scheduling.optimal import Scheduler
from safewatt_planner.scheduling.schedule import judged
from safewatt_planner.scheduling.timetable import Timetable
from support import make_site, transformed, varied_site
from task_sites import naive_energy, sampled_bound, with_random_tasks, with_tasks

# Each gives 1 to its own device and nothing to the other's. Between them, they overlap.
APART = [(0, 0), (6, 0)]


def scheduled(site, goal=None):
    """Schedule a site, and check all that must hold of any schedule."""
    field = Field(site)
    tasks, scheduler = Tasks.of(field), Scheduler(field)
    timetable, bound = scheduler.best(tasks)
    timetable = scheduler.quickest(tasks, goal, timetable) if goal else timetable
    found = judged(field, tasks, timetable, bound)
    assert found.safe
    assert all(safewatt.check(site, each.power).safe for each in found.rounds)
    assert all(each.start_s < each.end_s for each in found.rounds)
    times_s = [0, *(each.end_s for each in found.rounds)]
    assert [*(each.start_s for each in found.rounds), found.time_s] == times_s
    delivered = naive_energy(site, found.as_json()["rounds"])
    assert {name: each.energy for name, each in found.tasks.items()} == pytest.approx(delivered)
    assert found.energy == pytest.approx(sum(delivered.values()))
    assert found.energy <= found.upper_bound
    return found


def test_a_lone_task_takes_its_energy_over_its_power():
    found = scheduled(with_tasks(make_site([(0, 0)], threshold=0.5), [(10, 1e6)]))
    assert found.time_s == pytest.approx(20, rel=2e-3)
    assert found.tasks["d0"].in_time


def test_on_off_chargers_take_turns_with_the_earlier_deadline_first():
    found = scheduled(with_tasks(make_site(APART, 1.1, levels=2), [(10, 30), (5, 6)]))
    assert found.rounds[0].power == {"a": 0, "b": 1}
    assert (found.energy, found.time_s) == pytest.approx((15, 15))


def test_it_comes_within_a_percent_of_a_bound_that_shares_no_code():
    site = with_random_tasks(grid_site(9, side_m=8), 10, greed=0.8)
    found, bound = scheduled(site), sampled_bound(site, 0.1)
    assert 0.99 * bound <= found.energy <= bound
    assert bound < 0.9 * Tasks.of(Field(site)).attainable.sum()  # so the limit does matter


@pytest.mark.parametrize("share", [1, 0.5])
def test_no_schedule_is_a_percent_quicker(share):
    site = with_random_tasks(grid_site(9, side_m=8), 8, greed=0.1)
    goal = share * sum(device.energy for device in site.devices)
    found = scheduled(site, goal if share < 1 else None)
    assert found.energy == pytest.approx(goal)
    assert sampled_bound(site, 0.1, until_s=0.99 * found.time_s) < goal * (1 - 1e-5)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("stepped", [False, True])
def test_sectors_jitter_and_steps(seed, stepped):
    site = with_random_tasks(varied_site(seed, stepped=stepped), 8, greed=0.6, seed=seed)
    found = scheduled(site)
    assert stepped or found.energy >= 0.99 * found.upper_bound
    for charger in site.chargers:
        if steps := site.model_of(charger).levels:
            assert {each.power[charger.id] for each in found.rounds} <= set(steps)


def test_a_zone_slows_the_charger_that_lights_it():
    site = with_tasks(make_site([(0, 0)]), [(10, 100)])
    site = site.model_copy(update={"zones": (Zone(id="cot", threshold=0.25, x=0, y=0),)})
    assert scheduled(site).time_s == pytest.approx(40, rel=2e-3)


def test_units_change_nothing():
    site = with_random_tasks(grid_site(4, side_m=4), 6, greed=0.8)
    wishes = [(device.energy * 1e-9, device.deadline_s) for device in site.devices]
    tiny = scheduled(with_tasks(transformed(site, scale=1e-9), wishes))
    assert tiny.energy * 1e9 == pytest.approx(scheduled(site).energy, rel=2e-3)


def test_tasks_that_nothing_can_help_do_not_stop_the_rest():
    site = make_site(APART, devices=[(0, 0), (99, 0), (6, 0), (6, 1)])
    found = scheduled(with_tasks(site, [(3, 9), (3, 9), (3, 0), (0, 9)]))
    assert found.unreached == ["d1"]
    assert [each.in_time for each in found.tasks.values()] == [True, False, False, True]
    assert [each.power["b"] for each in found.rounds] == [0]


def test_the_referee_catches_an_unsafe_later_round():
    field = Field(with_tasks(make_site(APART, 1.1), [(10, 30), (5, 6)]))
    timetable = Timetable(np.array([1.0, 2, 3]), np.array([[1.0, 0], [1, 1], [0, 1]]))
    assert not judged(field, Tasks.of(field), timetable, 15).safe


@pytest.mark.parametrize("method", ["optimal", "rock"])
@pytest.mark.parametrize("odd_task", [(1e-18, 10), (10, 1e-18), (1e-3, 1e18), (1e18, 1e18)])
def test_a_task_of_a_very_different_size_does_not_stop_the_rest(method, odd_task):
    site = with_tasks(make_site([(0, 0), (3, 0)]), [odd_task, (1, 5)])
    found = schedule_by(method, Field(site))
    assert (found.safe, found.tasks["d1"].in_time) == (True, True)
    assert found.energy == pytest.approx(found.upper_bound)


@pytest.mark.parametrize("method", ["optimal", "rock"])
@pytest.mark.parametrize("threshold", [1e-6, 1e-18])
def test_chargers_that_are_far_too_strong_give_what_the_limit_allows(method, threshold):
    ordinary, strong = (
        schedule_by(method, Field(with_tasks(make_site(APART, each), [(10, 30), (5, 6)])))
        for each in (0.1, threshold)
    )
    assert strong.safe
    assert strong.energy / threshold == pytest.approx(ordinary.energy / 0.1, rel=1e-3)
    assert strong.upper_bound / threshold == pytest.approx(ordinary.upper_bound / 0.1, rel=1e-3)


@pytest.mark.parametrize("levels", [None, 2])
def test_a_zone_that_allows_next_to_nothing_leaves_the_other_chargers_free(levels):
    site = with_tasks(make_site([(0, 0), (20, 0)], levels=levels), [(10, 30), (5, 6)])
    site = site.model_copy(update={"zones": (Zone(id="cot", threshold=1e-20, x=0, y=0),)})
    assert scheduled(site).energy == pytest.approx(5)
