"""The command that chooses where chargers go."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import safewatt
from safewatt.commands.common import AsJson, Seed, blaming, finish
from safewatt.commands.outputs import (
    WRITING_REPORT,
    ReportPath,
    check_output,
    open_report,
)
from safewatt.progress import progress_line
from safewatt.text import placements
from safewatt_model.inputs.errors import InputError

if TYPE_CHECKING:
    from safewatt import Site


def place(
    path: Annotated[
        Path, typer.Argument(metavar="FILE", help="A site, or a problem with a power budget.")
    ],
    chargers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="How many to place. Default: as the site has."),
    ] = None,
    grid: Annotated[
        int | None,
        typer.Option(metavar="G", min=1, max=200, help="Choose among the cells of a G x G grid."),
    ] = None,
    listed: Annotated[
        bool, typer.Option("--listed", help="Choose among the site's own chargers.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the new site, as .toml or .json.")
    ] = None,
    seed: Seed = 0,
    report_path: ReportPath = None,
    as_json: AsJson = False,
) -> None:
    """Choose where chargers go: under a site's exposure limit, or under a power budget."""
    from safewatt_papers.placement.problem import is_problem_file
    from safewatt_planner.placement import under_limit

    if is_problem_file(path):
        for flag, value in (("--chargers", chargers), ("--listed", listed), ("--out", out)):
            if value:
                raise InputError(path, "", f"is a problem with a budget, and {flag} needs a site")
        _place_under_budget(path, grid, seed, report_path, as_json)
        return
    if listed and grid:
        raise InputError("--listed", "", "cannot go with --grid")
    site = safewatt.load_site(path)
    check_output(out, path, site)
    report = open_report(report_path, path, site, out)
    with progress_line("Placing") as progress, blaming(path):
        found = under_limit.place(
            site,
            chargers or len(site.chargers),
            cells_across=grid,
            is_among_listed=listed,
            seed=seed,
            progress=progress,
        )
    if out and found.safe:
        safewatt.save_site(_moved(found.site, path, out), out)
    if report:
        from safewatt.pages.report.settings import of_placement

        with progress_line(WRITING_REPORT):
            report.write(of_placement(site, found, report.picture))
    finish(found, None if as_json else placements.of_placement(found, len(site.chargers), out))


def _moved(site: "Site", path: Path, out: Path) -> "Site":
    """Return a site from `path` whose floor plan can still be found from `out`."""
    if not site.floor_plan:
        return site
    image = path.parent.resolve() / site.floor_plan.image.replace("\\", "/")
    with suppress(ValueError):  # on another drive, it has no relative path
        image = Path(os.path.relpath(image, out.parent.resolve()))
    floor_plan = site.floor_plan.model_copy(update={"image": image.as_posix()})
    return site.model_copy(update={"floor_plan": floor_plan})


def _place_under_budget(
    path: Path, grid: int | None, seed: int, report_path: Path | None, as_json: bool
) -> None:
    from safewatt_papers.placement.allocation import allocate
    from safewatt_papers.placement.problem import load_problem

    problem = load_problem(path)
    report = open_report(report_path, path, None)
    with progress_line("Placing") as progress, blaming(path):
        found = allocate(problem, grid, seed, progress)
    if report:
        from safewatt.pages.report.budgets import of_allocation

        report.write(of_allocation(problem, found))
    print(json.dumps(found.as_json()) if as_json else placements.of_allocation(problem, found))
