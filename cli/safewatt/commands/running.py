"""Commands that run agents on a simulated field."""

from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import safewatt
from safewatt.commands.common import AsJson, Epsilon, Seed, SitePath, blaming, finish
from safewatt.commands.outputs import ReportPath, check_output, open_report
from safewatt.commands.serving import Listen, showing_simulation
from safewatt.progress import progress_line
from safewatt.text import results
from safewatt_model.inputs.errors import InputError

if TYPE_CHECKING:
    from safewatt import Run

ScenarioPath = Annotated[
    Path | None,
    typer.Option("--scenario", metavar="FILE", help="The run's length, network and faults."),
]
StrategyName = Annotated[
    str, typer.Option(metavar="NAME", help="heads, scape, rose, rose-hexagons or rock.")
]
TracePath = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write every change of power as JSON Lines.")
]


def sim(
    site_path: SitePath,
    seed: Seed = 0,
    scenario_path: ScenarioPath = None,
    strategy: StrategyName = "heads",
    epsilon: Epsilon = None,
    trace: TracePath = None,
    report_path: ReportPath = None,
    as_json: AsJson = False,
) -> None:
    """Run one agent per charger in virtual time."""
    from safewatt.running import optimum_of

    site = safewatt.load_site(site_path)
    scenario = safewatt.load_scenario(scenario_path) if scenario_path else safewatt.Scenario()
    check_output(trace, site_path, site, scenario_path)
    report = open_report(report_path, site_path, site, scenario_path, trace)
    with progress_line() as progress, blaming(site_path):
        simulate = partial(
            safewatt.simulate,
            site,
            seed=seed,
            scenario=scenario,
            strategy=strategy,
            epsilon=epsilon,
            progress=progress,
        )
        if report:
            from safewatt.pages.report.recording import run_and_report

            run, optimum = run_and_report(simulate, site, scenario, trace, report, progress)
        else:
            run = simulate(trace=trace)
            optimum = None if as_json else optimum_of(run, progress)
    _finish_run(run, optimum, as_json, must_settle=scenario.until_s is None)


def up(
    site_path: SitePath,
    broker: Annotated[
        str | None,
        typer.Option(metavar="mqtt://HOST:PORT", help="By default, an embedded one on loopback."),
    ] = None,
    until_settled: Annotated[
        bool, typer.Option("--until-settled", help="Stop then, rather than on Ctrl-C.")
    ] = False,
    seed: Seed = 0,
    scenario_path: ScenarioPath = None,
    strategy: StrategyName = "heads",
    epsilon: Epsilon = None,
    trace: TracePath = None,
    live: Annotated[
        bool, typer.Option("--live", help="Serve a page that follows the run, and can stop it.")
    ] = False,
    listen: Listen = None,
    as_json: AsJson = False,
) -> None:
    """Run the agents in real time over MQTT, on a simulated field."""
    from safewatt.running import optimum_of, real_time_setup, run_in_real_time

    if listen is not None and not live:
        raise InputError("--listen", "", "is the live page's address, so add --live")
    site = safewatt.load_site(site_path)
    scenario = safewatt.load_scenario(scenario_path) if scenario_path else None
    check_output(trace, site_path, site, scenario_path)
    page = showing_simulation(site, site_path, listen) if live else nullcontext()
    with page as show, progress_line() as progress, blaming(site_path):
        setup = real_time_setup(site, seed, scenario, strategy, epsilon, progress)
        run = run_in_real_time(setup, broker, until_settled, trace, show)
        optimum = None if as_json else optimum_of(run, progress)
    _finish_run(run, optimum, as_json, must_settle=until_settled)


def _finish_run(run: "Run", optimum: float | None, as_json: bool, must_settle: bool) -> None:
    text = None if as_json else results.of_run(run, optimum)
    is_restless = must_settle and not run.settled
    finish(run, text, has_failed=bool(run.unconfirmed or run.untrue or is_restless))
