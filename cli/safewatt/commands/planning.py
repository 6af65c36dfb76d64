"""Commands that see the whole site at once."""

from pathlib import Path
from typing import Annotated

import typer

import safewatt
from safewatt.commands.common import AsJson, Epsilon, SitePath, blaming, finish
from safewatt.commands.outputs import WRITING_REPORT, ReportPath, open_report
from safewatt.progress import progress_line
from safewatt.text import results


def check(
    site_path: SitePath,
    power: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A saved result or an id,power table. Default: all full."
        ),
    ] = None,
    report_path: ReportPath = None,
    as_json: AsJson = False,
) -> None:
    """Prove a setting safe, or name the spot where it is not."""
    from safewatt_model.referee.power_file import load_power

    site = safewatt.load_site(site_path)
    report = open_report(report_path, site_path, site, power)
    with progress_line("Proving"):
        result = safewatt.check(site, load_power(power, site) if power else None)
    if report:
        from safewatt.pages.report.settings import of_check

        with progress_line(WRITING_REPORT):
            report.write(of_check(site, result, report.picture))
    finish(result, None if as_json else results.of_result(site, result))


def plan(
    site_path: SitePath,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="optimal, scp, scape or rose.")
    ] = "optimal",
    epsilon: Epsilon = None,
    report_path: ReportPath = None,
    as_json: AsJson = False,
) -> None:
    """Find the best safe setting, seeing the whole site at once."""
    site = safewatt.load_site(site_path)
    report = open_report(report_path, site_path, site)
    with progress_line("Planning") as progress, blaming(site_path):
        result = safewatt.plan(site, method=method, epsilon=epsilon, progress=progress)
    if report:
        from safewatt.pages.report.settings import of_plan

        with progress_line(WRITING_REPORT):
            report.write(of_plan(site, result, method, report.picture))
    finish(result, None if as_json else results.of_result(site, result, result.upper_bound))
