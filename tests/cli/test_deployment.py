"""Whole deployments: real processes, real brokers, mock instruments."""

import resource
import shutil
import signal
import socket
import subprocess
import sys

import pytest

import safewatt
from deployed import Deployed, eight_chargers, end
from physical_sites import physical_site
from safewatt_broker.fleet.folder import FleetFolder
from safewatt_model.inputs.errors import InputError
from support import command, make_site

PAIR = make_site([(0, 0), (1, 0)])


def test_killed_agents_and_a_restarted_broker(tmp_path):
    with Deployed(tmp_path, eight_chargers()) as fleet:
        fleet.start_agents()
        fleet.start_broker()
        fleet.wait_for_share(0.98)
        killed = ["c1", "c2", "c4", "c5", "c7"]
        for charger in killed:
            fleet.processes[charger].kill()
            fleet.processes[charger].wait()
        fleet.start_agents(*killed)
        fleet.wait_until(lambda: all(fleet.log(each).count("starting") > 1 for each in killed))
        end(fleet.processes["broker"])
        fleet.start_broker()
        fleet.wait_until(lambda: "reached again" in fleet.log("c3"))
        fleet.wait_for_share(0.98)
        for charger in fleet.instruments:
            fleet.processes[charger].terminate()
        assert [fleet.processes[charger].wait(30) for charger in fleet.instruments] == [0] * 8
        assert set(fleet.power.values()) == {0}
        assert fleet.worst_peak() <= 110
        assert not any("Traceback" in fleet.log(name) for name in fleet.processes)


@pytest.mark.usefixtures("mosquitto_program")
def test_boards_beside_linux_agents_on_mosquitto_with_tls(tmp_path, micropython):
    with Deployed(tmp_path, eight_chargers(), "mqtts") as fleet:
        fleet.start_broker("--mosquitto")
        fleet.start_boards(["c1", "c2", "c4", "c5"], micropython, heap_kb=320)
        fleet.start_agents("c3", "c6", "c7", "c8")
        fleet.wait_for_share(0.99)
        assert {each["state"] for each in fleet.operate("status")["chargers"]} == {"running"}
        fleet.processes["c1"].send_signal(signal.SIGINT)
        fleet.processes["c1"].wait(30)
        assert fleet.power["c1"] == 0
        assert fleet.worst_peak() <= 110


def test_the_witness_joins_an_external_broker_and_leaves_it_running(tmp_path, mosquitto_program):
    with Deployed(tmp_path, PAIR) as fleet:
        fleet.start("mosquitto", mosquitto_program, "-c", fleet.root / "broker" / "mosquitto.conf")
        fleet.start_broker("--external")
        fleet.start_agents("a")
        fleet.wait_until(lambda: "serving" in fleet.log("broker"))
        fleet.operate("retire", "b")
        fleet.wait_until(lambda: fleet.power["a"] > 0.99)  # which takes the witness's word
        end(fleet.processes["broker"])
        assert fleet.processes["mosquitto"].poll() is None
        assert fleet.operate("stop")["unconfirmed"] == []
        assert fleet.power["a"] == 0


@pytest.mark.usefixtures("mosquitto_program")
def test_a_broker_takes_more_chargers_than_its_soft_limit_on_open_files(tmp_path):
    def allow_few_files():
        _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (64, hard))

    with Deployed(tmp_path, PAIR) as fleet:
        fleet.start_broker("--mosquitto", preexec_fn=allow_few_files)
        fleet.wait_until(lambda: "serving" in fleet.log("broker"))
        for _ in range(80):
            fleet.enter_context(socket.create_connection(("127.0.0.1", fleet.port), timeout=20))
        fleet.start_agents()
        fleet.wait_for_share(0.98)
        assert fleet.operate("stop")["unconfirmed"] == []


def test_a_stop_reaches_a_charger_that_was_away_and_survives_its_reboot(tmp_path):
    with Deployed(tmp_path, PAIR) as fleet:
        fleet.start_broker()
        fleet.start_agents()
        fleet.wait_for_share(0.98)
        fleet.processes["b"].kill()
        fleet.wait_until(lambda: fleet.operate("stop", exit_code=1)["unconfirmed"] == ["b"])
        assert fleet.power["a"] == 0
        fleet.start_agents("b")
        fleet.wait_until(lambda: "stopped by the operator" in fleet.log("b"))
        end(fleet.processes["broker"])
        end(fleet.processes["a"])
        fleet.start_agents("a")
        fleet.wait_until(lambda: fleet.log("a").count("stopped by the operator") == 2)
        assert set(fleet.power.values()) == {0}
        fleet.start_broker()
        fleet.wait_until(lambda: fleet.log("broker").count("serving") == 2)
        assert fleet.operate("resume")["unconfirmed"] == []
        fleet.wait_for_share(0.98)


