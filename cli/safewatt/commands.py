"""The commands and their options. Each imports what it needs late, to keep `--help` quick."""

import json
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import safewatt
from safewatt import summary
from safewatt.main import EXIT_UNSAFE
from safewatt.progress import progress_line
from safewatt_model.errors import InputError

if TYPE_CHECKING:
    from safewatt import Result, Run, Site

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

SitePath = Annotated[Path, typer.Argument(metavar="SITE", help="A TOML or JSON site file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same outcome.")]
TracePath = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write every change of power as JSON Lines.")
]


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"safewatt {version('safewatt')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Run RF chargers near their best power, and never past the exposure limit.

    Exit 0: done and safe. Exit 1: unsafe, or never settled. Exit 2: bad input.
    """


@app.command()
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
    _keep_inputs(trace, site_path, scenario)
    with progress_line() as progress:
        run = safewatt.simulate(
            site, seed=seed, scenario=story, strategy=strategy, trace=trace, progress=progress
        )
    _finish_run(site, run, as_json, must_settle=story.until_s is None)


@app.command()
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
    _keep_inputs(trace, site_path)
    with progress_line() as progress:
        run = safewatt.up(
            site, broker=broker, until_settled=until_settled, trace=trace, progress=progress
        )
    _finish_run(site, run, as_json, must_settle=until_settled)


@app.command()
def check(
    site_path: SitePath,
    power: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A saved result or an id,power table. Default: all full."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Prove a setting safe, or name the spot where it is not."""
    from safewatt_model.power_file import load_power

    site = safewatt.load_site(site_path)
    with progress_line("Proving"):
        result = safewatt.check(site, load_power(power, site) if power else None)
    _finish(result, None if as_json else summary.of_result(site, result))


@app.command()
def plan(
    site_path: SitePath,
    method: Annotated[str, typer.Option(metavar="NAME", help="How to solve.")] = "optimal",
    as_json: AsJson = False,
) -> None:
    """Find the best safe setting, seeing the whole site at once."""
    site = safewatt.load_site(site_path)
    with progress_line("Planning") as progress:
        result = safewatt.plan(site, method=method, progress=progress)
    _finish(result, None if as_json else summary.of_result(site, result, result.upper_bound))


class Layout(StrEnum):
    RANDOM = "random"
    GRID = "grid"
    TESTBED = "testbed"


@app.command()
def generate(
    layout: Annotated[Layout, typer.Argument(help="How the chargers stand.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .toml or .json file. Default: print it.")
    ] = None,
    chargers: Annotated[int | None, typer.Option(metavar="N", min=1, max=100_000)] = None,
    devices: Annotated[int | None, typer.Option(metavar="N", min=0, max=2_500_000)] = None,
    side: Annotated[float | None, typer.Option(metavar="METRES", help="The floor's width.")] = None,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Write a made-up site to try things on."""
    from safewatt_model.generate import grid_site, papers_testbed, random_site
    from safewatt_model.site_file import site_as_json, site_as_toml

    if side is not None and not 0 < side <= 1e6:
        raise InputError("--side", "", f"must be over 0 and at most 1,000,000 m, not {side:g}")
    if layout is Layout.TESTBED:
        if chargers or side:
            raise InputError("testbed", "", "has its own size; leave out --chargers and --side")
        site = papers_testbed(devices, seed)
    else:
        make = random_site if layout is Layout.RANDOM else grid_site
        site = make(chargers or 25, devices, side, seed)
    if out is None:
        print(site_as_json(site) if as_json else site_as_toml(site), end="")
        return
    safewatt.save_site(site, out)
    written = {"file": str(out), "chargers": len(site.chargers), "devices": len(site.devices)}
    print(json.dumps(written) if as_json else f"Wrote {summary.title(site)} to {out}")


def _keep_inputs(output: Path | None, *inputs: Path | None) -> None:
    if output and output.exists() and any(each and output.samefile(each) for each in inputs):
        raise InputError(output, "", "is an input of this command; write to another file")


def _finish_run(site: "Site", run: "Run", as_json: bool, must_settle: bool) -> None:
    text = None
    if not as_json:
        with progress_line("Finding the optimum to compare with") as progress:
            text = summary.of_run(site, run, safewatt.plan(site, progress=progress).upper_bound)
    _finish(run, text, has_failed=must_settle and not run.settled)


def _finish(result: "Result", text: str | None, has_failed: bool = False) -> None:
    print(json.dumps(result.as_json()) if text is None else text)
    if has_failed or not result.safe:
        raise typer.Exit(EXIT_UNSAFE)
