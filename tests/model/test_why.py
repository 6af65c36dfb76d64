"""Each cause is found where it holds, and following its advice does raise the charger."""

import re

import pytest

import safewatt
from physical_sites import uneven_hall
from pulsed_sites import pulsed
from safewatt.text import results
from safewatt_agent.strategies.hosted import HostedStrategy
from safewatt_model.field import Field
from safewatt_model.site import Site
from safewatt_sim.fleet.setup import Setup
from safewatt_sim.runs.virtual import simulate
from support import EXAMPLES, make_site, naive_exposure, square, varied_site


def changed(site, change):
    document = site.model_dump(mode="json")
    change(document)
    return Site.model_validate(document)


def planned(site, charger, cause):
    plan = safewatt.plan(site)
    assert plan.why[charger]["cause"] == cause, plan.why[charger]
    return plan.power[charger], plan.why[charger]["text"]


def hung(**model):
    """One charger, 0.5 m over people's heads, that alone is 160% of the limit."""
    limit = {"heights": [0, 2]}
    return make_site([(0, 0, 2.5)], 25, limit=limit, alpha=10, beta=0, range=8, **model)


@pytest.mark.parametrize("levels", [None, 2, 4])
def test_alone_over_the_limit_it_gets_full_power_as_much_higher_as_it_says(levels):
    site = hung(levels=levels)
    _, text = planned(site, "a", "alone")
    assert "160% of the limit" in text
    higher_m = int(re.search(r"mount it (\d+) cm higher", text)[1]) / 100

    def power_at(z):
        return safewatt.plan(changed(site, lambda d: d["chargers"][0].update(z=z))).power["a"]

    assert power_at(2.5 + higher_m) == 1 > power_at(2.5 + higher_m - 0.02)


def test_where_people_may_be_at_any_height_it_asks_for_a_keep_out():
    site = make_site([(0, 0)], 40, alpha=41.93, beta=0.6428, levels=2)
    level, text = planned(site, "a", "alone")
    keep_out_m = int(re.search(r"keep people (\d+) cm from it", text)[1]) / 100
    fenced = changed(site, lambda d: d["models"]["default"].update(keep_out=keep_out_m))
    assert (level, safewatt.plan(fenced).power["a"]) == (0, 1)


@pytest.mark.parametrize("levels", [None, 2])
def test_a_spot_names_the_neighbours_and_moving_apart_helps(levels):
    site = make_site([(0, 0), (1, 0), (40, 0)], devices=[(0, 0), (0, 1), (1, 0)], levels=levels)
    level, text = planned(site, "b", "spot")
    assert "where a also radiates, so move the chargers apart" in text

    def move(document):
        document["chargers"][1]["x"] = document["devices"][2]["x"] = 9

    assert level < safewatt.plan(changed(site, move)).power["b"]


def test_an_antenna_is_judged_at_its_own_peak_though_a_hotter_one_is_near():
    site = safewatt.load_site(EXAMPLES / "antennas" / "site.toml")
    power = {each.id: 0.6179 for each in site.chargers} | {"west": 0.5984, "east": 0.5984}
    assert [each["cause"] for each in safewatt.check(site, power).why.values()] == ["alone"] * 6


def test_a_zone_is_named_and_moving_away_from_it_helps():
    cot = {"id": "cot", "x": 1, "y": 0, "threshold": 0.3}
    site = changed(make_site([(0, 0)]), lambda d: d.update(zones=[cot]))
    level, text = planned(site, "a", "zone")
    assert text.startswith("The limit of the zone cot is reached at (1.00, 0.00)")
    assert level < safewatt.plan(changed(site, lambda d: d["chargers"][0].update(x=-3))).power["a"]


def test_one_that_reaches_no_device_comes_on_when_turned_towards_one():
    site = make_site([(0, 0, 0, 180)], devices=[(2, 0)], beam_deg=60)
    turned = changed(site, lambda d: d["chargers"][0].update(heading_deg=0))
    assert (planned(site, "a", "unused")[0], safewatt.plan(turned).power["a"]) == (0, 1)


def test_one_whose_devices_have_enough_rises_with_their_useful_power():
    def capped(power):
        return changed(make_site([(0, 0)]), lambda d: d["devices"][0].update(useful_power=power))

    assert planned(capped(0.3), "a", "enough")[0] < safewatt.plan(capped(0.9)).power["a"]


def test_a_least_power_that_is_met_to_within_rounding_calls_for_no_more():
    needs = {"least_power": 0.3, "useful_power": 0.1}
    site = changed(make_site([(0, 0)]), lambda d: d["devices"][0].update(needs))
    result = safewatt.check(site, {"a": 0.3 - 1e-9})
    assert (result.short, result.why["a"]["cause"]) == ({}, "enough")


