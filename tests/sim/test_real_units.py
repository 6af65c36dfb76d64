"""Runs, schedules and placements on sites in real units."""

import json

import pytest

import safewatt
from physical_sites import physical_document, physical_site, rows, sampled_peak
from safewatt_model.inputs.errors import InputError
from safewatt_planner.placement.under_limit import place
from safewatt_sim.campaign.mix import draw_scenario
from safewatt_sim.scenarios.file import save_scenario
from support import command, make_site

TIGHT = {"reflections": 2.56, "margin": 2}
SITE = physical_site(rows(4, 2, 2), TIGHT, range=3)


def scenario(*events):
    return safewatt.Scenario.model_validate({"events": events})


def joining(count):
    places = [{"id": f"n{n}", "x": 12 + 7 * (n % 2), "y": 0.1 * n, "z": 2.3} for n in range(count)]
    return [{"at_s": "2 s", "do": "join", "charger": charger} for charger in places]


def test_agents_reach_the_optimum_under_a_stricter_limit():
    stricter = {"at_s": "0.1 min", "do": "set_limit", "threshold": "200 uW/cm2"}
    run = safewatt.simulate(SITE, scenario=scenario(stricter))
    assert (run.safe, run.settled, run.threshold) == (True, True, 1)
    assert run.utility > 0.97 * safewatt.plan(run.site).upper_bound


def test_chargers_that_join_are_counted_beyond_their_ranges():
    run = safewatt.simulate(SITE, scenario=scenario(*joining(8)))
    assert run.safe
    assert 0.95 < sampled_peak(run.site, run.power) <= 1
    assert run.share > 0.95


@pytest.mark.parametrize(
    ("site", "events", "message"),
    [
        (SITE, [{"at_s": 1, "do": "set_limit", "threshold": 20}], "20 needs a unit"),
        (SITE, [{"at_s": 1, "do": "join", "charger": {"id": "n", "x": 0, "y": 0}}], "can touch"),
        (make_site([(0, 0)]), [{"at_s": 1, "do": "set_limit", "threshold": "1 W/m2"}], "alpha"),
    ],
)
def test_an_event_that_cannot_be_counted_is_refused(site, events, message):
    with pytest.raises(InputError, match=message):
        safewatt.simulate(site, scenario=scenario(*events))


def test_a_campaigns_scenario_keeps_its_units_when_it_is_saved(tmp_path):
    drawn = (draw_scenario(SITE, seed) for seed in range(200))
    faults = next(each for each in drawn if {"join", "set_limit"} <= {e.do for e in each.events})
    save_scenario(faults, tmp_path / "faults.toml", "")
    assert safewatt.simulate(SITE, scenario=safewatt.load_scenario(tmp_path / "faults.toml")).safe


def test_a_placement_counts_the_tail_of_its_new_chargers():
    site = physical_site(limit=TIGHT, range=2, beamwidth=120)
    found = place(site, 5, cells_across=3)
    assert found.safe
    assert sampled_peak(found.site, found.power) <= 1


def test_tasks_are_scheduled_in_joules(tmp_path):
    document = physical_document(rows(2, 2, 1), TIGHT)
    for device in document["devices"]:
        device |= {"energy": "5 mJ", "deadline_s": "1 min"}
    safewatt.save_site(safewatt.Site.model_validate(document), tmp_path / "site.toml")
    done = command("schedule", tmp_path / "site.toml", "--json")
    assert done.returncode == 0
    assert json.loads(done.stdout)["energy"] == pytest.approx(0.01, rel=1e-4)
