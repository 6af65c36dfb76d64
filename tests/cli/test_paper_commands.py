"""`plan` by the papers' methods, `compare` and `reproduce`."""

import csv
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from typer.testing import CliRunner

import safewatt
from safewatt.commands import app
from safewatt.strategies import choose_strategy
from safewatt_model.field import Field
from safewatt_papers import reproduction
from safewatt_papers.common.claims import Reading, weighed
from safewatt_papers.common.delay import Radios
from safewatt_papers.common.subareas.partitions import SquarePolicies
from safewatt_papers.common.subareas.problem import SubareaProblem
from safewatt_papers.rose.agents import RoseHexagonStrategy
from support import command, make_site

ROW = [(0, 0), (3, 0), (7, 1)]
JITTERY = make_site(ROW, limit={"confidence": 0.9}, jitter_alpha=1)


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def saved(site, folder):
    safewatt.save_site(site, folder / "site.toml")
    return folder / "site.toml"


@pytest.mark.parametrize("method", ["scp", "scape", "rose"])
def test_a_smaller_epsilon_gives_a_better_plan(method, tmp_path):
    path = saved(make_site(ROW, 1.7), tmp_path)
    fine, coarse = (
        json.loads(invoke("plan", path, "--method", method, "--epsilon", e, "--json").stdout)
        for e in (0.05, 0.9)
    )
    assert (fine["safe"], coarse["safe"]) == (True, True)
    assert coarse["utility"] < fine["utility"] <= fine["upper_bound"] * (1 + 1e-9)


@pytest.mark.parametrize(
    ("site", "method", "epsilon", "message"),
    [
        (make_site(ROW), "optimal", 0, "over 0 and under 1"),
        (make_site(ROW), "scp", 1, "over 0 and under 1"),
        (make_site(ROW), "rose", float("nan"), "over 0 and under 1"),
        (make_site(ROW), "scp", 1e-9, "use 0.001 or more"),
        (make_site(ROW, beta=1), "scape", 0.002, "use a larger epsilon"),
        (make_site(ROW, levels=2), "scape", None, "levels: SCAPE needs continuous.*'scp'"),
        (make_site(ROW, levels=3), "rose", None, "levels: ROSE needs continuous.*'optimal'"),
        (make_site(ROW, levels=[0.5]), "scp", None, "levels: SCP needs full power.*'optimal'"),
        (make_site(ROW, beam_deg=200), "scp", None, "beam_deg: .*'optimal'"),
        (JITTERY, "scp", None, "jitter_alpha: SCP knows no jitter; use 'rose'"),
        (JITTERY, "scape", None, "jitter_alpha: SCAPE knows no jitter; use 'rose'"),
    ],
)
def test_a_refusal_says_what_would_fit(site, method, epsilon, message):
    with pytest.raises(safewatt.InputError, match=message):
        safewatt.plan(site, method=method, epsilon=epsilon)


@pytest.mark.parametrize(
    ("name", "epsilon", "message"),
    [
        ("heads", 1.5, "under 1"),
        ("rose", 0.001, "0.02 or more"),
        ("rock", 0.001, "0.1 or more"),
        ("scape", None, "use 'rose'"),
    ],
)
def test_strategies_are_refused_likewise(name, epsilon, message):
    with pytest.raises(safewatt.InputError, match=message):
        choose_strategy(name, epsilon, JITTERY)


def test_scp_on_a_crowded_site_exits_2_and_points_to_optimal(tmp_path):
    path = saved(make_site([(n / 10, 0) for n in range(26)]), tmp_path)
    done = command("plan", path, "--method", "scp")
    assert (done.returncode, done.stdout) == (2, "")
    assert f"{path}: chargers: SCP would list more than" in done.stderr
    assert "'optimal'" in done.stderr


def test_compare_runs_all_that_fits_and_says_why_not_the_rest(tmp_path):
    found = json.loads(invoke("compare", saved(make_site(ROW), tmp_path), "--json").stdout)
    rows = {row["method"]: row for row in found["methods"]}
    assert (len(rows), found["skipped"]) == (17, {})
    assert all(row["safe"] and 0 < row["share"] <= 1 for row in rows.values())
    assert rows["rose"]["constraints_before"] > rows["rose"]["constraints_after"] > 0
    assert rows["scape agents"]["messages"] > 0
    assert rows["common level"]["utility"] < rows["optimal"]["utility"]
    text = invoke("compare", saved(JITTERY, tmp_path), "--epsilon", 0.5).stdout
    for phrase in ("rose 1/3 cut", "Not scape agents: models.default.jitter_alpha", "\nSAFE"):
        assert phrase in text