def test_one_at_its_highest_step_rises_with_another():
    level, _ = planned(make_site([(0, 0)], levels=[0.7]), "a", "step")
    assert level < safewatt.plan(make_site([(0, 0)], levels=[0.7, 0.9])).power["a"]


def test_a_setting_that_leaves_room_says_so_and_a_plan_uses_it():
    site = make_site([(0, 0)])
    assert safewatt.check(site, {"a": 0.4}).why["a"]["cause"] == "spare"
    assert safewatt.plan(site).power["a"] == 1


def scenario(*events):
    return safewatt.Scenario.model_validate({"events": events})


@pytest.mark.parametrize("remedy", ["restart", "retire"])
def test_silent_neighbours_are_named_and_bringing_back_or_retiring_them_helps(remedy):
    site, crash = square(), {"at_s": 0, "do": "power_cut", "chargers": ["b", "c"]}
    run = safewatt.simulate(site, scenario=scenario(crash))
    assert [run.why[each]["cause"] for each in "abcd"] == ["waiting", "silent", "silent", "waiting"]
    assert "silent neighbours b and c at full power" in run.why["a"]["text"]
    mended = scenario(crash, crash | {"at_s": 20, "do": remedy})
    assert run.power["a"] < safewatt.simulate(site, scenario=mended).power["a"]


def test_guard_only_chargers_name_their_silent_neighbours_too():
    crash = scenario({"at_s": 0, "do": "power_cut", "chargers": ["b", "c"]})
    setup = Setup(
        Field(square()), crash.model_copy(update={"until_s": 20}), strategy=HostedStrategy
    )
    assert simulate(setup).why["a"]["cause"] == "waiting"


def test_a_stop_is_no_cause_for_a_warning_and_a_resume_ends_it():
    site, stop = make_site([(0, 0)]), {"at_s": 5, "do": "stop"}
    run = safewatt.simulate(site, scenario=scenario(stop))
    assert (run.power["a"], run.why["a"]["cause"], run.warnings) == (0, "stopped", [])
    resumed = safewatt.simulate(site, scenario=scenario(stop, {"at_s": 9, "do": "resume"}))
    assert (resumed.power["a"], resumed.why) == (1, {})


@pytest.mark.parametrize(
    ("cause", "trouble", "model"),
    [
        ("admission", [{"do": "deafen", "chargers": ["a"], "for_s": 30}], {"lease_s": 5}),
        ("hardware", [{"do": "stuck_hardware", "chargers": ["a"], "for_s": 30, "at_s": 0}], {}),
        (
            "admission",
            [
                {"do": "witness_down", "for_s": 30},
                {"do": "power_cut", "chargers": ["a"], "for_s": 1},
            ],
            {},
        ),
    ],
)
def test_one_that_is_not_running_comes_on_once_the_named_part_is_mended(cause, trouble, model):
    def run(until_s):
        events = [{"at_s": 5} | each for each in trouble]
        story = safewatt.Scenario.model_validate({"events": events, "until_s": until_s})
        return safewatt.simulate(make_site([(0, 0)], **model), scenario=story)

    during = run(30)
    assert (during.power["a"], during.why["a"]["cause"], run(60).power["a"]) == (0, cause, 1)


def test_one_whose_grants_come_too_late_for_a_lease_comes_on_over_a_better_link():
    def run(latency_ms):
        story = {"network": {"latency_ms": [latency_ms] * 2}, "until_s": 40}
        site = make_site([(0, 0)], lease_s=3)
        return safewatt.simulate(site, scenario=safewatt.Scenario.model_validate(story))

    slow = run(1600)
    assert (slow.power["a"], slow.why["a"]["cause"], run(50).power["a"]) == (0, "lease", 1)


NEWCOMER = {"do": "join", "charger": {"id": "new", "x": 4, "y": 0}}


@pytest.mark.parametrize(
    ("cause", "charger", "during_s", "events"),
    [
        ("booting", "a", 1, [{"do": "slow_hardware", "chargers": ["a"], "delay_ms": 1500}]),
        (
            "joining",
            "new",
            30,
            [{"do": "mute", "chargers": ["a"], "at_s": 4, "for_s": 40}, NEWCOMER],
        ),
        (
            "limit",
            "a",
            6,
            [
                {"do": "slow_hardware", "chargers": ["a"], "delay_ms": 1500, "at_s": 4},
                {"do": "set_limit", "threshold": 0.5},
                {"do": "set_limit", "threshold": 1.5, "at_s": 20},
            ],
        ),
    ],
)
def test_one_that_waits_comes_on_once_what_it_waits_for_has_come(cause, charger, during_s, events):
    def run(until_s):
        timed = [{"at_s": 0 if cause == "booting" else 5} | each for each in events]
        story = safewatt.Scenario.model_validate({"events": timed, "until_s": until_s})
        return safewatt.simulate(make_site([(0, 0)], 0.9, [(0, 0), (8, 0)]), scenario=story)

    during, after = run(during_s), run(90)
    assert (during.why[charger]["cause"], after.power[charger] > 0.5) == (cause, True)
    assert after.why.get(charger, {}).get("cause") != cause


