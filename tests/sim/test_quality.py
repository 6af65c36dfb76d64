"""How near the agents come to the optimum."""

import pytest

import safewatt
from safewatt.text import results
from safewatt_agent.guard import proof
from safewatt_agent.strategies.heads import head, search
from support import (
    EXAMPLES,
    events_in,
    make_site,
    reference,
    transformed,
    varied_site,
    with_keep_out,
)

OFFICE = safewatt.load_site(EXAMPLES / "office" / "site.toml")


@pytest.mark.parametrize(
    ("name", "share"),
    [
        *[(name, 0.995) for name in ("intel-lab", "testbed", "scape-400", "rose-30")],
        *[("dense-100", 0.99), ("grenoble", 0.99), ("scp-12", 0.97)],
    ],
)
def test_the_reference_sites(name, share):
    site, known = reference(name)
    run = safewatt.simulate(site)
    assert run.safe
    assert run.settled
    assert not run.held_back
    assert run.settled_s < 120
    assert run.utility >= share * known["optimum_at_most"]


@pytest.mark.parametrize("seed", range(16))
def test_sites_that_mix_everything(seed):
    site = varied_site(seed, chargers=16)
    site = site if seed < 12 else with_keep_out(site, seed)
    run = safewatt.simulate(site, seed=seed)
    assert (run.safe, run.settled) == (True, True)
    assert run.utility >= 0.98 * safewatt.plan(site).upper_bound
    for charger in site.chargers:
        levels = site.model_of(charger).levels
        assert levels is None or run.power[charger.id] in levels


def test_a_ceiling_grid_of_sectors_whose_edges_line_up():
    places = [(3 * (n % 4), 3 * (n // 4), 2.8, 90 * n + 45) for n in range(16)]
    devices = [(n % 7 * 1.4, n // 7 * 1.4) for n in range(49)]
    site = make_site(places, 1.6, devices, {"heights": [0, 2]}, beam_deg=90)
    run = safewatt.simulate(site)
    assert run.safe
    assert run.utility >= 0.98 * safewatt.plan(site).upper_bound


def test_a_zone_that_a_sector_misses_by_a_millimetre_does_not_dim_it():
    site = make_site([(0, 0, 0, 90)], devices=[(0, 1)], beam_deg=180)
    zone = {"id": "z", "x": 0, "y": -0.501, "radius": 0.5, "threshold": 0.2}
    site = safewatt.Site.model_validate(site.model_dump() | {"zones": [zone]})
    assert safewatt.simulate(site).power == {"a": 1}


def test_a_slit_between_sectors_that_is_too_long_to_search_counts_as_closed_and_is_reported():
    places, devices = [(0, 0.003, 0, 90), (0, -0.003, 0, 270)], [(0, 1), (0, -1)]
    site = make_site(places, 1.3, devices, beam_deg=180, range=30, alpha=1e4, beta=100)
    run = safewatt.simulate(site)
    assert (run.safe, run.settled) == (True, True)
    assert sum(run.power.values()) >= 0.99 * 1.3
    assert set(run.held_back) == {each for each, power in run.power.items() if power < 1} != set()
    assert all("reached the cap on work" in reason for reason in run.held_back.values())


@pytest.mark.parametrize("change", [{"scale": 1e-9}, {"shift": 5_400_000}])
@pytest.mark.parametrize("site", [OFFICE, varied_site(2, chargers=12)], ids=["office", "varied"])
def test_units_and_origin_change_nothing(site, change):
    power = safewatt.simulate(transformed(site, **change)).power
    assert power == pytest.approx(safewatt.simulate(site).power, abs=1e-5)


def test_the_heavier_device_gets_the_contested_power():
    site = make_site([(0, 0), (8, 0)], devices=[(-1, 0), (9, 0)], alpha=1e4, beta=100)
    for heavy, favoured, other in ((0, "a", "b"), (1, "b", "a")):
        devices = [
            d.model_copy(update={"weight": 1 + (n == heavy)}) for n, d in enumerate(site.devices)
        ]
        power = safewatt.simulate(site.model_copy(update={"devices": devices})).power
        assert power[favoured] == 1 > power[other]


def test_a_settled_fleet_changes_nothing_and_only_beats_its_heart(tmp_path):
    short, long = (
        safewatt.simulate(OFFICE, scenario=safewatt.Scenario(until_s=until_s), trace=tmp_path / "t")
        for until_s in (50, 150)
    )
    assert events_in(tmp_path / "t")[-1]["t"] == short.settled_s < 50
    heartbeats, pings = len(OFFICE.chargers) * 100 / 5, 101
    assert 0 < long.messages - short.messages <= heartbeats + pings


@pytest.mark.parametrize(
    ("module", "cap", "cause"),
    [(proof, "MAX_BOXES", "its guard's proof"), (search, "_MAX_BOXES_PER_CELL", "the search")],
)
def test_a_fleet_whose_proofs_run_out_of_work_still_settles_and_says_so(
    module, cap, cause, monkeypatch
):
    monkeypatch.setattr(module, cap, 30)
    run = safewatt.simulate(OFFICE)
    assert (run.safe, run.settled) == (True, True)
    assert run.held_back == run.as_json()["held_back"] != {}
    assert all(reason.startswith(cause) for reason in run.held_back.values())
    assert all(run.power[charger] < 1 for charger in run.held_back)
    assert f"Held back    {next(iter(run.held_back))}" in results.of_run(run, None)


def test_heads_with_two_teams_stop_trying_what_they_cannot_prove(monkeypatch):
    monkeypatch.setattr(search, "_MAX_BOXES_PER_CELL", 8)
    monkeypatch.setattr(head, "_SMALL_TEAM", 2)
    site = make_site([(0, 0), (1, 0), (2, 0), (3, 0)], 2.2, levels=4)
    run = safewatt.simulate(site, scenario=safewatt.Scenario(until_s=120))
    assert run.held_back
    assert run.counts["rounds"] < 30
