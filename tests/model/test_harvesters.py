"""Needs, results and energy in DC."""

import json

import numpy as np
import pytest

import safewatt
from antenna_sites import P2110B
from physical_sites import physical_document
from safewatt.scheduling import schedule_by
from safewatt_model.field import Field
from safewatt_model.inputs.errors import InputError
from safewatt_planner.placement.under_limit import place

TABLE = "RF input (dBm),Efficiency (%)\n" + "".join(f"{a},{b}\n" for a, b in P2110B)


@pytest.fixture
def load(tmp_path):
    def load(table=TABLE, places=((0, 0), (2, 0)), model=None, **device):
        (tmp_path / "curve.csv").write_text(table)
        document = physical_document(places, harvester="curve.csv", **model or {})
        document["devices"] = [{"id": "d", "x": 1, "y": 3, "z": 2.3} | device]
        (tmp_path / "site.json").write_text(json.dumps(document))
        return safewatt.load_site(tmp_path / "site.json")

    return load


def level_for(dbm, chargers=2):
    """Return the level at which the device, sqrt(10) m from each charger, gets so much."""
    each_w = 3 * (299.792458 / 915 / (4 * np.pi)) ** 2 / 10
    return 10 ** (dbm / 10) / 1000 / (chargers * each_w)


@pytest.mark.parametrize(("dbm", "percent"), [(-16, 0), (-12, 2), (-10, 25), (-5, 56)])
def test_the_curve_applies_to_the_sum(load, dbm, percent):
    result = safewatt.check(load(), dict.fromkeys(["c0", "c1"], level_for(dbm)))
    assert result.as_json()["harvested"] == {"d": pytest.approx(10 ** (dbm / 10) * percent / 1e5)}


def test_needs_and_margins_are_in_dc(load):
    site, level = load(least_power="50 uW", useful_power="50 uW"), level_for(-10)
    result = safewatt.check(site, {"c0": level, "c1": level})
    assert result.short == {"d": {"least_power": 50e-6, "power": pytest.approx(25e-6)}}
    assert result.devices["worst"]["margin"] == pytest.approx(0.5)
    for met in (safewatt.plan(site), safewatt.simulate(site)):
        assert not met.short
        assert met.harvested["d"] >= 50e-6 * (1 - 1e-6)


@pytest.mark.parametrize("eirp", ["3 W", "0.8 W"])
def test_a_tasks_energy_is_dc(load, eirp):
    site = load(model={"eirp": eirp}, energy="0.6 mJ", deadline_s=60)
    schedule = schedule_by("optimal", Field(site))
    by_rounds = sum(
        safewatt.check(site, each.power).harvested["d"] * (each.end_s - each.start_s)
        for each in schedule.rounds
    )
    assert schedule.tasks["d"].in_time
    assert 0.6e-3 * (1 - 1e-6) <= by_rounds < 0.7e-3
    assert safewatt.simulate(site).tasks["d"].in_time


def test_power_under_the_threshold_earns_a_task_nothing(load):
    site = load(model={"eirp": "0.2 W"}, energy="10 uJ", deadline_s=30)
    assert schedule_by("optimal", Field(site)).energy == safewatt.simulate(site).energy == 0


def test_a_placement_does_not_count_power_under_the_threshold_as_reaching_a_device(load):
    found = place(load(model={"eirp": "0.2 W"}), 1, is_among_listed=True)
    assert (found.harvested, found.worst_served["power"], found.unreached) == ({"d": 0}, 0, ["d"])


def test_a_table_in_any_order_and_a_saved_site_give_the_same_curve(load, tmp_path):
    site = load()
    rows = "".join(f"{b / 100};x;{a}\n" for a, b in reversed(P2110B)).replace(".", ",")
    assert load(f"PCE;Note;Pin [dBm]\n{rows}") == site
    for name in ("saved.toml", "saved.json"):
        safewatt.save_site(site, tmp_path / name)
        assert safewatt.load_site(tmp_path / name) == site


@pytest.mark.parametrize(
    ("table", "error"),
    [
        (TABLE.replace("-5,56", "-5,156"), "line 6: an efficiency of 156%"),
        (TABLE.replace("-5,56", "-5,10"), "line 6: the DC power falls"),
        (TABLE.replace("-5,56", "-8,56"), "line 6: the input .* is not above"),
        (TABLE.replace("-5,56", "-5,"), "line 6.*efficiency"),
        (TABLE.replace(" (dBm)", ""), "line 2, input: needs a unit"),
        (TABLE.replace(" (%)", ""), "line 3: an efficiency of 200%"),
        (TABLE.split("-12")[0], "at least two points"),
    ],
    ids=range(7),
)
def test_a_bad_curve_is_refused_with_its_line(load, table, error):
    with pytest.raises(InputError, match=rf"curve\.csv: .*{error}"):
        load(table)


def test_what_cannot_go_with_a_harvester_is_refused(load):
    with pytest.raises(InputError, match=r"least_power: the harvester's curve gives no more"):
        load(least_power="1 W")
    with pytest.raises(InputError, match="receiver_efficiency: cannot go with harvester"):
        load(model={"receiver_efficiency": 0.5})
