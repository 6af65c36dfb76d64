"""Fleets that pulse, judged by the referee and again by brute force."""

import numpy as np
import pytest

import safewatt
from pulsed_sites import (
    PLUG,
    SWITCH,
    NeedsItsController,
    SpendsFirst,
    emissions,
    pulsed,
    row,
    sampled,
    tutorial_shop,
    worst_mean_of_row,
)
from safewatt.text.results import of_run
from safewatt_agent import pulser
from safewatt_model.field import Field
from safewatt_model.inputs.errors import InputError
from safewatt_sim.campaign.trial import Verdict, run_trial
from safewatt_sim.fleet.setup import Setup
from safewatt_sim.runs.virtual import simulate
from safewatt_sim.scenarios.file import Scenario
from support import EXAMPLES

PAIR = row((None, None))


def run_of(site, *events, until_s=None):
    scenario = Scenario.model_validate({"events": events, "until_s": until_s})
    return simulate(Setup(Field(site), scenario))


def mid_pulse_s(site, after_s=20):
    on_s = (t for t, each, power in emissions(run_of(site, until_s=30)) if each == "c1" and power)
    return next(t for t in on_s if t > after_s) + 0.3


def test_the_shop_gets_nearly_what_continuous_transmitters_could_give():
    shop = tutorial_shop()
    run, field = run_of(pulsed(shop)), Field(shop)
    duty = sampled(emissions(run), field.ids, run.duration_s, 0.01)[-36_000:].mean(axis=0)
    assert (run.safe, {power for *_, power in emissions(run)}) == (True, {0, 1})
    assert field.utility(duty) > 0.93 * safewatt.plan(shop).upper_bound
    assert duty == pytest.approx(field.as_array(run.power), abs=0.01)
    assert run.as_json()["pulses"]["utility"] == pytest.approx(field.utility(duty), rel=1e-3)
    assert "as a mean over any 6 min, with no instant over 4 times" in of_run(run, None)


@pytest.mark.parametrize("driver", [None, PLUG, SWITCH])
@pytest.mark.parametrize("fault", ["crash", "pause"])
def test_a_pulse_ends_without_its_controller(driver, fault):
    site = row((driver, driver), cutoff_s=0.3)
    at_s = mid_pulse_s(site)
    run = run_of(site, {"at_s": at_s, "do": fault, "chargers": ["c1"], "for_s": 20}, until_s=90)
    ended_s, _, power = next(e for e in emissions(run) if e[0] > at_s and e[1] == "c1")
    assert (run.safe, power) == (True, 0)
    assert ended_s < at_s + 1.5
    assert 0.7 < worst_mean_of_row(site, emissions(run), 90) <= run.pulses.worst_mean + 1e-3 < 1


def test_a_stop_ends_a_pulse_at_once():
    at_s = mid_pulse_s(PAIR)
    run = run_of(PAIR, {"at_s": at_s, "do": "stop"}, until_s=40)
    assert at_s < emissions(run)[-1][0] < at_s + 0.3
    assert run.problems == []


def test_a_pulser_that_needs_its_controller_is_caught(monkeypatch):
    monkeypatch.setattr(pulser, "Pulser", NeedsItsController)
    crash = {"at_s": mid_pulse_s(PAIR), "do": "crash", "chargers": ["c1"]}
    run = run_of(PAIR, crash, until_s=60)
    assert (run.safe, run.breach.of) == (False, "mean")
    assert "UNSAFE: at" in of_run(run, None)


def test_a_pulser_that_spends_before_it_earns_is_caught_in_a_reboot_loop(monkeypatch):
    site = row((None,), period_s=10)
    loop = [{"at_s": 4 * n, "do": "restart", "chargers": ["c1"]} for n in range(1, 10)]
    assert run_of(site, *loop, until_s=45).safe
    monkeypatch.setattr(pulser, "Pulser", SpendsFirst)
    assert run_of(site, *loop, until_s=45).breach.of == "mean"


def test_the_witness_outwaits_the_last_pulse_of_a_lease():
    site = row((None, None), {"averaging": 60}, period_s=20, lease_s=2)
    run = run_of(site, {"at_s": mid_pulse_s(site), "do": "crash", "chargers": ["c1"]})
    rises_s = [t for t, each, _ in run.course.changes if each == "c2"]
    assert max(t for t, each, _ in emissions(run) if each == "c1") < rises_s[-1]
    assert (run.safe, run.power["c1"], run.power["c2"] > 0.35) == (True, 0, True)


def test_a_duty_cycle_does_not_come_back_after_a_pause_that_outlasts_its_lease():
    pause = {"at_s": 15, "do": "pause", "chargers": ["c2"], "for_s": 30}
    run = run_of(row((None, None), lease_s=3), pause, until_s=50)
    assert (run.safe, run.course.levels("c2", 40, 45.01)) == (True, [(40, 0)])


def test_one_that_never_pulses_leaves_room_for_a_neighbours_last_pulse():
    """Had it the whole limit from the end of that pulse, the window would be over."""
    alone = row((None, None), models=[{"period_s": None, "levels": None}, {}])
    assert safewatt.check(alone, {"c1": 0.49, "c2": 0}).safe is False


def test_a_pulse_that_is_too_short_to_time_is_not_given_and_the_run_says_so():
    run = run_of(row((SWITCH,), cutoff_s=2))
    assert (run.safe, emissions(run), run.pulses.utility) == (True, [], 0)
    assert "Pulses fall short of the duty cycle at c1" in run.warnings[0]


def test_behind_antennas_a_harvester_gets_what_the_real_pulses_give():
    room = safewatt.load_site(EXAMPLES / "antennas" / "site.toml").model_dump()
    room["models"]["default"]["receiver_gain"] = "0 dBi"  # some tags are then near the threshold
    site = pulsed(safewatt.Site(**room | {"chargers": room["chargers"][:2]}), 60, peak_factor=50)
    run, field = run_of(site), Field(site)
    power = sampled(emissions(run), field.ids, run.duration_s, 0.05)[-1000:]
    settings, counts = np.unique(power, axis=0, return_counts=True)
    dc_w = [site.harvester.dc_w(field.received(site.devices, each)) for each in settings]
    real_w = counts @ dc_w / counts.sum()
    at_mean_w = site.harvester.dc_w(field.received(site.devices, field.as_array(run.power)))
    assert run.safe
    assert list(run.harvested.values()) == pytest.approx(real_w, rel=0.03, abs=1e-6)
    assert at_mean_w != pytest.approx(real_w, rel=0.2)


def test_tasks_are_scheduled_and_served_by_pulses():
    devices = [each.model_copy(update={"energy": 10, "deadline_s": 60}) for each in PAIR.devices]
    site = PAIR.model_copy(update={"devices": tuple(devices)})
    run = safewatt.simulate(site)
    assert (run.safe, [each.in_time for each in run.tasks.values()]) == (True, [True, True])


def test_a_scenario_may_not_take_all_on_past_the_peak_factor():
    with pytest.raises(InputError, match="every charger on at once"):
        run_of(pulsed(tutorial_shop()), {"at_s": 1, "do": "set_limit", "threshold": "1 W/m2"})


@pytest.mark.parametrize("seed", range(4))
def test_random_faults(seed):
    assert run_trial(row((PLUG, SWITCH), cutoff_s=0.3), seed).verdict == Verdict.PASSED
