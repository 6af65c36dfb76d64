"""Agents that the task keeper steers."""

from itertools import pairwise

import pytest

import safewatt
from safewatt.scheduling import schedule_by
from safewatt_model.field import Field
from safewatt_model.site.generate import random_site
from safewatt_sim.fleet.setup import Setup
from safewatt_sim.runs.virtual import simulate
from support import events_in, make_site
from task_sites import naive_energy, with_random_tasks, with_tasks

PAIR = make_site([(0, 0), (3, 0)], 1.1)  # either reaches both devices, and both cannot be full


def run(site, trace=None, **scenario):
    found = safewatt.simulate(
        site, scenario=safewatt.Scenario.model_validate(scenario), trace=trace
    )
    assert found.safe
    return found


def is_over(found):
    return found.settled and not any(found.power.values())


def task(at_s, do, energy, deadline_s, name="new"):
    device = {"id": name, "x": 0, "y": 0, "energy": energy, "deadline_s": deadline_s}
    return {"at_s": at_s, "do": do, "device": device}


def test_a_crowd_under_loss_and_with_clocks_apart_nears_the_central_schedule(tmp_path):
    site = with_random_tasks(random_site(9, side_m=50), 12, greed=0.5, last_s=400)
    # An agent's clock starts when it boots.
    boots = [
        {"at_s": 0, "do": "power_cut", "chargers": [charger.id], "for_s": 5 * n / 8}
        for n, charger in enumerate(site.chargers)
    ]
    found = run(site, tmp_path / "trace", network={"loss": 0.1}, events=boots)
    assert is_over(found)
    assert found.energy >= 0.95 * schedule_by("optimal", Field(site)).energy
    changes, power, rounds = events_in(tmp_path / "trace"), dict.fromkeys(found.power, 0), []
    for change, after in pairwise(changes):
        power = power | {change["charger"]: change["power"]}
        rounds.append({"start_s": change["t"], "end_s": after["t"], "power": power})
    assert found.as_json()["energy"] == pytest.approx(sum(naive_energy(site, rounds).values()))


def test_an_idle_fleet_wakes_for_each_task_that_arrives(tmp_path):
    events = [task(30, "add_device", 20, 60), task(100, "move_device", 10, 60)]
    found = run(with_tasks(PAIR, [(0, 0)]), tmp_path / "trace", events=events)
    assert is_over(found)
    assert (found.tasks["new"].wanted, found.tasks["new"].in_time) == (10, True)
    times_s = [change["t"] for change in events_in(tmp_path / "trace")]
    assert all(30 < at_s < 65 or 100 < at_s < 125 for at_s in times_s)


def test_a_first_task_takes_the_place_of_utility_until_its_device_goes():
    events = [
        task(20, "add_device", 5, 60),
        {"at_s": 60, "do": "remove_device", "devices": ["new"]},
    ]
    assert is_over(run(PAIR, events=events[:1]))
    assert run(PAIR, events=events).utility == pytest.approx(run(PAIR).utility, rel=0.01)


def test_another_charger_takes_over_from_one_that_is_lost():
    site = with_tasks(make_site([(0, 0), (3, 0)], 1.001, lease_s=4), [(60, 150)])
    found = run(site, events=[{"at_s": 15, "do": "power_cut", "chargers": ["a"]}])
    assert found.tasks["d0"].in_time
    assert is_over(found)


def test_the_neighbour_of_a_crashed_charger_keeps_its_power_and_still_goes_off():
    site = with_tasks(PAIR, [(90, 100), (90, 100)])
    found = run(site, until_s=120, events=[{"at_s": 15, "do": "crash", "chargers": ["a"]}])
    assert found.power["a"] > 0 == found.power["b"]
    assert found.energy >= 0.97 * run(site).energy


def test_tasks_outlast_a_broker_outage_and_a_stricter_limit():
    events = [
        {"at_s": 10, "do": "broker_down", "for_s": 20},
        {"at_s": 40, "do": "set_limit", "threshold": 0.6},
    ]
    found = run(with_tasks(PAIR, [(70, 300)]), events=events)
    assert (found.tasks["d0"].in_time, found.unconfirmed, is_over(found)) == (True, [], True)


def test_on_off_chargers_take_turns():
    found = run(with_tasks(make_site([(0, 0), (6, 0)], 1.1, levels=2), [(40, 120), (30, 45)]))
    assert all(each.in_time for each in found.tasks.values())


def test_a_site_without_tasks_sends_the_very_same_messages():
    assert run(PAIR).as_json() == simulate(Setup(Field(PAIR))).as_json()
    assert not {"tasks", "energy"} & run(PAIR).as_json().keys()


@pytest.mark.parametrize("half", [(5, None), (None, 60)])
def test_half_a_task_is_no_task(half):
    site = with_tasks(PAIR, [half, (None, None)])
    assert run(site).as_json() == run(PAIR).as_json()


def test_half_a_task_is_refused_where_whole_ones_would_leave_its_device_with_nothing():
    with pytest.raises(safewatt.InputError, match="device 'd1': energy is missing"):
        run(with_tasks(PAIR, [(5, 60), (None, 60)]))
    with pytest.raises(safewatt.InputError, match=r"entry 1 .* deadline_s is missing"):
        run(with_tasks(PAIR, [(5, 60)]), events=[task(5, "add_device", 5, None)])
    with pytest.raises(safewatt.InputError, match=r"entry 1 .* deadline_s is missing"):
        run(with_tasks(PAIR, [(5, None)]), events=[task(5, "add_device", 5, 60)])


def test_a_task_that_the_limit_forbids_is_not_waited_out():
    found = run(with_tasks(make_site([(0, 0)], 0.5, levels=2), [(5, 3600)]), until_s=30)
    assert (is_over(found), found.energy) == (True, 0)