def test_a_fleet_grows_tightens_moves_and_shrinks_while_it_runs(tmp_path):
    with Deployed(tmp_path, PAIR, "mqtts") as fleet:
        fleet.start_broker()
        fleet.start_agents()
        fleet.wait_for_share(0.98)

        assert fleet.provision(make_site([(0, 0), (1, 0), (6, 0)]))["added"] == ["c"]
        fleet.start_agents("c")
        fleet.wait_for_share(0.98)
        assert fleet.worst_peak() <= 1.5

        fleet.save(make_site([(0, 0), (1, 0), (6, 0)], threshold=1))
        assert fleet.operate("update", fleet.site_path)["unconfirmed"] == []
        assert safewatt.check(fleet.site, fleet.power).safe

        assert fleet.provision(make_site([(0, 0), (1, 0), (30, 0)], threshold=1))["moved"] == ["c"]
        with pytest.raises(InputError, match=r"'c \(before its move\)': is still answering"):
            fleet.operate("retire", "c")
        end(fleet.processes["c"])
        fleet.start_agents("c")
        fleet.wait_for_share(0.98)
        fleet.wait_until(lambda: "c (before its move) is retired" in fleet.log("broker"))

        with pytest.raises(InputError, match="'a': is still answering; unplug it"):
            fleet.operate("retire", "a")
        fleet.processes["a"].kill()
        fleet.operate("retire", "a")
        fleet.wait_until(lambda: fleet.power["b"] > 0.99)
        states = {each["id"]: each["state"] for each in fleet.operate("status")["chargers"]}
        assert states == {"a": "retired", "b": "running", "c": "running"}


def test_a_newcomer_stays_off_until_a_far_charger_has_made_room_for_its_tail(tmp_path):
    def newcomer():
        status = fleet.operate("status", "--wait", 3, exit_code=1)["chargers"][1]
        return status["state"], status["waiting_for"]

    one, two = (physical_site([(0, 0), (3.2, 0)][:n], eirp="10 W", range=1.5) for n in (1, 2))
    with Deployed(tmp_path, one) as fleet:
        fleet.start_broker()
        fleet.start_agents()
        fleet.wait_until(lambda: fleet.power["c0"] > 0)
        fleet.processes["c0"].kill()  # and its transmitter stays on
        assert fleet.provision(two)["gated"] == ["c1"]
        fleet.start_agents("c1")
        fleet.wait_until(lambda: newcomer() == ("admission", ["c0"]))
        assert {power for _, power in fleet.instruments["c1"].history} == {0}
        fleet.start_agents("c0")
        fleet.wait_for_share(0.98, fleet.site.varied(limit=FleetFolder(fleet.root).load().limit))


def test_each_trouble_gets_one_clear_line_and_no_power(tmp_path):
    with Deployed(tmp_path, make_site([(0, 0), (1, 0), (2, 0), (3, 0)], threshold=1)) as fleet:
        chargers = fleet.root / "chargers"
        fleet.instruments["a"].is_mute = True
        config = chargers / "b" / "config.json"
        config.write_text(config.read_text().replace('"password": "', '"password": "x'))
        for copy in (chargers / "c" / "storage").iterdir():
            copy.write_text("rubbish")
        shutil.copytree(chargers / "d", tmp_path / "twin")
        fleet.start_broker()
        fleet.start_agents()
        fleet.start("twin", sys.executable, "-m", "safewatt", "agent", tmp_path / "twin")
        lines = {
            "a": "warning: a: transmitter: ",
            "b": "refused the login",
            "c": "its storage is missing, damaged",
            "d": "a second agent is using this charger's id",
            "twin": "a second agent is using this charger's id",
        }
        fleet.wait_until(lambda: all(line in fleet.log(name) for name, line in lines.items()))
        assert all(fleet.log(name).count(line) == 1 for name, line in lines.items())
        assert all(len(each.history) == 1 for each in fleet.instruments.values())
        again = command("agent", chargers / "d")
        assert (again.returncode, "already running here" in again.stderr) == (2, True)


def test_ctrl_c_while_connecting_is_quiet_and_leaves_the_output_off(tmp_path):
    with Deployed(tmp_path, PAIR) as fleet, socket.create_server(("127.0.0.1", fleet.port)) as mute:
        fleet.instruments["a"].power_cycle()
        fleet.start_agents("a")
        mute.settimeout(60)
        with mute.accept()[0]:
            fleet.processes["a"].send_signal(signal.SIGINT)
            assert fleet.processes["a"].wait(30) == 0
        assert fleet.power["a"] == 0
        assert all(line.split()[2] == "a:" for line in fleet.log("a").splitlines())


def test_a_damaged_configuration_is_named_and_the_output_is_switched_off(tmp_path):
    with Deployed(tmp_path, PAIR) as fleet:
        fleet.instruments["a"].power_cycle()
        config = fleet.root / "chargers" / "a" / "config.json"
        config.write_text(config.read_text().replace('"headroom": 1.5', '"headroom": -1'))
        done = command("agent", config.parent)
        assert (done.returncode, done.stderr.count("\n"), fleet.power["a"]) == (2, 1, 0)
        assert "config.json: is damaged, or from a later release (agent: headroom" in done.stderr


def test_the_agent_needs_nothing_but_aiomqtt():
    code = (
        "import sys; from safewatt.main import main; sys.argv[1:] = ['agent', 'gone']\n"
        "try: main()\n"
        "except SystemExit: print(*{'numpy', 'pydantic', 'typer', 'rich'} & {*sys.modules})"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.stdout, done.stderr[:26]) == ("\n", "error: gone: cannot be rea")
