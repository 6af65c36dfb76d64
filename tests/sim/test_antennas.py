"""Sites with antennas, from the file to the fleet, and against the field that NEC-2 finds."""

import json

import numpy as np
import pytest

import nec
import safewatt
from antenna_sites import YAGI, density, room
from provisioned import run as provision
from reports import in_an_empty_folder, report, run  # noqa: F401
from safewatt.boards.modules import sources_for
from safewatt.pages.report.side_view import slice_through
from safewatt_agent.deployment import load_deployment
from safewatt_agent.strategies.heads.search import Chart, hot_spots
from safewatt_broker.fleet.folder import FleetFolder
from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.patterns import load_pattern
from safewatt_planner.placement.under_limit import place
from safewatt_sim.campaign.trial import Verdict, run_trial
from support import EXAMPLES, configs_of


def few(mounting, count=2, **options):
    document = room(mounting, **options)
    return document | {"chargers": document["chargers"][:count]}


def site_of(document):
    return safewatt.Site.model_validate(document)


@pytest.mark.parametrize(("mounting", "least_share"), [("walls", 0.8), ("ceiling", 0.62)])
def test_a_plan_holds_in_the_true_field_of_a_room(mounting, least_share, nec2c, tmp_path):
    nec.write_pattern(nec2c, tmp_path / "yagi.out", nec.YAGI)
    site = site_of(room(mounting, {"file": tmp_path / "yagi.out"}))
    true = nec.TrueRoom(
        nec2c, tmp_path, nec.YAGI, load_pattern(tmp_path / "yagi.out").peak_dbi, site
    )
    plan = safewatt.plan(site)
    power = np.array(list(plan.power.values()))
    delivered = (true.received @ power).sum()
    assert (true.exposure @ power).max() < site.limit.threshold
    assert delivered >= least_share * true.best_utility()
    assert plan.utility == pytest.approx(delivered, rel=0.1)


def test_agents_reach_the_plan():
    site = site_of(few("walls"))
    found = safewatt.simulate(site)
    assert (found.safe, found.settled, found.held_back) == (True, True, {})
    assert found.utility >= 0.97 * safewatt.plan(site).utility


def test_a_fleet_under_faults_is_safe_and_recovers():
    assert run_trial(site_of(few("ceiling")), 0).verdict == Verdict.PASSED


def test_a_device_gets_the_gain_in_its_direction_and_no_image():
    document = few("walls", 1)
    site = site_of(document)
    free = site_of(document | {"limit": document["limit"] | {"floor_reflection": None}})
    places = [(each.x, each.y, each.z) for each in site.devices]
    aperture_m2 = site.models["default"].wavelength_m ** 2 / (4 * np.pi)
    expected = density(free, free.chargers[0], places).sum() * aperture_m2
    assert safewatt.check(site).utility == pytest.approx(expected)


def test_only_a_board_with_an_antenna_near_carries_the_code(tmp_path):
    plain = few("walls", antenna=None, limit={"floor_reflection": None})
    for name, document in (("plain", plain), ("beams", few("walls"))):
        provision(FleetFolder(tmp_path / name), site_of(document))
        sources = sources_for(load_deployment(str(tmp_path / name / "chargers" / "c0")), [])
        assert any(path.stem == "antenna" for path in sources) == (name == "beams")


def test_place_turns_and_tilts_a_charger_to_its_devices():
    document = few("walls", 1, antenna=YAGI | {"horizontal": 40, "vertical": 40})
    document["limit"]["threshold"] = "10 W/m2"
    document["chargers"][0] |= {"heading_deg": 270, "tilt_deg": 0}
    document["devices"] = [{"id": "d", "x": 4, "y": 2, "z": 1}]
    found = place(site_of(document), 1, cells_across=1)
    (charger,) = found.site.chargers
    east, north = 4 - charger.x, 2 - charger.y
    assert found.safe
    assert charger.heading_deg == pytest.approx(np.degrees(np.arctan2(north, east)), abs=15)
    assert charger.tilt_deg == pytest.approx(
        np.degrees(np.arctan2(1.5, np.hypot(east, north))), abs=12
    )


def test_the_side_view_shows_the_peak_at_its_height():
    site = site_of(few("walls", 1))
    result = safewatt.check(site)
    cut = slice_through(site, result)
    at_head_height = [np.interp(2, cut.heights_m, column) for column in cut.shares.T]
    assert max(at_head_height) == pytest.approx(result.peak / result.threshold, rel=0.02)
    assert 'id="side-view"' in report("plan", EXAMPLES / "antennas" / "site.toml").read_text()


@pytest.mark.parametrize(
    ("change", "error"),
    [
        (lambda d: d["chargers"][0].update(z=-0.1), r"\('c0'\), z: -0.1 m is under the floor"),
        (lambda d: d["chargers"][0].update(tilt_deg=100), "tilt_deg: must be less than"),
        (lambda d: d["limit"].update(heights=[-1, 2]), "heights: go under the floor"),
        (lambda d: d["limit"].update(floor_reflection=1.6), "floor_reflection: must be less"),
        (lambda d: d["models"]["default"].update(floor_reflection=0), r"belongs under \[limit\]"),
        (lambda d: d["models"]["default"].update(beamwidth=60), "cannot go with antenna"),
        (lambda d: d["models"]["default"].update(antenna="8 dBi"), "is given as gain"),
        (lambda d: d["models"]["default"].update(antenna=YAGI | {"side_lobes": "12 dB"}), "over"),
        (lambda d: d["models"]["default"].update(antenna=YAGI | {"file": "a"}), "go with file"),
        (lambda d: d["models"]["default"].update(antenna={"file": "none"}), "cannot be read"),
    ],
)
def test_a_site_that_cannot_be_meant_is_refused(change, error, tmp_path):
    change(document := few("walls"))
    (tmp_path / "site.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=error):
        safewatt.load_site(tmp_path / "site.json")


def test_init_takes_a_harvester_and_a_floor_in_place_of_its_guesses():
    folder = EXAMPLES / "antennas"
    options = "--harvester", folder / "harvester.csv", "--floor-reflection", 0.6, "--json"
    assumed = json.loads(run("init", folder / "chargers.csv", *options))["assumed"]
    assert not assumed.keys() & {"receiver_efficiency", "reflections"}
    assert safewatt.load_site("site.toml").chargers[0].tilt_deg == 25


def test_a_heads_search_ends_soon_at_a_peak_just_over_the_limit():
    """Its loads must have the same doubt as its bounds, or no box around the peak ever ends."""
    site = site_of(few("walls", 1))
    config, power = configs_of(site)["c0"], {"c0": 1.001 * safewatt.plan(site).power["c0"]}
    chart = Chart(config.emitter, {"c0": config.emitter}, [], config.headroom, 1)
    assert sum(1 for _ in hot_spots(chart, power, ["c0"], 0.3)) < 400


@pytest.mark.parametrize("column", ["tilt", "Downtilt (deg)", "Elevation angle", "Bearing"])
def test_a_column_that_may_aim_an_antenna_is_never_passed_over(column, tmp_path):
    def load(antenna):
        document = room("walls", antenna) | {"chargers": "c.csv"}
        (tmp_path / "site.json").write_text(json.dumps(document))
        return safewatt.load_site(tmp_path / "site.json")

    (tmp_path / "c.csv").write_text(f"id,x,y,z,{column}\na,0,0,3,90\n")
    with pytest.raises(InputError, match=r"c\.csv: .*did you mean '(tilt|heading)_deg'"):
        load(YAGI)
    assert load(None).chargers[0].tilt_deg == 0
