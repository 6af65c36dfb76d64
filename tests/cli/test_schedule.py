"""`schedule`, as its users meet it."""

import json

import pytest
from typer.testing import CliRunner

import safewatt
from safewatt.commands import app
from support import EXAMPLES, command, make_site
from task_sites import naive_energy, with_tasks

EXAMPLE = EXAMPLES / "tasks" / "site.toml"
PAIR = make_site([(0, 0), (6, 0)])


def invoke(*arguments):
    return CliRunner().invoke(app, ["schedule", *map(str, arguments)], catch_exceptions=False)


@pytest.mark.parametrize("method", ["optimal", "rock"])
def test_the_json_says_what_the_rounds_deliver(method):
    found = json.loads(invoke(EXAMPLE, "--method", method, "--json").stdout)
    delivered = naive_energy(safewatt.load_site(EXAMPLE), found["rounds"])
    assert found["energy"] == pytest.approx(sum(delivered.values()))
    assert found["safe"]
    sooner = json.loads(invoke(EXAMPLE, "--method", method, "--energy", 3000, "--json").stdout)
    assert 3000 <= sooner["energy"] < 3060
    assert sooner["time_s"] == sooner["rounds"][-1]["end_s"] < found["time_s"] / 2


def test_the_text_names_a_device_out_of_reach(tmp_path):
    site = with_tasks(make_site([(0, 0)], devices=[(0, 0), (50, 0)]), [(2, 9), (2, 9)])
    safewatt.save_site(site, tmp_path / "site.toml")
    done = invoke(tmp_path / "site.toml")
    assert done.exit_code == 0
    for line in ("Out of reach d1", "d0 gets 2 of 2 by 9 s: in time", "Round 1      0 to 2 s"):
        assert line in done.stdout


@pytest.mark.parametrize(
    ("site", "flags", "message"),
    [
        (PAIR, [], "site.toml: devices: there are no tasks"),
        (with_tasks(PAIR, [(-1, 5)]), [], "site.toml.*d0.*energy"),
        (with_tasks(PAIR, [(1, -5)]), [], "site.toml.*d0.*deadline_s"),
        (with_tasks(PAIR, [(1, None)]), [], "site.toml: device 'd0': deadline_s is missing"),
        (with_tasks(PAIR, [(9, 5)]), ["--energy", 6, "--method", "rock"], "the most is 5$"),
        (with_tasks(PAIR, [(9, 5)]), ["--energy", "nan"], "must be a number over 0"),
        (with_tasks(PAIR, [(9, 5)]), ["--method", "rok"], "did you mean 'rock'"),
        (with_tasks(make_site([(0, 0)], levels=2), [(9, 5)]), ["--method", "rock"], "levels"),
    ],
)
def test_bad_input(tmp_path, site, flags, message):
    safewatt.save_site(site, tmp_path / "site.toml")
    with pytest.raises(safewatt.InputError, match=message):
        invoke(tmp_path / "site.toml", *flags)


def test_a_goal_out_of_reach_exits_2_with_the_most():
    done = command("schedule", EXAMPLE, "--energy", 1e6)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.endswith("cannot be reached in time; the most is 7700\n")
