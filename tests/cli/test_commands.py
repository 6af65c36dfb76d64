import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import time

import pytest

import safewatt
from safewatt.commands.outputs import check_output
from safewatt_sim.runs import runner
from support import COMMAND, EXAMPLES, command, events_in, free_port, make_site

OFFICE = EXAMPLES / "office" / "site.toml"
BENCH = EXAMPLES / "bench" / "site.json"
RESULT_KEYS = {"power", "utility", "peak", "peak_at", "safe"}
RUN_KEYS = RESULT_KEYS | {"settled_s", "worst_peak", "messages", "bytes"}


def as_json(*arguments, exit_code=0):
    done = command(*arguments, "--json")
    assert (done.returncode, done.stderr) == (exit_code, "")
    return json.loads(done.stdout)


def test_check_fails_full_power_and_passes_a_saved_plan(tmp_path):
    assert as_json("check", OFFICE, exit_code=1)["safe"] is False
    plan = as_json("plan", OFFICE)
    assert plan.keys() >= RESULT_KEYS | {"upper_bound"}
    (tmp_path / "plan.json").write_text(json.dumps(plan))
    assert as_json("check", OFFICE, "--power", tmp_path / "plan.json").items() <= plan.items()


def test_sim_tells_people_what_they_need():
    text = command("sim", OFFICE).stdout
    for phrase in ("of the optimum", "of the limit of 20, at (", "Settled", "removed", "\nSAFE"):
        assert phrase in text


def test_the_same_seed_gives_the_same_trace_in_any_process(tmp_path, monkeypatch):
    def trace(seed, hash_seed):
        monkeypatch.setenv("PYTHONHASHSEED", hash_seed)
        run = as_json("sim", OFFICE, "--seed", seed, "--trace", tmp_path / "trace")
        assert run.keys() >= RUN_KEYS
        return (tmp_path / "trace").read_bytes()

    assert trace(1, "1") == trace(1, "2") != trace(2, "1")


def test_a_run_that_never_settles_exits_1(monkeypatch):
    from typer.testing import CliRunner

    from safewatt.commands import app

    monkeypatch.setattr(runner, "GIVE_UP_S", 0.5)
    done = CliRunner().invoke(app, ["sim", str(OFFICE), "--json"])
    assert (done.exit_code, json.loads(done.stdout)["settled"]) == (1, False)


@pytest.mark.parametrize("layout", ["random", "grid", "testbed"])
def test_a_generated_site_can_be_planned(tmp_path, layout):
    as_json("generate", layout, "--out", tmp_path / "site.toml")
    assert safewatt.plan(safewatt.load_site(tmp_path / "site.toml")).utility > 0


def test_up_settles_on_the_embedded_broker_whatever_the_ids(tmp_path):
    site = make_site([(0, 0), (1, 0), (3, 0), (4, 1)])
    ids = ["a/#", "a/+", "[bold]$SYS", "ü" * 300]
    chargers = [c.model_copy(update={"id": i}) for c, i in zip(site.chargers, ids, strict=True)]
    safewatt.save_site(site.model_copy(update={"chargers": tuple(chargers)}), tmp_path / "s.toml")
    run = as_json("up", tmp_path / "s.toml", "--until-settled", "--trace", tmp_path / "trace")
    assert run.keys() >= RUN_KEYS
    assert list(run["power"]) == ids
    assert run["utility"] >= 0.99 * safewatt.plan(site).upper_bound
    assert events_in(tmp_path / "trace")[-1]["t"] == run["settled_s"]


def test_up_settles_on_mosquitto(mosquitto):
    site = safewatt.load_site(OFFICE)
    run = safewatt.up(site, broker=mosquitto)
    assert (run.safe, run.settled) == (True, True)
    assert run.utility >= 0.99 * safewatt.plan(site).upper_bound


def start(*arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], **pipes)


def wait_until(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.02)
    pytest.fail("it never happened")


@pytest.mark.parametrize(
    ("stop", "flags", "exit_code"),
    [(signal.SIGINT, [], 0), (signal.SIGTERM, [], 0), (signal.SIGINT, ["--until-settled"], 130)],
)
def test_stopping_up_switches_every_transmitter_off(tmp_path, stop, flags, exit_code):
    trace = tmp_path / "trace"
    with start("up", OFFICE, "--trace", trace, *flags) as process:
        try:
            wait_until(lambda: trace.exists() and trace.read_text().count("\n") > 5)
            process.send_signal(stop)
            _, errors = process.communicate(timeout=30)
        finally:
            process.kill()
    assert (process.returncode, errors) == (exit_code, "")
    assert set({event["charger"]: event["power"] for event in events_in(trace)}.values()) == {0}