def test_one_that_is_retired_comes_back_under_a_new_id():
    site, retire = make_site([(0, 0), (50, 0)]), {"at_s": 5, "do": "retire", "chargers": ["a"]}
    assert safewatt.simulate(site, scenario=scenario(retire)).why["a"]["cause"] == "retired"
    again = safewatt.simulate(site, scenario=scenario(retire, NEWCOMER | {"at_s": 20}))
    assert again.power["new"] == 1


def test_one_that_no_task_needs_comes_on_for_a_task():
    def run(energy):
        task = {"energy": energy, "deadline_s": 100}
        site = changed(make_site([(0, 0)]), lambda d: d["devices"][0].update(task))
        return safewatt.simulate(site, scenario=safewatt.Scenario(until_s=30))

    done = run(5)
    assert (done.power["a"], done.why["a"]["cause"], done.warnings) == (0, "tasks", [])
    assert run(90).power["a"] > 0


def test_one_that_its_proofs_hold_back_rises_with_more_room(monkeypatch):
    monkeypatch.setattr("safewatt_agent.guard.proof.MAX_BOXES", 1)
    run = safewatt.simulate(square(threshold=120))
    assert {reason["cause"] for reason in run.why.values()} == {"effort"}
    apart = make_site([(0, 0), (20, 0)], 120, alpha=41.93, beta=0.6428, range=6)
    assert run.power["a"] < safewatt.simulate(apart).power["a"]


def test_an_on_off_charger_that_alone_is_over_the_limit_comes_on_when_pulsed():
    level, text = planned(site := hung(levels=2), "a", "alone")
    assert (level, "pulse it" in text) == (0, True)
    assert safewatt.plan(pulsed(site)).power["a"] > 0.55


def test_one_that_ceilings_hold_down_rises_with_a_longer_range():
    short, longer = (safewatt.simulate(uneven_hall(4, 1, range=each)) for each in (1.5, 30))
    assert (short.why["c2"]["cause"], short.why["c3"]["cause"]) == ("alone", "ceiling")
    assert longer.power["c3"] > 1.05 * short.power["c3"]


def test_a_plan_of_all_zeros_warns():
    shop = safewatt.load_site(EXAMPLES / "shop" / "site.toml")
    site = changed(shop, lambda d: d["models"]["default"].update(levels=2))
    plan = safewatt.plan(site)
    assert not any(plan.power.values())
    assert plan.warnings[0].startswith("Every charger is at 0")
    assert "WARNING" in results.of_result(site, plan)
    assert safewatt.plan(shop).warnings == []


@pytest.mark.parametrize("seed", range(6))
def test_every_named_spot_would_be_at_the_limit_by_a_naive_sum(seed):
    site = varied_site(seed)
    plan = safewatt.plan(site)
    assert set(plan.why) == {each for each, level in plan.power.items() if level < 1 - 1e-6}
    assert "spare" not in [reason["cause"] for reason in plan.why.values()]
    for charger in site.chargers:
        if plan.why.get(charger.id, {}).get("cause") == "spot":
            x, y = map(float, re.search(r"\((.*), (.*)\)", plan.why[charger.id]["text"]).groups())
            steps, level = site.model_of(charger).levels, plan.power[charger.id]
            raised = min(s for s in steps if s > level) if steps else min(level + 0.02, 1)
            power, near = plan.power | {charger.id: raised}, [n / 1000 for n in range(-6, 7)]
            most = max(naive_exposure(site, power, x + dx, y + dy) for dx in near for dy in near)
            assert most > 0.99 * site.limit.threshold


def test_devices_are_counted_and_the_worst_margin_is_named():
    def need(document):
        for device, least in zip(document["devices"], (0.25, 0.5), strict=False):
            device["least_power"] = least

    site = changed(make_site([(0, 0)], devices=[(0, 0), (0, 0), (1, 0), (99, 0)]), need)
    assert safewatt.check(site, {"a": 0.4}).devices == {
        "count": 4,
        "met": 2,
        "with_least_power": 2,
        "unpowered": 1,
        "worst": {"id": "d1", "power": 0.4, "least_power": 0.5, "margin": 0.8},
    }
