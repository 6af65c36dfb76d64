"""The history, the metrics and the logs of fleets of real processes."""

import csv
import getpass
import json
import os
import re
import resource
import signal
import subprocess
import time
import urllib.error
import urllib.request
from datetime import datetime
from itertools import chain
from pathlib import Path
from urllib.parse import quote

import pytest
from typer.testing import CliRunner

import safewatt
from deployed import Deployed, end
from safewatt.commands import app
from safewatt_broker.fleet.folder import FleetFolder
from safewatt_model.inputs.errors import InputError
from support import COMMAND, ROOT, free_port, make_site, naive_exposure, square

HOSTILE = '=1+1"\\ \'); DROP TABLE levels;-- {x="é"}'


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def history(root, *options):
    done = run("history", root, "--json", *options)
    return json.loads(done.stdout) if done.exit_code < 2 else {"events": [], "gaps": []}


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


def wait_for_proof(fleet, root=None):
    """Wait until a time that began after now has been proved safe, and saved."""
    since = datetime.now().astimezone().isoformat()

    def is_proved():
        time.sleep(0.2)
        found = history(root or fleet.root, "--since", since)
        return [each["safe"] for each in found["events"] if "safe" in each][-1:] == [True]

    fleet.wait_until(is_proved)


def get(port, path):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(f"http://127.0.0.1:{port}{path}", timeout=30) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()
    except OSError:
        return None, ""


def monitor_of(fleet):
    broker = fleet.processes["broker"].pid
    children = Path(f"/proc/{broker}/task/{broker}/children").read_text().split()
    return next(int(n) for n in children if "monitor" in Path(f"/proc/{n}/cmdline").read_text())


def with_limit(site, threshold):
    return site.model_copy(update={"limit": site.limit.model_copy(update={"threshold": threshold})})


def renamed(site, charger_id):
    first = site.chargers[0].model_copy(update={"id": charger_id})
    return site.model_copy(update={"chargers": (first, *site.chargers[1:])})


def test_a_crash_a_stop_a_stricter_limit_and_a_killed_broker(tmp_path):
    with Deployed(tmp_path, square()) as fleet:
        fleet.start_broker()
        fleet.wait_until(lambda: "recording begins" in fleet.log("broker"))
        fleet.start_agents()
        fleet.wait_for_share(0.95)
        wait_for_proof(fleet)

        fleet.processes["b"].kill()
        fleet.start_agents("b")
        fleet.wait_until(lambda: fleet.log("b").count("b: running") == 2)
        fleet.operate("stop")
        fleet.operate("resume")
        fleet.wait_for_share(0.95)
        fleet.save(with_limit(fleet.site, 20))
        fleet.operate("update", fleet.site_path)
        fleet.wait_for_share(0.95)
        wait_for_proof(fleet)

        shown, monitor = history(fleet.root)["events"], monitor_of(fleet)
        os.kill(monitor, signal.SIGSTOP)  # so that it cannot save the next order
        fleet.operate("stop")
        fleet.processes["broker"].kill()
        os.kill(monitor, signal.SIGKILL)
        killed_s = time.time()
        assert history(fleet.root)["gaps"][-1]["cause"] == "nothing was recorded"
        fleet.start_broker()
        restarted_s = time.time()
        fleet.operate("resume")
        fleet.wait_for_share(0.95)
        wait_for_proof(fleet)
        end(fleet.processes["broker"])
        found = history(fleet.root / "broker" / "history" / "history.sqlite")

    events = found["events"]
    assert [e for e in shown if e["event"] != "verdict" and e not in events] == []
    orders = [each for each in events if "by" in each]
    commands = ["provision", "stop", "resume", "update", "stop", "resume"]
    assert [each["event"] for each in orders] == commands
    assert all(getpass.getuser() in each["by"] for each in orders)
    assert orders[3]["changes"] == "limit 20 (was 40)"
    gaps = [(seconds(each["start"]), seconds(each["end"]), each["cause"]) for each in found["gaps"]]
    assert any(start <= killed_s and restarted_s <= end for start, end, _ in gaps)
    assert (found["safe"], found["breaches"]) == (None, [])
    assert 39 < found["worst_peak"] <= 40
    assert_agrees_with_instruments(fleet, found, gaps)


