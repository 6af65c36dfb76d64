import json
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

import safewatt
from pulsed_sites import row
from safewatt.commands import app
from support import EXAMPLES, events_in, make_site

# Far apart, so that each gives half of the optimum.
SITE = make_site([(0, 0), (50, 0)])
CUT = {"at_s": 10, "do": "power_cut", "chargers": ["b"], "for_s": 10}


def run_with(*expect, events=(CUT,), site=SITE, trace=None, **keys):
    scenario = safewatt.Scenario.model_validate({"events": events, "expect": expect} | keys)
    return safewatt.simulate(site, scenario=scenario, trace=trace)


@pytest.mark.parametrize(
    ("expected", "miss"),
    [
        ({"share": 1}, None),
        ({"share": 0.99, "from_s": 5}, r"it was 50% at 10 s"),
        ({"share": 0.49, "from_s": 5}, None),
        ({"share": 0.99, "from_s": 5, "until_s": 9.9}, None),
        ({"share": 0.99, "until_s": 15}, "it was 50% at 15 s"),
        ({"share": 0.99, "from_s": "2 min"}, None),
        ({"off": ["b"], "on": ["a"], "from_s": 10, "until_s": 20}, None),
        ({"off": ["b"], "from_s": 10, "until_s": 25}, "b was at 100.0% at 20."),
        ({"on": ["b"], "from_s": 5}, "b was off at 10 s"),
    ],
)
def test_an_expectation_covers_every_moment_of_its_span(expected, miss):
    run = run_with(expected)
    (finding,) = run.expectations
    assert finding.held == (miss is None)
    assert run.problems == ([finding.text] if miss else [])
    assert (miss or "") in finding.text


def test_the_share_is_of_the_site_as_it_then_stands():
    events = [
        {"at_s": 10, "do": "retire", "chargers": ["b"]},
        {"at_s": 30, "do": "add_device", "device": {"id": "new", "x": 0, "y": 0}},
        {"at_s": 40, "do": "set_limit", "threshold": 0.5},
    ]
    run = run_with({"share": 0.99, "from_s": 5, "until_s": 39}, {"share": 0.99}, events=events)
    assert run.problems == []
    series = run.series
    assert series["utility"][-1] == run.utility == pytest.approx(1, rel=0.01)
    assert max(series["share"]) == pytest.approx(2, rel=0.01)  # until the new limit arrives
    assert series["share"][-1] == run.share == run.utility / safewatt.plan(run.site).upper_bound


def test_the_series_and_the_recoveries_agree_with_the_trace(tmp_path):
    lasting = {"at_s": 40, "do": "power_cut", "chargers": ["a"]}
    run = run_with(events=[CUT, lasting], trace=tmp_path / "trace")
    changes = [(e["t"], e["charger"], e["power"]) for e in events_in(tmp_path / "trace")]
    rows = zip(*(run.series[key] for key in ("t_s", "charger", "power")), strict=True)
    assert [row for row in rows if row[1]] == changes
    back_s = next(at_s for at_s, _, _ in changes if at_s > 20)
    assert run.as_json()["recoveries"] == [
        {"do": "power_cut", "at_s": 10, "ended_s": 20, "recovery_s": pytest.approx(back_s - 20)},
        {"do": "power_cut", "at_s": 40, "ended_s": None, "recovery_s": None},
    ]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("share = 95", "expect, entry 1, share: must be"),
        ("from_s = 3", "expect, entry 1: expects nothing"),
        ('off = ["z"]', "expect, entry 1: unknown charger 'z'"),
        ("share = 1\nfrom_s = 80", "from_s: 80 s is after the run's until_s of 60 s"),
        ("share = 1\nfrom_s = 9\nuntil_s = 8", "from_s: is after its until_s"),
    ],
)
def test_a_bad_expectation_is_named(entry, message, tmp_path):
    (tmp_path / "s.toml").write_text(f"until_s = 60\n[[expect]]\n{entry}")
    with pytest.raises(safewatt.InputError, match=f"s.toml: .*{message}"):
        safewatt.simulate(SITE, scenario=safewatt.load_scenario(tmp_path / "s.toml"))


def test_an_event_that_never_happens_is_named():
    (warning,) = run_with(until_s=5).warnings
    assert "events, entry 1 (power_cut at 10 s) never happens" in warning


def test_a_fleet_with_tasks_has_no_share():
    site = safewatt.load_site(EXAMPLES / "tasks" / "site.toml")
    with pytest.raises(safewatt.InputError, match="serves tasks"):
        run_with({"share": 0.5}, events=(), site=site)


def test_the_example_tests_pass():
    site, folder = EXAMPLES / "office" / "site.toml", EXAMPLES / "tests"
    outcomes = json.loads(
        CliRunner().invoke(app, ["test", str(site), str(folder), "--json"]).stdout
    )
    assert (outcomes["runs"], outcomes["failed"]) == (2, 0)


def test_a_folder_runs_as_tests(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    safewatt.save_site(SITE, "site.toml")
    for name, from_s in (("good", 30), ("<bad>&\x01", 5)):
        keys = {"seed": from_s, "events": [CUT], "expect": [{"share": 0.9, "from_s": from_s}]}
        (tmp_path / f"{name}.json").write_text(json.dumps(keys))
    done = CliRunner().invoke(app, "test site.toml . --junit out.xml --json")
    outcomes = json.loads(done.stdout)
    assert (done.exit_code, outcomes["runs"], outcomes["failed"]) == (1, 2, 1)
    assert [each["seed"] for each in outcomes["scenarios"]] == [5, 30]
    bad, good = ElementTree.parse("out.xml").iter("testcase")
    assert "it was 50% at 10 s" in bad.find("failure").get("message")
    assert (good.get("name"), good.find("failure")) == ("good.json", None)
    assert CliRunner().invoke(app, "test site.toml good.json").exit_code == 0
    failed = CliRunner().invoke(app, ["sim", "site.toml", "--scenario", "<bad>&\x01.json"])
    assert (failed.exit_code, "FAILED" in failed.stdout) == (1, True)


def test_between_pulses_a_charger_is_not_off(tmp_path):
    async def steady(charger):
        await charger.request(0.3)

    expect = [{"off": ["c1"], "until_s": 11}, {"on": ["c1"], "from_s": 1}]
    scenario, trace = safewatt.Scenario(until_s=20, expect=expect), tmp_path / "trace"
    run = safewatt.simulate(row([None]), strategy=steady, scenario=scenario, trace=trace)
    assert [each["power"] for each in events_in(trace) if each["t"] <= 11][-2:] == [1, 0]
    assert [each.held for each in run.expectations] == [False, True]
