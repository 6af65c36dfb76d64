"""Commands that run agents on a simulated field."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import safewatt
from safewatt import summary
from safewatt.commands.common import AsJson, Seed, SitePath, TracePath, finish, keep_inputs
from safewatt.progress import progress_line

if TYPE_CHECKING:
    from safewatt import Run, Site


def sim(
    site_path: SitePath,
    seed: Seed = 0,
    scenario: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The run's length, network and faults.")
    ] = None,
    strategy: Annotated[str, typer.Option(metavar="NAME", help="How levels are chosen.")] = "heads",
    trace: TracePath = None,
    as_json: AsJson = False,
) -> None:
    """Run one agent per charger in virtual time."""
    site = safewatt.load_site(site_path)
    story = safewatt.load_scenario(scenario) if scenario else safewatt.Scenario()
    keep_inputs(trace, site_path, scenario)
    with progress_line() as progress:
        run = safewatt.simulate(
            site, seed=seed, scenario=story, strategy=strategy, trace=trace, progress=progress
        )
    _finish_run(site, run, as_json, must_settle=story.until_s is None)


def up(
    site_path: SitePath,
    broker: Annotated[
        str | None,
        typer.Option(metavar="mqtt://HOST:PORT", help="By default, an embedded one on loopback."),
    ] = None,
    until_settled: Annotated[
        bool, typer.Option("--until-settled", help="Stop then, rather than on Ctrl-C.")
    ] = False,
    trace: TracePath = None,
    as_json: AsJson = False,
) -> None:
    """Run the agents in real time over MQTT, on a simulated field."""
    site = safewatt.load_site(site_path)
    keep_inputs(trace, site_path)
    with progress_line() as progress:
        run = safewatt.up(
            site, broker=broker, until_settled=until_settled, trace=trace, progress=progress
        )
    _finish_run(site, run, as_json, must_settle=until_settled)


def _finish_run(site: "Site", run: "Run", as_json: bool, must_settle: bool) -> None:
    text = None
    if not as_json:
        with progress_line("Finding the optimum to compare with") as progress:
            text = summary.of_run(site, run, safewatt.plan(site, progress=progress).upper_bound)
    finish(run, text, has_failed=must_settle and not run.settled)
