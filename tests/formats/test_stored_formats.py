"""Files as each release wrote them. They must open whole for ever, so never edit these."""

import shutil
from pathlib import Path

import pytest

import safewatt
from provisioned import run
from safewatt_agent.deployment import load_deployment
from safewatt_agent.guard.memory import recall
from safewatt_agent.storage import FileStorage
from safewatt_broker.fleet.folder import FleetFolder
from safewatt_broker.history.exports import events_of
from safewatt_broker.history.reading import reading
from safewatt_model.referee.power_file import load_power


@pytest.fixture(params=["version-1", "version-2"])
def old(request, tmp_path):
    return shutil.copytree(Path(__file__).with_name(request.param), tmp_path / "old")


def test_a_site_a_result_and_a_scenario(old):
    site = safewatt.load_site(old / "site.toml")
    result = safewatt.check(site, load_power(old / "result.json", site))
    assert (result.safe, result.zones["cot"]["peak"]) == (True, pytest.approx(0.8, rel=0.002))
    run = safewatt.simulate(site, scenario=safewatt.load_scenario(old / "scenario.toml"))
    assert (run.safe, run.duration_s) == (True, 20)


def test_a_chargers_folder(old):
    here = str(old / "fleet" / "chargers" / "a")
    deployment = load_deployment(here)
    memory, _ = recall("a", [FileStorage(here, deployment.storage).read(0)])
    assert (list(deployment.agent.neighbours), list(deployment.agent.zones)) == (["b"], ["cot"])
    assert (memory.has_joined, list(memory.order.demands)) == (True, ["cap-d"])


def test_provisioning_an_old_fleet_again_keeps_every_member(old):
    site, folder = safewatt.load_site(old / "site.toml"), FleetFolder(old / "fleet")
    revision, _ = run(folder, site, "mqtt://127.0.0.1:1883")
    assert (revision.added, revision.moved) == ([], [])
    assert set(folder.load().logins.values()) == {"example"}


def test_a_hall_keeps_its_ceilings(tmp_path):
    hall = shutil.copytree(Path(__file__).with_name("version-2") / "hall", tmp_path / "hall")
    deployment = load_deployment(here := str(hall / "chargers" / "c1"))
    memory, _ = recall("c1", [FileStorage(here, deployment.storage).read(0)])
    in_the_record = FleetFolder(hall).load().members[0].config.allowance
    assert memory.allowance == deployment.agent.allowance == in_the_record
    assert (in_the_record.ceiling, list(in_the_record.neighbours)) == (649999, ["c2"])


def test_a_fleets_strategy_and_a_scenario_that_expects(old):
    shutil.copytree(Path(__file__).with_name("strategy-1"), old / "fleet", dirs_exist_ok=True)
    site = safewatt.load_site(old / "site.toml")
    run(FleetFolder(old / "fleet"), site, "mqtt://127.0.0.1:1883")
    strategy = f"{old}/fleet/chargers/a/own_strategy.py:half"
    scenario = safewatt.load_scenario(old / "fleet" / "scenario.toml")
    assert len(safewatt.simulate(site, strategy=strategy, scenario=scenario).expectations) == 1


def test_a_fleet_that_pulses(tmp_path):
    old = shutil.copytree(Path(__file__).with_name("version-2-pulses"), tmp_path / "old")
    pulses = load_deployment(str(old / "fleet" / "chargers" / "c1")).agent.pulses
    assert (pulses.period_ms, pulses.cutoff_ms) == (4000, 300)
    revision, _ = run(FleetFolder(old / "fleet"), safewatt.load_site(old / "site.toml"))
    assert (revision.added, revision.moved) == ([], [])


def test_a_history(tmp_path):
    path = shutil.copy(Path(__file__).with_name("version-2") / "history.sqlite", tmp_path)
    with reading(Path(path), None, None) as span:
        events = list(events_of(span))
        assert (span.site.zones[0].id, len(span.gaps), span.worst.peak) == ("cot", 1, 1.3225)
    assert [each["power"] for each in events if "power" in each] == [0.39, 1, 0, 0]
    assert [(e["event"], e["by"]) for e in events if "by" in e] == [("stop", "safewatt@example")]


def test_a_fleet_with_antennas(tmp_path):
    old = shutil.copytree(Path(__file__).with_name("version-2-antennas"), tmp_path / "old")
    emitter = load_deployment(str(old / "fleet" / "chargers" / "c1")).agent.emitter
    assert emitter.antenna[:3] + emitter.antenna[4:] == [20, 90, 60, 0.6, 2.5, 0.5, 2.5]
    site = safewatt.load_site(old / "site.toml")
    assert (site.models["default"].antenna.served.horizontal, site.harvester.most_w) == (80, 0.005)
    revision, _ = run(FleetFolder(old / "fleet"), site)
    assert (revision.added, revision.moved) == ([], [])


def test_a_fleet_on_two_brokers(tmp_path):
    old = shutil.copytree(Path(__file__).with_name("version-2-brokers"), tmp_path / "old")
    folder = FleetFolder(old / "fleet")
    assert load_deployment(str(folder.chargers / "b")).broker.port == 1884
    assert [each.port for each in folder.spare_login()[2]] == [1884]
    revision, rewritten = run(folder, safewatt.load_site(old / "site.toml"), None)
    assert (rewritten, [each.broker for each in revision.record.members]) == ([], [1, 2])
    # A broker at another machine still has the password that it was given then.
    assert (
        "2b422100d92dd5dcb39b9b911d21b473" in (folder.of_broker(2) / "mosquitto.conf").read_text()
    )
