"""The commands. Each imports what it needs late, to keep `--help` quick."""

from typing import Annotated

import typer

from safewatt.commands import (
    calibrating,
    deploying,
    generate,
    operating,
    papers,
    placing,
    planning,
    running,
    scheduling,
    starting,
    testing,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

for command in (
    *(starting.init, starting.schema),
    *(running.sim, running.up, planning.check, planning.plan, generate.generate),
    *(scheduling.schedule, placing.place, calibrating.calibrate),
    *(testing.campaign, testing.explore, papers.compare, papers.reproduce),
    *(deploying.provision, deploying.broker, deploying.agent, deploying.flash),
    *(operating.status, operating.stop, operating.resume, operating.update, operating.retire),
    *(operating.live, operating.home_assistant),
):
    app.command()(command)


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