def assert_agrees_with_instruments(fleet, found, gaps):
    offset_s, slack_s = time.time() - time.monotonic(), 3
    emitted = {i: [(t + offset_s, p) for t, p in m.history] for i, m in fleet.instruments.items()}
    levels = [each for each in found["events"] if each["event"] == "power"]
    told = {
        i: [(seconds(e["time"]), e["power"]) for e in levels if e["charger"] == i] for i in emitted
    }

    def around(changes, at_s):
        earlier = [power for when_s, power in changes if when_s <= at_s - slack_s][-1:]
        near = [power for when_s, power in changes if abs(when_s - at_s) < slack_s]
        return [pytest.approx(power, rel=0.01, abs=1e-4) for power in earlier + near]

    def is_recorded(at_s):
        unheard = [(start, end) for start, end, cause in gaps if "was recorded" in cause]
        is_clear = not any(start - 1 < at_s < end for start, end in unheard)
        return is_clear and seconds(found["since"]) < at_s < seconds(found["until"]) - 1

    for charger, changes in emitted.items():
        assert len(told[charger]) > 6
        assert [e for e in told[charger] if e[1] not in around(changes, e[0])] == []
        recorded = [each for each in changes if is_recorded(each[0])]
        assert len(recorded) > 2
        assert [e for e in recorded if e[1] not in around(told[charger], e[0])] == []
    for at_s, _ in chain(*emitted.values()):
        power = {i: [0, *(p for t, p in each if t <= at_s)][-1] for i, each in emitted.items()}
        peaks = (naive_exposure(fleet.site, power, c.x, c.y) for c in fleet.site.chargers)
        assert max(peaks) <= found["worst_peak"]


def test_prometheus_scrapes_a_rehearsal_and_ids_stay_text(tmp_path, prometheus_programs):
    prometheus, promtool = prometheus_programs
    port, own_port, copy = free_port(), free_port(), tmp_path / "copy"
    manual = (ROOT / "docs" / "guides" / "monitor.md").read_text()
    settings, rules = re.findall(r"```yaml\n(.*?)```", manual, re.DOTALL)
    often = "global: {scrape_interval: 1s, evaluation_interval: 1s}\n"
    (config := tmp_path / "prometheus.yml").write_text(often + settings.replace("9464", str(port)))
    (tmp_path / "safewatt.rules.yml").write_text(rules)
    subprocess.run([promtool, "check", "config", config], check=True)

    def query(expression):
        status, text = get(own_port, f"/api/v1/query?query={quote(expression)}")
        found = json.loads(text)["data"]["result"] if status == 200 else []
        return {each["metric"].get("charger"): float(each["value"][1]) for each in found}

    with Deployed(tmp_path, renamed(make_site([(0, 0), (1, 0)]), HOSTILE)) as fleet:
        before = {path: path.read_bytes() for path in fleet.root.rglob("*") if path.is_file()}
        options = ["--out", copy, "--metrics", port, "--log-format", "json", "--log-level", "debug"]
        with (tmp_path / "told").open("w") as told:
            fleet.start("rehearsal", *COMMAND, "rehearse", fleet.root, *options, stdout=told)
        data = f"--storage.tsdb.path={tmp_path / 'data'}"  # Debian's default is the system's own
        listen = f"--web.listen-address=127.0.0.1:{own_port}"
        fleet.start("prometheus", prometheus, f"--config.file={config}", listen, data)
        fleet.wait_until(lambda: sum(query("safewatt_charger_level_ratio").values()) > 1.5)
        assert set(query("safewatt_charger_level_ratio")) == {HOSTILE, "b"}
        fleet.wait_until(lambda: query("safewatt_limit_proved") == {None: 1})
        fleet.wait_until(lambda: query("safewatt_devices_met") == {None: 2})
        fleet.wait_until(lambda: not query("ALERTS"))
        assert get(port, "/healthz") == (200, '{"healthy": true, "problems": []}')
        metrics = get(port, "/metrics")[1]
        subprocess.run([promtool, "check", "metrics"], input=metrics.encode(), check=True)
        assert set(re.findall(r"safewatt_\w+", rules)) < set(re.findall(r"safewatt_\w+", metrics))
        assert all(f"`{name}`" in manual for name in re.findall(r"TYPE safewatt_(\w+)", metrics))
        assert listening_addresses(port) == ["0100007F"]

        fleet.save(with_limit(fleet.site, 1))
        assert run("update", copy, fleet.site_path, "--wait", 90).exit_code == 0
        wait_for_proof(fleet, copy)
        assert "this is a rehearsal" in run("status", copy).stdout
        fleet.processes["rehearsal"].send_signal(signal.SIGINT)
        assert fleet.processes["rehearsal"].wait(60) == 0
        fleet.wait_until(lambda: query('ALERTS{alertname="SafewattDown"}'))
        assert [mock.commands for mock in fleet.instruments.values()] == [[], []]
        assert before == {p: p.read_bytes() for p in fleet.root.rglob("*") if p.is_file()}
        assert "scpi" not in "".join(path.read_text() for path in copy.glob("chargers/*/*.json"))
        lines = list(map(json.loads, fleet.log("rehearsal").splitlines()))

    assert {each.get("charger") for each in lines} == {None, HOSTILE, "b"}
    assert {"debug", "info"} <= {each["level"] for each in lines}
    assert all(datetime.fromisoformat(each["time"]).tzinfo for each in lines)
    assert history(copy)["site"] == "site (rehearsal)"
    run("history", copy, "--csv", tmp_path / "events.csv")
    with (tmp_path / "events.csv").open(encoding="utf-8") as file:
        assert {row["charger"] for row in csv.DictReader(file)} == {"", f"'{HOSTILE}", "b"}


