"""A user's strategy on a provisioned fleet."""

import json

import pytest
from typer.testing import CliRunner

import safewatt
from deployed import Deployed
from safewatt.commands import app
from support import COMMAND, EXAMPLES, command, make_site

CREEP, PRICES = (f"{EXAMPLES}/strategies/{name}.py:{name}" for name in ("creep", "prices"))
TRIO = make_site([(0, 0), (1, 0), (0, 1)], devices=[(0, 0), (-4.5, -1.5), (-4, -2.5), (5.5, 0)])
FAULTY = """\
async def go(charger):
    await charger.request(level=0.25)
    charger.publish(value=[charger.load(each, *charger.place(each)) for each in charger.neighbours])
    await charger.receive(timeout_s=0.1)
    assert charger.id == "a", "on purpose"
"""


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def provision(fleet, *options):
    return json.loads(invoke("provision", fleet.site_path, "--out", fleet.root, "--json", *options))


def strategies_in(bundle):
    return {path.stem for path in bundle.rglob("*")} & {"heads", "own", "own_strategy"}


def test_one_file_runs_in_sim_as_a_process_and_on_32_bit_boards(tmp_path, board32):
    site = make_site([(0, 0), (5, 0)], threshold=0.5, range=3)  # neighbours, but hardly rivals
    assert safewatt.simulate(site, strategy=CREEP).share > 0.9
    with Deployed(tmp_path, site) as fleet:
        assert provision(fleet, "--strategy", CREEP)["new_strategy"]
        fleet.start_broker()
        fleet.wait_until(lambda: fleet.log("broker"))
        fleet.start_boards("a", board32, heap_kb=160)
        fleet.start_agents("b")
        fleet.wait_for_share(0.9)
        assert all(len(each.history) > 3 for each in fleet.instruments.values())  # in steps
        assert fleet.worst_peak() <= site.limit.threshold


def test_an_error_leaves_its_charger_off_and_answering(tmp_path, board32):
    (tmp_path / "mine.py").write_text(FAULTY)
    spec = f"{tmp_path}/mine.py:go"
    with Deployed(tmp_path, TRIO) as fleet:
        fleet.start_broker()
        for name in "ab":
            fleet.start(name, *COMMAND, "agent", fleet.root / "chargers" / name, "--strategy", spec)
        invoke("flash", fleet.root / "chargers" / "c", "--out", tmp_path / "c", "--strategy", spec)
        board = {"cwd": tmp_path / "c", "env": {"MICROPYPATH": ".frozen:lib"}}
        fleet.start("c", board32, "-X", "heapsize=160k", "main.py", **board)
        logs = {name: fleet.processes.pop(name) for name in "bc"}  # their tracebacks are wanted
        fleet.wait_until(lambda: all("AssertionError: on purpose" in fleet.log(n) for n in logs))
        fleet.wait_until(
            lambda: fleet.power == pytest.approx({"a": 0.25, "b": 0, "c": 0}, abs=0.01)
        )
        chargers = fleet.operate("status")["chargers"]
    assert [bool(each["held_back"]) for each in chargers] == [False, True, True]
    assert all("line 5" in fleet.log(name) for name in logs)


def test_a_fleet_keeps_its_strategy_until_it_is_given_another(tmp_path):
    with Deployed(tmp_path, make_site([(0, 0)])) as fleet:
        provision(fleet, "--strategy", PRICES)
        site = TRIO.model_dump()
        site["chargers"][1]["id"] = "Hall 1"
        fleet.provision(safewatt.Site.model_validate(site))
        newcomer, bundle = fleet.root / "chargers" / "Hall 1", tmp_path / "bundle"
        named = json.loads((newcomer / "config.json").read_text())["strategy"]
        assert (named["name"], list(named["ids"].values())) == ("prices", ["Hall 1"])
        with pytest.raises(safewatt.InputError, match="only the default strategy"):
            invoke("flash", newcomer, "--out", bundle, "--guard-only")
        invoke("flash", newcomer, "--out", bundle)
        assert strategies_in(bundle) == {"own", "own_strategy"}
        assert provision(fleet, "--strategy", "heads")["new_strategy"]
        invoke("flash", newcomer, "--out", bundle)
        assert strategies_in(bundle) == {"heads"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("import beside", "line 1: imports a file beside it"),
        ("import asyncio", "cannot use asyncio"),
        ("\nx = [*range(3)]", "line 2: does not compile for MicroPython"),
    ],
)
def test_what_could_not_run_there_is_refused(text, message, tmp_path):
    (tmp_path / "beside.py").touch()
    (tmp_path / "mine.py").write_text(f"{text}\nasync def go(charger): pass")
    with Deployed(tmp_path, make_site([(0, 0)])) as fleet:
        charger, spec = fleet.root / "chargers" / "a", f"{tmp_path}/mine.py:go"
        with pytest.raises(safewatt.InputError, match=message):
            invoke("flash", charger, "--out", tmp_path / "out", "--strategy", spec)


def test_an_agent_refuses_a_strategy_that_is_not_there(tmp_path):
    done = command("agent", tmp_path, "--strategy", "nowhere.py:go")
    assert (done.returncode, "nowhere.py: cannot be read" in done.stderr) == (2, True)
