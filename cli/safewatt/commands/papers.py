"""Commands that set the published algorithms beside ours, and beside their own claims."""

import json
from pathlib import Path
from typing import Annotated

import typer

import safewatt
from safewatt.commands.common import AsJson, Epsilon, Seed, SitePath
from safewatt.commands.outputs import WRITING_REPORT, ReportPath, open_report, strategy_file
from safewatt.exit_codes import EXIT_UNSAFE
from safewatt.progress import progress_line
from safewatt.text import papers


def compare(
    site_path: SitePath,
    epsilon: Epsilon = None,
    seed: Seed = 0,
    strategy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE.py:NAME", help="Add a strategy of your own. It may be repeated."
        ),
    ] = None,
    report_path: ReportPath = None,
    as_json: AsJson = False,
) -> None:
    """Run every method and strategy that fits a site, and list them in one table."""
    from safewatt import comparison
    from safewatt_model.field import Field

    site = safewatt.load_site(site_path)
    report = open_report(report_path, site_path, site, *map(strategy_file, strategy or ()))
    with progress_line("Comparing") as progress:
        found = comparison.compare(Field(site), epsilon, seed, progress, strategy or ())
    if report:
        from safewatt.pages.report.settings import of_comparison

        with progress_line(WRITING_REPORT):
            report.write(of_comparison(site, found, report.picture))
    print(json.dumps(found.as_json()) if as_json else papers.of_comparison(site, found))
    if not all(row.safe and not row.problems for row in found.methods):
        raise typer.Exit(EXIT_UNSAFE)


def reproduce(
    paper: Annotated[
        str, typer.Argument(metavar="PAPER", help="scp, scape, rose, rock or placement.")
    ],
    runs: Annotated[
        int, typer.Option(metavar="N", min=1, help="Random sites for each point. The papers: 100.")
    ] = 5,
    seed: Seed = 0,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write a page of the figures, and each apart."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Rerun a paper's experiments, and give each published figure a verdict."""
    from safewatt_papers import reproduction

    def run_agents(site: "safewatt.Site", strategy: str, epsilon: float) -> tuple[float, bool]:
        run = safewatt.simulate(site, seed=seed, strategy=strategy, epsilon=epsilon)
        return run.energy if run.tasks else run.utility, run.safe

    with progress_line() as progress:
        found = reproduction.reproduce(paper, runs, seed, out, progress, run_agents)
    print(json.dumps(found.as_json()) if as_json else papers.of_reproduction(found))
    if found.unsafe or found.disagreements:
        raise typer.Exit(EXIT_UNSAFE)