def test_an_interrupted_sim_leaves_the_old_trace(tmp_path):
    (tmp_path / "long.toml").write_text("until_s = 1e6")
    (tmp_path / "trace").write_text("old")
    arguments = ["--scenario", tmp_path / "long.toml", "--trace", tmp_path / "trace", "--explain"]
    with start("sim", OFFICE, *arguments) as process:
        try:
            # Until it runs, since asyncio complains if it is interrupted as it builds its loop.
            wait_until(lambda: any(each.stat().st_size > 100 for each in tmp_path.iterdir()))
            process.send_signal(signal.SIGINT)
            output = process.communicate(timeout=30)
        finally:
            process.kill()
    assert (process.returncode, output) == (130, ("", ""))
    assert (len(os.listdir(tmp_path)), (tmp_path / "trace").read_text()) == (2, "old")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sim", "gone.toml"], "gone.toml: cannot be read (no such file or directory)"),
        (["sim", BENCH, "--strategy", "head"], "unknown strategy 'head'; did you mean 'heads'?"),
        (["sim", BENCH, "--trace", EXAMPLES / "gone" / "trace"], "trace: cannot be written"),
        (["plan", BENCH, "--method", "magic"], "unknown method 'magic'"),
        (["generate", "grid", "--side", "nan"], "--side: must be over 0"),
    ],
)
def test_bad_input_exits_2_with_one_line(arguments, message):
    done = command(*arguments, "--json")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr


@pytest.mark.parametrize("is_listening", [False, True], ids=["closed", "mute"])
def test_an_unreachable_broker_exits_2_and_leaves_the_old_trace(tmp_path, is_listening):
    (tmp_path / "trace").write_text("old")
    with socket.create_server(("127.0.0.1", 0)) as mute:
        url = f"mqtt://127.0.0.1:{mute.getsockname()[1] if is_listening else free_port()}"
        done = command("up", BENCH, "--broker", url, "--trace", tmp_path / "trace")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert f"{url}: the broker cannot be reached" in done.stderr
    assert (tmp_path / "trace").read_text() == "old"


def test_up_lives_through_a_crash_and_a_restart_of_its_broker(tmp_path):
    events = [
        {"at_s": 1, "do": "power_cut", "chargers": ["north"], "for_s": 1},
        {"at_s": 1.5, "do": "broker_down", "for_s": 1},
    ]
    (tmp_path / "faults.json").write_text(json.dumps({"events": events}))
    run = as_json("up", BENCH, "--scenario", tmp_path / "faults.json", "--until-settled")
    assert run["utility"] == pytest.approx(safewatt.plan(safewatt.load_site(BENCH)).utility)


def test_the_report_says_who_has_not_confirmed_a_limit():
    done = command("sim", OFFICE, "--scenario", EXAMPLES / "scenarios" / "stricter-limit.toml")
    assert done.returncode == 1
    assert "Unconfirmed  a1" in done.stdout


def test_progress_shows_on_a_terminal_and_stays_out_of_the_json(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    ours, theirs = os.openpty()
    arguments = [*COMMAND, "sim", str(BENCH), "--json"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=theirs) as process:
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError):  # which is how a terminal says that it has closed
            while more := os.read(ours, 4096):
                shown += more
        assert json.loads(process.stdout.read())["safe"]
    os.close(ours)
    assert b"agents at work" in shown


@pytest.mark.parametrize("words", [("sim", "--trace"), ("up", "--trace"), ("place", "--out")])
def test_no_output_replaces_a_table_of_the_site(words, tmp_path):
    office = shutil.copytree(EXAMPLES / "office", tmp_path / "office")
    done = command(words[0], office / "site.toml", words[1], office / "sensors.csv")
    assert (done.returncode, "is an input of this command" in done.stderr) == (2, True)
    assert (office / "sensors.csv").read_bytes() == (EXAMPLES / "office/sensors.csv").read_bytes()


def test_no_output_replaces_a_sites_measurements(tmp_path):
    (table := tmp_path / "measured.csv").write_text("charger,device,received\na,d,1\n")
    (path := tmp_path / "site.toml").write_text('measured = "measured.csv"\n')
    with pytest.raises(safewatt.InputError, match="is an input of this command"):
        check_output(table, path, None)
