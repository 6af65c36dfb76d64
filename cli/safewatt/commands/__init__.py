"""The commands. Each imports what it needs late, to keep `--help` quick."""

from collections.abc import Callable
from itertools import chain
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from safewatt.commands import (
    antennas,
    boards,
    calibrating,
    deploying,
    generate,
    history,
    operating,
    papers,
    placing,
    planning,
    rehearsing,
    running,
    scenarios,
    scheduling,
    starting,
    testing,
)

_JOBS: dict[str, list[Callable[..., None]]] = {
    "Describe a site": [
        starting.init,
        calibrating.calibrate,
        antennas.antenna,
        generate.generate,
        starting.schema,
    ],
    "Plan it": [planning.check, planning.plan, placing.place, scheduling.schedule],
    "Simulate and test a fleet": [
        running.sim,
        running.up,
        scenarios.test,
        testing.campaign,
        testing.explore,
    ],
    "Deploy": [
        *(deploying.provision, rehearsing.rehearse, deploying.broker, deploying.agent),
        *(boards.flash, boards.freeze),
    ],
    "Operate": [
        *(operating.status, operating.stop, operating.resume, operating.update, operating.retire),
        *(history.history, operating.live, operating.home_assistant),
    ],
    "The papers": [papers.compare, papers.reproduce],
}


class _ByJob(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for job, functions in _JOBS.items():
            names = [function.__name__.replace("_", "-") for function in functions]
            with formatter.section(job):
                formatter.write_dl([(n.ljust(width), self._summary(n)) for n in names])

    def _summary(self, name: str) -> str:
        return (self.commands[name].help or "").split("\n")[0].partition(". ")[0].rstrip(".")


app = typer.Typer(
    cls=_ByJob,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in chain(*_JOBS.values()):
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

    Exit 0: done and safe. Exit 1: unsafe, or not proved. Exit 2: bad input.
    """
