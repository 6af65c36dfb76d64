"""The systemd units that `provision` writes, run as systemd would run them."""

import configparser
import os
import shutil
import site
import socket
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from deployed import Deployed
from provisioned import run
from safewatt_broker.fleet.folder import FleetFolder
from safewatt_broker.mqtt import access
from support import COMMAND, ROOT, make_site

PROGRAM = "/opt/safewatt/bin/safewatt"
NOBODY = 65534


def test_systemd_finds_nothing_wrong_with_them(tmp_path, systemd_analyze):
    run(FleetFolder(tmp_path / "fleet"), make_site([(0, 0)]))
    units = [Path(shutil.copy(each, tmp_path)) for each in tmp_path.glob("fleet/**/*.service")]
    assert len(units) == 2
    for unit in units:  # it checks that the program exists
        unit.write_text(unit.read_text().replace(PROGRAM, sys.executable))
        unit.chmod(0o644)
    done = subprocess.run([systemd_analyze, "verify", *units], capture_output=True, text=True)
    assert done.returncode == 0
    assert "safewatt" not in done.stderr  # it may complain of this machine's own units


@pytest.fixture
def ordinary_user():
    """How to start Python as one. Under root that is nobody, who may need the system's Python."""
    if os.getuid() != 0:
        return {}
    for python in (sys.executable, f"/usr/bin/python3.{sys.version_info.minor}"):
        places = (Path(python).resolve(), Path(sys.prefix).resolve(), ROOT / "cli")
        folders = [folder for place in places for folder in place.parents]
        if places[0].exists() and all(each.stat().st_mode & 0o001 for each in folders):
            return {"executable": python, "user": NOBODY, "group": NOBODY, "extra_groups": []}
    pytest.skip("only root can reach this Python or this checkout")


def start_unit(fleet, name, unit, state, user):
    """Start it in /, where it can write nothing. Return the socket that it must keep notifying."""
    parser = configparser.ConfigParser()
    parser.read(unit)
    service = parser["Service"]
    assert service["WorkingDirectory"] == f"/var/lib/{service['StateDirectory']}"
    folder = state / service["StateDirectory"]
    for path in (folder, *folder.rglob("*")) if user else ():
        os.chown(path, NOBODY, NOBODY)
    systemd = fleet.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    systemd.bind(str(state / name))
    systemd.settimeout(90)
    (state / name).chmod(0o666)
    assert (service["Type"], int(service["WatchdogSec"]) > 0) == ("notify", True)
    settings = {"NOTIFY_SOCKET": str(state / name), "WATCHDOG_USEC": "400000", "PATH": "/usr/bin"}
    program, *arguments = service["ExecStart"].replace("/var/lib", str(state)).split()
    assert program == PROGRAM
    folders = [package.parent for package in ROOT.glob("*/safewatt*") if package.is_dir()]
    settings["PYTHONPATH"] = os.pathsep.join(map(str, [*folders, *site.getsitepackages()]))
    command = [user.get("executable", sys.executable), *COMMAND[1:], *arguments]
    fleet.start(name, *command, cwd="/", env=settings, **user)
    return systemd


@pytest.mark.usefixtures("mosquitto_program")
def test_their_commands_bring_a_fleet_up_and_feed_the_watchdog(ordinary_user):
    with TemporaryDirectory() as scratch:
        state = Path(scratch)
        state.chmod(0o755)
        (state / "safewatt").mkdir()
        with Deployed(state / "safewatt", make_site([(0, 0)]), "mqtts") as fleet:
            charger = shutil.copytree(fleet.root / "chargers" / "a", fleet.folder / "charger")
            units = {
                "broker": fleet.root / "broker" / "safewatt-broker.service",
                "a": charger / "safewatt-agent.service",
            }
            sockets = [start_unit(fleet, *unit, state, ordinary_user) for unit in units.items()]
            fleet.wait_for_share(0.99)
            for systemd in sockets:
                assert {systemd.recv(100) for _ in range(3)} == {b"READY=1\nWATCHDOG=1"}
            assert fleet.operate("stop")["unconfirmed"] == []
            owner = fleet.root.stat().st_uid  # which root's command must not take from the service
            assert {path.stat().st_uid for path in fleet.root.rglob("*")} == {owner}


def test_a_mosquitto_that_has_plugins_for_logins_is_given_no_deprecated_option(
    tmp_path, monkeypatch
):
    (tmp_path / "lib").mkdir()
    for option in ("password_file", "acl_file"):
        (tmp_path / "lib" / f"mosquitto_{option}.so").touch()
    monkeypatch.setattr(access, "find_mosquitto", lambda: str(tmp_path / "sbin" / "mosquitto"))
    run(FleetFolder(tmp_path / "fleet"), make_site([(0, 0)]))
    lines = (tmp_path / "fleet" / "broker" / "mosquitto.conf").read_text().splitlines()
    options = {line.split()[0] for line in lines}
    assert {"global_plugin", "plugin_opt_password_file", "plugin_opt_acl_file"} <= options
    assert not {"password_file", "acl_file"} & options
