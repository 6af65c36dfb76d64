"""Commands that try to break the guard, and report what they tried."""

import json
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import safewatt
from safewatt.commands.common import AsJson, SitePath
from safewatt.commands.outputs import WRITING_REPORT, ReportPath, open_report, strategy_file
from safewatt.exit_codes import EXIT_INTERRUPTED, EXIT_UNSAFE
from safewatt.progress import progress_line
from safewatt.text import results

if TYPE_CHECKING:
    from safewatt import Campaign
    from safewatt_sim.campaign.trial import Trial

_MOST_SHRUNK = 3


def campaign(
    site_path: SitePath,
    runs: Annotated[int, typer.Option(metavar="N", min=1, help="How many seeds to try.")] = 100,
    seed: Annotated[int, typer.Option(metavar="N", help="The first of them.")] = 0,
    strategy: Annotated[
        str,
        typer.Option(metavar="NAME", help="heads; or your own, as FILE.py:NAME or module:NAME."),
    ] = "heads",
    share: Annotated[
        float, typer.Option(metavar="S", help="Of the optimum, at which a run has recovered.")
    ] = 0.97,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Of a Dask cluster. Default: all cores.")
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the scenarios of failures go.")
    ] = Path("failures"),
    report_path: ReportPath = None,
    as_json: AsJson = False,
) -> None:
    """Run many times under random faults, checking safety throughout and recovery at the end."""
    from safewatt_sim.campaign.trial import Verdict

    site = safewatt.load_site(site_path)
    report = open_report(report_path, site_path, site, out, strategy_file(strategy))
    with progress_line() as progress:
        done = safewatt.campaign(
            site,
            runs=runs,
            seed=seed,
            strategy=strategy,
            share=share,
            scheduler=scheduler,
            progress=progress,
        )
    if errored := next((trial for trial in done.trials if trial.error), None):
        print(f"With seed {errored.seed}, {errored.error}", file=sys.stderr)
    sim = ["safewatt", "sim", str(site_path), *[f"--strategy={strategy}"] * (strategy != "heads")]
    failures = [
        _save_failure(done, sim, out, trial, not done.is_interrupted and n < _MOST_SHRUNK)
        for n, trial in enumerate(done.failures)
    ]
    summary = {
        "runs": len(done.trials),
        **{each.value: done.count(each) for each in Verdict if each != Verdict.PASSED},
        "least_share": done.least_share,
        "interrupted": done.is_interrupted,
        "failures": failures,
    }
    print(json.dumps(summary) if as_json else results.of_campaign(site, summary))
    if report:  # after printing, so that a Ctrl-C during its replay loses no result
        from safewatt.pages.report.campaigns import of_campaign

        with progress_line(WRITING_REPORT) as progress:
            report.write(of_campaign(site, done, failures, report.picture, progress))
    if failures or done.is_interrupted:
        raise typer.Exit(EXIT_UNSAFE if failures else EXIT_INTERRUPTED)


def _save_failure(
    done: "Campaign", sim: list[str], folder: Path, trial: "Trial", should_shrink: bool
) -> dict[str, object]:
    from safewatt_model.inputs.files import make_folder
    from safewatt_sim.scenarios.file import save_scenario

    with progress_line(f"Shrinking the scenario of seed {trial.seed}"):
        scenario = done.scenario(trial, shrunk=should_shrink)
    path = make_folder(folder) / f"seed-{trial.seed}.toml"
    replay = shlex.join([*sim, "--scenario", str(path), f"--seed={trial.seed}"])
    save_scenario(scenario, path, f"This run was {trial.verdict}. To replay it:\n{replay}")
    return {"seed": trial.seed, "verdict": trial.verdict, "scenario": str(path), "replay": replay}


def explore(
    requests: Annotated[int, typer.Option(metavar="N", min=1, help="For a level, in all.")] = 3,
    faults: Annotated[
        int, typer.Option(metavar="N", min=0, help="Crashes, timeouts, lapses and new limits.")
    ] = 1,
    joining: Annotated[
        bool, typer.Option("--joining", help="Search joining and admission instead of raising.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Search every order of events among a few real guards, within these bounds."""
    from safewatt_sim.exhaustive import search

    with progress_line() as progress:
        found = (
            search.explore_joining(faults, progress)
            if joining
            else search.explore(requests, faults, progress=progress)
        )
    if as_json:
        print(json.dumps({"requests": requests, "faults": faults} | vars(found)))
    elif found.breach:
        print("UNSAFE: these steps lead to a breach.", *found.breach, sep="\n  ")
    else:
        print(f"SAFE: no breach in any of {found.states:,} states.")
    if found.breach:
        raise typer.Exit(EXIT_UNSAFE)
