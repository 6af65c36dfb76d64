"""Commands that run agents on a simulated field."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import safewatt
from safewatt.commands.common import AsJson, Epsilon, Seed, SitePath, blaming, finish, keep_inputs
from safewatt.progress import progress_line
from safewatt.text import results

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
    as_json: AsJson = False,
) -> None:
    """Run one agent per charger in virtual time."""
    site = safewatt.load_site(site_path)
    scenario = safewatt.load_scenario(scenario_path) if scenario_path else safewatt.Scenario()
    keep_inputs(trace, site_path, scenario_path)
    with progress_line() as progress, blaming(site_path):
        run = safewatt.simulate(
            site,
            seed=seed,
            scenario=scenario,
            strategy=strategy,
            epsilon=epsilon,
            trace=trace,
            progress=progress,
        )
    _finish_run(run, as_json, must_settle=scenario.until_s is None)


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
    as_json: AsJson = False,
) -> None:
    """Run the agents in real time over MQTT, on a simulated field."""
    site = safewatt.load_site(site_path)
    scenario = safewatt.load_scenario(scenario_path) if scenario_path else None
    keep_inputs(trace, site_path, scenario_path)
    with progress_line() as progress, blaming(site_path):
        run = safewatt.up(
            site,
            broker=broker,
            until_settled=until_settled,
            seed=seed,
            scenario=scenario,
            strategy=strategy,
            epsilon=epsilon,
            trace=trace,
            progress=progress,
        )
    _finish_run(run, as_json, must_settle=until_settled)


def _finish_run(run: "Run", as_json: bool, must_settle: bool) -> None:
    text = None
    if not as_json:
        with progress_line("Finding the optimum to compare with") as progress:
            has_optimum = run.site.chargers and not run.tasks
            best = safewatt.plan(run.site, progress=progress) if has_optimum else None
        text = results.of_run(run, best.upper_bound if best else 0)
    finish(run, text, has_failed=must_settle and not run.settled)
