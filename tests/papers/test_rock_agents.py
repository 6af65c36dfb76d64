"""Distributed ROCK, as agents."""

import numpy as np
import pytest

import safewatt
from safewatt_model.field import Field
from safewatt_model.tasks import Tasks
from safewatt_papers.rock.algorithms import RockProblem
from support import make_site
from task_sites import with_tasks

# A row across three cells, with a lone charger that serves nobody. Both limits and deadlines bind.
ROW = with_tasks(
    make_site([(4, 1), (9, 1), (14, 1), (21, 1), (60, 1)], 1.2),
    [(150, 200), (60, 90), (200, 150), (40, 300)],
)


def run(site=ROW, **scenario):
    story = safewatt.Scenario.model_validate(scenario)
    return safewatt.simulate(site, strategy="rock", epsilon=0.6, scenario=story)


def test_agents_under_loss_deliver_what_the_sum_over_policies_does():
    field = Field(ROW)
    planned = RockProblem.of(field, 0.2).distributed(field.xy + field.origin, 5, 0.6).timetable()
    wanted = np.minimum(planned.received(Tasks.of(field)), Tasks.of(field).energy)
    agents = run(network={"loss": 0.1})
    assert (agents.safe, agents.settled, set(agents.power.values())) == (True, True, {0})
    assert [each.energy for each in agents.tasks.values()] == pytest.approx(wanted, rel=0.06)


def test_clocks_that_disagree_wildly_cost_no_safety():
    rates = {"a": 0.6, "b": 1.7, "c": 0.8}
    agents = run(
        events=[{"at_s": 0, "do": "drift", "chargers": [c], "rate": rates[c]} for c in rates]
    )
    assert (agents.safe, agents.settled, set(agents.power.values())) == (True, True, {0})
    assert agents.energy > 0


def test_the_rest_end_their_rounds_beside_a_crashed_charger():
    agents = run(until_s=400, events=[{"at_s": 20, "do": "crash", "chargers": ["b"]}])
    assert agents.safe
    assert [charger for charger, power in agents.power.items() if power] == ["b"]


def test_a_site_without_tasks_is_refused():
    with pytest.raises(safewatt.InputError, match="there are no tasks"):
        run(make_site([(0, 0)]))


def late_task(at_s, **device):
    task = {"id": "late", "x": 0, "y": 0, "energy": 40, "deadline_s": 100}
    return {"at_s": at_s, "do": "add_device", "device": task | device}


def test_a_task_that_comes_later_is_served_as_one_at_the_start_would_be():
    at_once = run(with_tasks(make_site([(0, 0)]), [(40, 100)]))
    later = run(make_site([(0, 0)]), events=[late_task(300)], network={"loss": 0.2})
    assert later.tasks["late"].energy == pytest.approx(at_once.energy, rel=0.02)
    assert at_once.energy == pytest.approx(40 * 0.8 * (26 / 29) ** 2, rel=0.02)


def test_a_new_task_has_the_rest_planned_from_what_they_still_lack():
    site = with_tasks(make_site([(0, 0), (300, 0)]), [(20, 500), (100, 500)])
    agents = run(site, events=[late_task(60, energy=1)])
    share = 0.8 * (26 / 29) ** 2
    before = 60 * share
    assert agents.tasks["d1"].energy == pytest.approx(before + share * (100 - before), rel=0.03)


def test_a_task_that_is_withdrawn_is_served_no_longer():
    site = with_tasks(make_site([(0, 0)]), [(900, 1000)])
    agents = run(site, until_s=30, events=[{"at_s": 20, "do": "remove_device", "devices": ["d0"]}])
    assert agents.power == {"a": 0}


def test_a_reboot_does_not_repeat_a_finished_timetable():
    site = with_tasks(make_site([(0, 0)]), [(20, 1000)])
    agents = run(site, events=[{"at_s": 100, "do": "power_cut", "chargers": ["a"], "for_s": 5}])
    assert agents.energy == pytest.approx(run(site).energy, rel=0.02)
