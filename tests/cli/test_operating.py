"""Ordinary operating, where it takes real processes, files and brokers to show it."""

import errno
import os
import shutil
import socket

import pytest

import safewatt
from deployed import Deployed, end
from safewatt_broker.fleet.folder import FleetFolder
from support import command, make_site, square

PAIR = make_site([(0, 0), (1, 0)])


@pytest.fixture
def fleet(tmp_path):
    with Deployed(tmp_path, PAIR) as fleet:
        fleet.start_broker()
        fleet.start_agents()
        fleet.wait_for_share(0.98)
        yield fleet


def states(found):
    return {each["id"]: each["state"] for each in found["chargers"]}


def test_a_corrected_driver_is_not_confirmed_until_the_charger_runs_it(fleet):
    shutil.copytree(fleet.root / "chargers" / "a", installed := fleet.folder / "installed")
    end(fleet.processes["a"])
    fleet.start_agent_in("a", installed)
    fleet.wait_for_share(0.98)
    fleet.instruments["a"].full_dbm = -6
    fleet.save(PAIR)
    found = fleet.operate("update", fleet.site_path, "--wait", 4, exit_code=1)
    assert (states(found)["a"], found["unconfirmed"], fleet.power["a"]) == ("differs", ["a"], 0)
    end(fleet.processes["a"])
    shutil.copy(fleet.root / "chargers" / "a" / "config.json", installed)
    fleet.start_agent_in("a", installed)
    assert fleet.operate("update", fleet.site_path)["safe"]
    fleet.wait_until(lambda: fleet.power["a"])


def test_the_wrong_charger_retired_unchecked_is_not_vouched_for_and_a_stop_reaches_it(fleet):
    end(fleet.processes["broker"])
    assert fleet.operate("retire", "a")["checked"] is False
    fleet.start_broker()
    assert fleet.operate("stop")["unconfirmed"] == []
    assert (set(fleet.power.values()), fleet.worst_peak() <= 1.5) == ({0}, True)


def test_a_stop_is_sent_whatever_is_wrong_with_the_disk(fleet, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        found = fleet.operate("stop", "--wait", 4, exit_code=1)
    assert (set(fleet.power.values()), found["unconfirmed"]) == ({0}, [])
    assert "the stop was not saved" in found["problems"][0]

    fleet.operate("resume")
    fleet.wait_for_share(0.98)
    (fleet.root / "broker" / "fleet.json").write_text("{")
    assert fleet.operate("stop", "--wait", 4, exit_code=1)["safe"] is None
    fleet.wait_until(lambda: not any(fleet.power.values()))
    found = fleet.operate("status", exit_code=1)
    assert (found["safe"], len(found["problems"])) == (None, 1)


@pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="only root can give files away")
def test_root_leaves_the_record_with_its_owner(tmp_path):
    with Deployed(tmp_path, PAIR) as fleet:
        for path in (fleet.root, *fleet.root.rglob("*")):
            os.chown(path, 4321, 4321)
        fleet.operate("stop", exit_code=1)
        fleet.provision(make_site([(0, 0), (1, 0), (2, 0)]))
        assert FleetFolder(fleet.root).load().is_stopped
        assert {path.stat().st_uid for path in fleet.root.rglob("*")} == {4321}


@pytest.mark.parametrize("name", ["stop", "status"])
def test_with_the_broker_down_a_command_fails_and_still_answers_in_json(tmp_path, name):
    with Deployed(tmp_path, PAIR) as fleet:
        found = fleet.operate(name, exit_code=1)
    assert (found["safe"], found["unconfirmed"]) == (None, ["a", "b"])


@pytest.mark.usefixtures("mosquitto_program")
def test_mosquitto_ends_with_a_service_that_is_killed(tmp_path):
    def is_listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", fleet.port)) == 0

    with Deployed(tmp_path, PAIR) as fleet:
        fleet.start_broker("--mosquitto")
        fleet.wait_until(lambda: "serving" in fleet.log("broker") and is_listening())
        fleet.processes["broker"].kill()
        fleet.wait_until(lambda: not is_listening())
        assert not fleet.operate("status", exit_code=1)["has_witness"]


def test_status_misses_the_witness_and_a_fleet_has_only_one(tmp_path, mosquitto_program):
    with Deployed(tmp_path, PAIR) as fleet:
        fleet.start("mosquitto", mosquitto_program, "-c", fleet.root / "broker" / "mosquitto.conf")
        fleet.start_broker("--external")
        fleet.start_agents()
        fleet.wait_for_share(0.98)
        for folder in (fleet.root, shutil.copytree(fleet.root, tmp_path / "copy")):
            second = command("broker", folder, "--external")
            assert (second.returncode, "already running" in second.stderr) == (2, True)
        assert fleet.operate("status")["safe"]
        fleet.processes["broker"].kill()
        found = fleet.operate("status", "--wait", 4, exit_code=1)
        assert (found["safe"], found["has_witness"]) == (True, False)


def test_an_agent_that_is_terminated_says_that_it_is_off_and_leaving(fleet):
    end(fleet.processes["a"])
    found = fleet.operate("status", "--wait", 4, exit_code=1)
    status = found["chargers"][0]
    assert (status["state"], status["level"], found["why"]["a"]["cause"]) == ("left", 0, "left")
    assert fleet.operate("stop")["unconfirmed"] == []
    fleet.start_agents("a")
    fleet.operate("resume")
    fleet.wait_until(lambda: fleet.power["a"])


def test_sim_does_not_call_a_limit_safe_that_was_not_confirmed(tmp_path):
    safewatt.save_site(square(), site := tmp_path / "site.toml")
    (scenario := tmp_path / "scenario.toml").write_text(
        'events = [{at_s = 5, do = "crash", chargers = ["a"]},'
        ' {at_s = 6, do = "set_limit", threshold = 10}]'
    )
    done = command("sim", site, "--scenario", scenario)
    assert (done.returncode, "NOT CONFIRMED" in done.stdout) == (1, True)
    assert "SAFE" not in done.stdout