def listening_addresses(port):
    tables = (path.read_text() for path in Path("/proc/net").glob("tcp*"))
    return re.findall(rf"^ *\d+: (\w+):{port:04X} \w+:0000 0A", "".join(tables), re.MULTILINE)


def test_a_damaged_history_a_full_disk_and_a_dead_recorder_show_and_stop_nothing(tmp_path):
    port = free_port()

    def wait_for_trouble(words):
        def is_told():
            done = run("status", fleet.root, "--wait", 90, "--json")
            return done.exit_code == 0 and words in "".join(json.loads(done.stdout)["warnings"])

        fleet.wait_until(is_told)

    with Deployed(tmp_path, make_site([(0, 0)])) as fleet:
        (folder := fleet.root / "broker" / "history").mkdir()
        (folder / "history.sqlite").write_bytes(b"not a history " * 500)
        fleet.start_broker("--metrics", port, stderr=subprocess.DEVNULL)
        fleet.start_agents()
        wait_for_trouble("the history was damaged")
        assert get(port, "/healthz")[0] == 503
        (damaged,) = folder.glob("damaged-*.sqlite")
        assert damaged.read_bytes() == b"not a history " * 500
        damaged.unlink()
        fleet.wait_until(lambda: get(port, "/healthz")[0] == 200)

        monitor, unlimited = monitor_of(fleet), resource.RLIM_INFINITY
        resource.prlimit(monitor, resource.RLIMIT_FSIZE, (0, unlimited))  # no write succeeds
        fleet.operate("stop")
        assert fleet.power == {"a": 0}
        wait_for_trouble("the history is not being saved")
        assert "not being saved" in get(port, "/healthz")[1]
        assert "safewatt_history_up 0.0" in get(port, "/metrics")[1]
        fleet.operate("resume")
        fleet.wait_until(lambda: fleet.power == {"a": 1})
        resource.prlimit(monitor, resource.RLIMIT_FSIZE, (unlimited, unlimited))
        wait_for_proof(fleet)
        levels = [each["power"] for each in history(fleet.root)["events"] if "power" in each]
        assert levels[-3:] == [1, 0, 1]

        os.kill(monitor, signal.SIGKILL)
        fleet.operate("stop")
        wait_for_proof(fleet)
        assert monitor_of(fleet) != monitor
        assert "nothing was recorded" in history(fleet.root)["gaps"][-1]["cause"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--metrics", "localhost"], "needs a port"),
        (["--metrics", "http://127.0.0.1:9464"], "expected PORT or HOST:PORT"),
        (["--log-level", "loud"], "unknown log level 'loud'"),
        (["--log-format", "xml"], "unknown log format 'xml'"),
    ],
)
def test_bad_options_are_refused_before_anything_runs(tmp_path, options, words):
    with Deployed(tmp_path, make_site([(0, 0)])) as fleet, pytest.raises(InputError, match=words):
        run("broker", fleet.root, *options)


def test_provisioning_remembers_the_broker_and_warns_if_no_charger_could_come_on(tmp_path):
    path, root = tmp_path / "site.toml", tmp_path / "fleet"
    safewatt.save_site(make_site([(0, 0)], threshold=0.5), path)
    with pytest.raises(InputError, match="is needed for a new fleet"):
        run("provision", path, "--out", root)
    assert not root.exists()
    assert (
        "WARNING"
        not in run("provision", path, "--out", root, "--broker", "mqtt://127.0.0.1:1").stdout
    )
    safewatt.save_site(make_site([(0, 0)], threshold=0.5, levels=2), path)
    (warning,) = json.loads(run("provision", path, "--out", root, "--json").stdout)["warnings"]
    assert re.match("Every charger is at 0.*200% of the limit", warning)
    assert FleetFolder(root).load().port == 1
