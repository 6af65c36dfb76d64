import json
from dataclasses import replace

import pytest
from typer.testing import CliRunner

import safewatt
from broken_guards import AnswersWithLevelAlone, an_unsafe_seed
from safewatt.commands import app
from safewatt_agent import core
from safewatt_agent.strategies.heads.head import Head
from safewatt_sim.campaign import runner, trial
from safewatt_sim.campaign.mix import draw_scenario
from safewatt_sim.campaign.runner import on_all_cores, on_cluster, run_campaign
from safewatt_sim.campaign.trial import Verdict, run_trial
from safewatt_sim.scenarios.file import EVENT_KEYS, save_scenario
from support import EXAMPLES, command, make_site, varied_site

CROWD = make_site([(0, 0), (1, 0), (0, 1), (1, 1)], threshold=2)


@pytest.mark.parametrize("seed", range(10))
def test_random_faults_on_varied_sites(seed):
    assert run_trial(varied_site(seed, chargers=5), seed).verdict == Verdict.PASSED


def test_the_mixes_use_every_fault_and_survive_being_saved(tmp_path):
    scenarios = [draw_scenario(CROWD, seed) for seed in range(400)]
    used = {event.do for scenario in scenarios for event in scenario.events}
    assert EVENT_KEYS.keys() - used == {"heal", "broker_up", "witness_up", "resume"}
    for scenario in scenarios[:100]:
        save_scenario(scenario, tmp_path / "saved.toml", "")
        assert safewatt.load_scenario(tmp_path / "saved.toml").model_dump() == scenario.model_dump()


def test_a_fleet_that_does_not_recover_is_noticed(monkeypatch):
    def do_nothing(head, priority):
        yield None
        return True

    monkeypatch.setattr(Head, "take_turn", do_nothing)
    site = make_site([(0, 0), (8, 0)], devices=[(-1, 0), (-2, 0), (12, 0)], alpha=1e4, beta=100)
    assert Verdict.UNRECOVERED in {run_trial(site, seed).verdict for seed in range(3)}


def test_a_broken_guard_is_caught_shrunk_and_replayed(monkeypatch, tmp_path):
    from contextlib import nullcontext

    monkeypatch.setattr(core, "Guard", AnswersWithLevelAlone)
    monkeypatch.setattr(runner, "on_all_cores", lambda most: nullcontext(map))
    monkeypatch.chdir(tmp_path)
    safewatt.save_site(CROWD, "site.toml")
    seed = an_unsafe_seed(CROWD)
    done = CliRunner().invoke(app, f"campaign site.toml --runs 1 --seed {seed} --json")
    report = json.loads(done.stdout)
    (failure,) = report["failures"]
    assert (done.exit_code, report["unsafe"]) == (1, 1)
    shrunk = safewatt.load_scenario(failure["scenario"])
    assert len(shrunk.events) < len(draw_scenario(CROWD, seed).events)
    replay = CliRunner().invoke(app, failure["replay"].removeprefix("safewatt "))
    assert (replay.exit_code, "UNSAFE" in replay.stdout) == (1, True)


def test_a_cluster_gives_the_same_trials_as_this_machine():
    from distributed import LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            host="127.0.0.1", worker_dashboard_address="127.0.0.1:0", **options
        ) as cluster,
        on_cluster(cluster.scheduler_address) as spread,
    ):
        there = run_campaign(CROWD, range(8), spread)
    with on_all_cores() as spread:
        assert there == run_campaign(CROWD, range(8), spread)
    assert len(there.trials) == 8


def test_an_interrupted_campaign_keeps_the_runs_that_it_finished():
    def interrupt_third(work, seeds):
        yield from map(work, seeds[:2])
        raise KeyboardInterrupt

    campaign = run_campaign(CROWD, range(50), interrupt_third)
    assert ([trial.seed for trial in campaign.trials], campaign.is_interrupted) == ([0, 1], True)


def test_the_command_reports_its_counts():
    done = command("campaign", EXAMPLES / "bench" / "site.json", "--runs", 4, "--json")
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout).items() >= {"runs": 4, "unsafe": 0, "unrecovered": 0}.items()


def test_on_steps_a_local_optimum_counts_as_recovered_and_less_does_not():
    site = make_site([(0, 0), (8, 0), (16, 0)], alpha=1e4, beta=100, levels=2)
    run = safewatt.simulate(site)
    assert run.power == {"a": 1, "b": 0, "c": 1}
    assert trial._no_head_can_improve(run)
    middle = {"a": 0, "b": 1, "c": 0}
    assert not trial._no_head_can_improve(replace(run, power=middle, utility=1))
