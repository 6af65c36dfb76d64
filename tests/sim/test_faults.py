"""Stories of faults, and what the fleet makes of them."""

import pytest

import safewatt
from safewatt_sim.scenarios.file import Scenario
from support import EXAMPLES, events_in, make_site

OFFICE = safewatt.load_site(EXAMPLES / "office" / "site.toml")
ROW = [(0, 0), (1, 0), (2, 0), (3, 0)]


def run(site, *events, trace=None, **scenario):
    events = [{"at_s": at_s, "do": do} | more for at_s, do, more in events]
    result = safewatt.simulate(site, scenario=Scenario(events=events, **scenario), trace=trace)
    assert result.safe
    return result


def on(*chargers, **more):
    return {"chargers": chargers} | more


def share(result, without=()):
    chargers = tuple(each for each in result.site.chargers if each.id not in without)
    site = result.site.model_copy(update={"chargers": chargers})
    return result.utility / safewatt.plan(site).upper_bound


@pytest.mark.parametrize("name", ["bad-day", "refit"])
def test_the_examples_recover(name):
    scenario = safewatt.load_scenario(EXAMPLES / "scenarios" / f"{name}.toml")
    result = safewatt.simulate(OFFICE, scenario=scenario)
    assert (result.safe, result.settled) == (True, True)
    assert share(result) > 0.99


@pytest.mark.parametrize("do", ["crash", "power_cut", "partition"])
def test_in_a_settled_fleet_one_loss_costs_the_others_nothing(do):
    before, after = run(OFFICE).power, run(OFFICE, (20, do, on("b2")), until_s=120).power
    assert after == before | ({"b2": 0} if do == "power_cut" else {})


def test_nobody_takes_the_share_of_a_charger_that_is_cut_off_however_much_they_want_it():
    site = make_site([(0, 0), (1, 0)], devices=[(-4.5, 0)])
    wanted = {"device": {"id": "new", "x": 5.5, "y": 0, "weight": 100}}
    events = [(5, "partition", on("a", for_s=60)), (6, "add_device", wanted)]
    assert run(site, *events, until_s=60).power == pytest.approx({"a": 1, "b": 0.57}, abs=0.04)
    assert run(site, *events).power["b"] == 1


def test_a_charger_whose_devices_have_gone_goes_off():
    result = run(make_site(ROW), (0.5, "remove_device", {"devices": ["d0", "d1", "d2", "d3"]}))
    assert set(result.power.values()) == {0}


@pytest.mark.parametrize("do", ["crash", "power_cut", "partition", "mute", "pause"])
def test_with_leases_the_share_of_the_lost_goes_to_the_rest(do):
    result = run(make_site(ROW, lease_s=4), (10, do, on("a")))
    assert result.power["a"] == 0
    assert share(result, without="a") > 0.98


def test_a_crashed_leased_transmitter_goes_off_within_its_cutoff(tmp_path):
    run(make_site([(0, 0)], lease_s=4, cutoff_s=2), (10, "crash", on("a")), trace=tmp_path / "t")
    last = events_in(tmp_path / "t")[-1]
    assert last["power"] == 0
    assert 11.3 <= last["t"] <= 12


@pytest.mark.parametrize("do", ["broker_down", "witness_down"])
def test_without_the_witness_leased_chargers_go_off_and_come_back_with_it(do):
    site, outage = make_site(ROW, lease_s=4), (10, do, {"for_s": 20})
    assert run(site, outage, until_s=15).utility == 0
    assert share(run(site, outage)) > 0.99


def test_a_clock_far_outside_the_allowed_drift_does_cause_a_breach():
    events = [{"at_s": 10, "do": "drift"} | on("a", rate=0.1), {"at_s": 10, "do": "mute"} | on("a")]
    site = make_site([(0, 0), (1, 0)], lease_s=4)
    assert not safewatt.simulate(site, scenario=Scenario(events=events)).safe