def test_compare_exits_1_if_a_method_is_unsafe(tmp_path, monkeypatch):
    monkeypatch.setattr(SubareaProblem, "third_cut", lambda self: np.ones(3))
    done = invoke("compare", saved(JITTERY, tmp_path), "--epsilon", 0.5)
    assert (done.exit_code, done.stdout.splitlines()[-1]) == (1, "UNSAFE: rose 1/3 cut.")


def test_compare_exits_1_if_a_papers_agents_never_settle(tmp_path, monkeypatch):
    monkeypatch.setattr(RoseHexagonStrategy, "is_idle", False)
    done = invoke("compare", saved(make_site([(0, 0)]), tmp_path), "--epsilon", 0.9)
    assert (done.exit_code, done.stdout.count("FAILED")) == (1, 1)
    assert "FAILED, rose-hexagons agents: the fleet had not settled" in done.stdout


def test_reproduce_writes_a_table_and_a_plot_and_has_every_answer_judged(tmp_path, monkeypatch):
    def paper(experiment):
        def measure(threshold, seed):
            return experiment.utilities(Field(make_site([(0, 0)], threshold)), {"Full": np.ones(1)})

        sweep = experiment.sweep("limit", "3", "Threshold", (0.5, 2), measure)
        sweep.mark("Full", 7)
        experiment.claims.append(weighed("Utility", 7, 1, Reading("<b> & more", 7.1)))

    monkeypatch.setitem(reproduction._PAPERS, "scp", paper)
    done = invoke("reproduce", "scp", "--runs", 3, "--out", tmp_path / "new", "--json")
    found = json.loads(done.stdout)
    assert (done.exit_code, found["unsafe"]) == (1, 3)
    verdict = {"verdict": "reproduced under a reading", "ours": 1, "note": "<b> & more"}
    assert found["claims"] == [{"claim": "Utility", "published": 7, "measured": 7.1} | verdict]
    assert (found["verdicts"][verdict["verdict"]], found["verdicts"]["open"]) == (1, 0)
    page = (tmp_path / "new" / "scp.html").read_text()
    assert (page.count("<img"), "&lt;b&gt; &amp; more" in page) == (1, True)
    text = invoke("reproduce", "scp", "--runs", 1).stdout
    for phrase in ("reproduced under a reading [1]", "[1] <b> & more", "UNSAFE: 1 of"):
        assert phrase in text
    rows = list(csv.reader((tmp_path / "new" / "scp-limit.csv").read_text().splitlines()))
    assert rows == [["Threshold", "Full"], ["0.5", "1.0"], ["2", "1.0"]]
    assert ElementTree.parse(tmp_path / "new" / "scp-limit.svg").getroot().tag.endswith("svg")
    with pytest.raises(safewatt.InputError, match="cannot be a folder"):
        reproduction.reproduce("scp", 1, out=tmp_path / "new" / "scp-limit.csv")


@pytest.mark.parametrize(("planned", "exit_code"), [(1, 0), (0.9, 1)])
def test_reproduce_exits_1_if_agents_disagree_with_a_sweep(planned, exit_code, monkeypatch):
    def paper(experiment):
        experiment.check_agents("Alone", Field(make_site([(0, 0)], 2)), "scape", 0.5, planned)

    monkeypatch.setitem(reproduction._PAPERS, "scp", paper)
    done = invoke("reproduce", "scp", "--json")
    check = {"point": "Alone", "planned": planned, "delivered": 1, "agrees": not exit_code}
    assert (done.exit_code, json.loads(done.stdout)["agents"]) == (exit_code, [check])
    assert invoke("reproduce", "scp").stdout.count("FAILED: agents and sweep") == exit_code


def test_delay_grows_with_a_corridor_for_a_planner_and_not_for_rose():
    short, long = (Radios(np.arange(n)[:, None] * [2.0, 0] + 1, 1) for n in (21, 201))
    assert (short.central(), long.central()) == (20, 200)
    assert short.rose(SquarePolicies(1, 6)) == long.rose(SquarePolicies(1, 6)) == 4
