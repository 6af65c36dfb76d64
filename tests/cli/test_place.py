"""`place`, and `reproduce placement`."""

import json

import pytest
from typer.testing import CliRunner

import safewatt
from safewatt.commands import app
from safewatt_papers import reproduction
from safewatt_papers.placement import experiments
from support import EXAMPLES, command, make_site

EXAMPLE = (EXAMPLES / "placement" / "worked-example.toml").read_text()
S2 = "x = 90, y = 0, demand"


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def written(path, text):
    path.write_text(text)
    return path


@pytest.fixture
def site_path(tmp_path):
    safewatt.save_site(make_site([(9, 0)], devices=[(0, 0), (2, 1)]), tmp_path / "site.toml")
    return tmp_path / "site.toml"


def test_the_written_site_is_taken_as_it_is(site_path, tmp_path):
    out = tmp_path / "placed.toml"
    found = json.loads(invoke("place", site_path, "--chargers", 2, "--out", out, "--json").stdout)
    assert [each["id"] for each in found["chargers"]] == list(found["power"]) == ["p1", "p2"]
    assert json.loads(invoke("plan", out, "--json").stdout)["utility"] == found["utility"]
    run = json.loads(invoke("sim", out, "--json").stdout)
    assert run["safe"]
    assert run["utility"] > 0.98 * found["utility"]
    invoke("provision", out, "--out", tmp_path / "fleet", "--broker", "mqtt://127.0.0.1:1883")
    assert {each.name for each in (tmp_path / "fleet" / "chargers").iterdir()} == {"p1", "p2"}


def test_the_summary_gives_places_and_the_worst_served(site_path):
    text = invoke("place", site_path, "--grid", 3).stdout
    for phrase in ("p1 at (1.500, ", "0 from the site's own 1 charger", "Worst served", "\nSAFE"):
        assert phrase in text


def test_a_problem_names_a_device_out_of_reach_and_serves_the_rest(tmp_path):
    written(tmp_path / "devices.csv", "id,x,y,demand\ns1,0,0,0.07\nfar,9000,0,0.07\n")
    start, end = EXAMPLE.index("devices = ["), EXAMPLE.index("[charger]")
    text = f'{EXAMPLE[:start]}devices = "devices.csv"\n{EXAMPLE[end:]}'
    path = written(tmp_path / "problem.toml", text)
    found = json.loads(invoke("place", path, "--json").stdout)
    assert (found["levels"], found["unreached"]) == ({"c1": 4, "c2": 0, "c3": 0}, ["far"])
    assert "Unreached: far" in invoke("place", path).stdout
    written(tmp_path / "devices.csv", "id,x,y,demand\ns1,0,0,-1\n")
    with pytest.raises(safewatt.InputError, match=r"devices\.csv: line 2, demand: must be"):
        invoke("place", path)


def test_the_park_gains_by_a_reconfiguration():
    found = json.loads(invoke("place", EXAMPLES / "placement" / "park.toml", "--json").stdout)
    unchanged, best = (other["quality"] for other in found["others"])
    assert found["method"] == "iaa"
    assert unchanged < found["quality"] <= best


def test_a_budget_under_the_least_power_exits_2(tmp_path):
    path = written(tmp_path / "poor.toml", EXAMPLE.replace("budget = 500", "budget = 49"))
    done = command("place", path)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr == f"error: {path}: budget: 49 is under one charger's least power, 50\n"


@pytest.mark.parametrize(
    ("old", "new", "flags", "message"),
    [
        ("version = 1", "version = 2", [], "version: this release reads versions up to 1"),
        ("budget =", "budgit =", [], "budgit: unknown key; did you mean 'budget'"),
        ('"c2"', '"c1"', [], "candidates, entry 2 .* repeated"),
        ("y = 60", "y = 60, level = 5", [], "level: 5 is over the top level, 4"),
        ("version = 1", "max_change = -1", [], "max_change: must be greater than or equal to 0"),
        (S2, "x = 90, demand", [], r"\('s2'\), y: is missing"),
        (S2, "path = [[0, 0, 5], [1, 1, 5]], demand", [], "path, entry 2: 5 s is not after 5 s"),
        (S2, "path = [[0, 0, 0], [5e6, 0, 1]], demand", [], "precision: cuts the paths into"),
        ("", "", ["--grid", 3], "candidates: cannot go with a grid"),
        ("", "", ["--chargers", 3], "is a problem with a budget, and --chargers needs a site"),
    ],
)
def test_a_bad_problem_is_refused_with_its_place_and_cause(old, new, flags, message, tmp_path):
    path = written(tmp_path / "bad.toml", EXAMPLE.replace(old, new))
    with pytest.raises(safewatt.InputError, match=rf"bad\.toml: .*{message}"):
        invoke("place", path, *flags)


@pytest.mark.parametrize(
    ("devices", "flags", "message"),
    [
        ([], [], "site.toml: devices: there are no devices"),
        (None, ["--listed", "--chargers", 3], "site.toml: chargers: 3 are asked for, .* take 2"),
        (None, ["--listed", "--grid", 3], "--listed: cannot go with --grid"),
    ],
)
def test_a_refusal_leaves_the_output_as_it_was(devices, flags, message, tmp_path):
    safewatt.save_site(make_site([(0, 0), (5, 0)], devices=devices), tmp_path / "site.toml")
    out = written(tmp_path / "placed.toml", "mine")
    with pytest.raises(safewatt.InputError, match=message):
        invoke("place", tmp_path / "site.toml", "--out", out, *flags)
    assert out.read_text() == "mine"


def test_the_site_is_not_overwritten(site_path):
    with pytest.raises(safewatt.InputError, match="is an input of this command"):
        invoke("place", site_path, "--out", site_path)


def test_reproduce_measures_each_claim_and_claims_no_safety(monkeypatch):
    monkeypatch.setitem(reproduction._PAPERS, "placement", experiments.worked_example)
    *_, counts, verdict = invoke("reproduce", "placement", "--runs", 1).stdout.splitlines()
    assert counts.startswith("Claims: 4 reproduced, 0 ")
    assert verdict == "Exposure was not checked: this model has no limit."