def test_retirement_frees_a_share_without_a_lease():
    result = run(make_site(ROW), (10, "retire", on("a")))
    assert (result.power["a"], len(result.site.chargers)) == (0, 3)
    assert share(result) > 0.99


def test_a_newcomer_waits_for_a_neighbour_that_is_down():
    events = [
        (5, "crash", on("b", for_s=40)),
        (6, "join", {"charger": {"id": "e", "x": 7, "y": 0}}),
    ]
    site = make_site(ROW, devices=[(0, 0), (9, 0)])
    assert run(site, *events, until_s=44).power["e"] == 0
    assert run(site, *events).power["e"] > 0.9


def test_a_halved_limit_holds_wherever_all_have_confirmed():
    events = [(10, "partition", on("a", for_s=60)), (11, "set_limit", {"threshold": 0.75})]
    site = make_site([*ROW, (30, 0), (31, 0)])
    during, after = run(site, *events, until_s=60), run(site, *events)
    assert (during.unconfirmed, after.unconfirmed, after.threshold) == (["a"], [], 0.75)
    assert during.peak > 0.75 >= safewatt.check(during.site, during.power | {"a": 0}).peak
    assert after.peak <= 0.75
    assert share(after) > 0.99


@pytest.mark.parametrize(
    "fault",
    [
        ("slow_hardware", on("a", "c", delay_ms=1500, for_s=20)),
        ("slow_hardware", on("a", delay_ms=5000, for_s=20)),
        ("stuck_hardware", on("b", for_s=20)),
        ("cut_write", on("a", "b", "c", for_s=20)),
        ("deafen", on("b", for_s=20)),
        ("mute", on("b", to=["a"], for_s=20)),
        ("loss_burst", {"loss": 0.9, "for_s": 20}),
        ("pause", on("a", for_s=20)),
        ("drift", on("a", rate=0.96)),
        ("misbehave", on("a", "d", strategy="erratic", for_s=20)),
        ("restart_witness", {}),
    ],
    ids=lambda fault: fault[0],
)
@pytest.mark.parametrize("lease_s", [None, 3])
def test_a_change_of_limit_in_the_midst_of_each_fault(fault, lease_s):
    result = run(make_site(ROW, lease_s=lease_s), (4, *fault), (5, "set_limit", {"threshold": 1.1}))
    assert (result.settled, result.unconfirmed) == (True, [])
    assert share(result) > 0.99


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            'do = "crash"\nchargers = ["b22"]',
            "entry 2 (crash at 9 s): unknown charger 'b22'; did you",
        ),
        ('do = "crush"', "entry 2, do: unknown event 'crush'; did you mean 'crash'?"),
        ('do = "crash"', "entry 2, chargers: is missing"),
        ('do = "heal"\nloss = 0.5', "entry 2, loss: does not apply to heal"),
        ('do = "loss_burst"\nloss = 1.5', "entry 2, loss: must be less than or equal to 1"),
        ('do = "heal"\n[[events]]\nat_s = -1\ndo = "heal"', "entry 3, at_s: must be greater"),
        ('do = "restart"\nchargers = ["a1"]', "entry 2 (restart at 9 s): 'a1' was retired"),
        ('do = "join"\ncharger = {id = "a1", x = 0, y = 0}', "the id 'a1' is repeated"),
        ('do = "remove_device"\ndevices = ["cat"]', "unknown device 'cat'"),
        ('do = "heal"\n[network]\nloss = 2', "network.loss: must be less than or equal to 1"),
    ],
)
def test_a_bad_scenario_is_refused_by_its_entry(tmp_path, text, message):
    path = tmp_path / "faults.toml"
    path.write_text(
        f'[[events]]\nat_s = 1\ndo = "retire"\nchargers = ["a1"]\n[[events]]\nat_s = 9\n{text}'
    )
    with pytest.raises(safewatt.InputError, match=r"faults\.toml: ") as refusal:
        safewatt.simulate(OFFICE, scenario=safewatt.load_scenario(path))
    assert message in str(refusal.value)
