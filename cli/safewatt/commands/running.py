"""Commands that run agents on a simulated field."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import safewatt
from safewatt.commands.common import AsJson, Epsilon, SitePath, blaming, finish
from safewatt.commands.outputs import ReportPath, check_output, open_report, strategy_file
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
    str,
    typer.Option(
        metavar="NAME",
        help="heads, scape, scape-sinkless, rose, rose-hexagons, rock, or your own: FILE.py:NAME "
        "or module:NAME.",
    ),
]
RunSeed = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="The same seed gives the same run. Default: the scenario's, or 0."
    ),
]
Explain = Annotated[
    bool, typer.Option("--explain", help="Add each message, question and election to the trace.")
]
TracePath = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write every change of power as JSON Lines.")
]


def sim(
    site_path: SitePath,
    seed: RunSeed = None,
    scenario_path: ScenarioPath = None,
    strategy: StrategyName = "heads",
    epsilon: Epsilon = None,
    trace: TracePath = None,
    explain: Explain = False,
    report_path: ReportPath = None,
    as_json: AsJson = False,
) -> None:
    """Run one agent per charger in virtual time."""
    from safewatt.running import detail_of, run_in_virtual_time, setup_for

    _check_explain(explain, trace)
    site = safewatt.load_site(site_path)
    scenario = safewatt.load_scenario(scenario_path) if scenario_path else None
    inputs = scenario_path, strategy_file(strategy)
    check_output(trace, site_path, site, *inputs)
    report = open_report(report_path, site_path, site, *inputs, trace)
    with progress_line() as progress, blaming(site_path):
        detail = detail_of(trace, explain, has_report=report is not None)
        setup = setup_for(site, seed, scenario, strategy, epsilon, progress, detail)
        run = run_in_virtual_time(setup, trace)
        optimum = run.course.optimum(progress=progress)
        if report:
            from safewatt.pages.report.recording import report_on

            report.write(report_on(run, report.picture, progress))
    _finish_run(run, optimum, as_json)


def up(
    site_path: SitePath,
    broker: Annotated[
        str | None,
        typer.Option(metavar="mqtt://HOST:PORT", help="By default, an embedded one on loopback."),
    ] = None,
    until_settled: Annotated[
        bool, typer.Option("--until-settled", help="Stop then, rather than on Ctrl-C.")
    ] = False,
    seed: RunSeed = None,
    scenario_path: ScenarioPath = None,
    strategy: StrategyName = "heads",
    epsilon: Epsilon = None,
    trace: TracePath = None,
    explain: Explain = False,
    live: Annotated[
        bool, typer.Option("--live", help="Serve a page that follows the run, and can stop it.")
    ] = False,
    listen: Listen = None,
    as_json: AsJson = False,
) -> None:
    """Run the agents in real time over MQTT, on a simulated field."""
    from safewatt.running import detail_of, on_real_network, run_in_real_time, setup_for

    if listen is not None and not live:
        raise InputError("--listen", "", "is the live page's address, so add --live")
    site = safewatt.load_site(site_path)
    scenario = safewatt.load_scenario(scenario_path) if scenario_path else None
    _check_explain(explain, trace)
    check_output(trace, site_path, site, scenario_path, strategy_file(strategy))
    page = showing_simulation(site, site_path, listen) if live else nullcontext()
    with page as show, progress_line() as progress, blaming(site_path):
        scenario, detail = on_real_network(scenario), detail_of(trace, explain)
        setup = setup_for(site, seed, scenario, strategy, epsilon, progress, detail)
        run = run_in_real_time(setup, broker, until_settled, trace, show)
        optimum = run.course.optimum(progress=progress)
    _finish_run(run, optimum, as_json)


def _check_explain(explain: bool, trace: Path | None) -> None:
    if explain and trace is None:
        raise InputError("--explain", "", "adds to the trace, so add --trace FILE")


def _finish_run(run: "Run", optimum: float | None, as_json: bool) -> None:
    finish(run, None if as_json else results.of_run(run, optimum), has_failed=bool(run.problems))
