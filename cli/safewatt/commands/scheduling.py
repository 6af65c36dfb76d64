"""The command that plans charging tasks over time."""

import json
from typing import Annotated

import typer

import safewatt
from safewatt.commands.common import AsJson, Epsilon, SitePath, blaming
from safewatt.commands.outputs import WRITING_REPORT, ReportPath, open_report
from safewatt.exit_codes import EXIT_UNSAFE
from safewatt.progress import progress_line
from safewatt.text import results


def schedule(
    site_path: SitePath,
    method: Annotated[str, typer.Option(metavar="NAME", help="optimal or rock.")] = "optimal",
    energy: Annotated[
        float | None,
        typer.Option(metavar="TOTAL", help="Find the shortest time to this. Default: the most."),
    ] = None,
    epsilon: Epsilon = None,
    report_path: ReportPath = None,
    as_json: AsJson = False,
) -> None:
    """Plan rounds of power that get devices their energy by their deadlines."""
    from safewatt.scheduling import schedule_by
    from safewatt_model.field import Field

    site = safewatt.load_site(site_path)
    report = open_report(report_path, site_path, site)
    with progress_line("Scheduling") as progress, blaming(site_path):
        found = schedule_by(method, Field(site), energy, epsilon, progress)
    if report:
        from safewatt.pages.report.schedules import of_schedule

        with progress_line(WRITING_REPORT) as progress:
            report.write(of_schedule(site, found, method, report.picture, progress))
    print(json.dumps(found.as_json()) if as_json else results.of_schedule(site, found))
    if not found.safe:
        raise typer.Exit(EXIT_UNSAFE)
