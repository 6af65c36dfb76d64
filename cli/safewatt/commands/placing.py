"""The command that chooses where chargers go."""

import json
from pathlib import Path
from typing import Annotated

import typer

import safewatt
from safewatt.commands.common import AsJson, Seed, blaming, finish, keep_inputs
from safewatt.progress import progress_line
from safewatt.text import placements
from safewatt_model.errors import InputError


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
    as_json: AsJson = False,
) -> None:
    """Choose where chargers go: under a site's exposure limit, or under a power budget."""
    from safewatt_planner.placement import under_limit
    from safewatt_planner.placement.published.problem import is_problem_file

    if is_problem_file(path):
        for flag, value in (("--chargers", chargers), ("--listed", listed), ("--out", out)):
            if value:
                raise InputError(path, "", f"is a problem with a budget, and {flag} needs a site")
        _place_under_budget(path, grid, seed, as_json)
        return
    if listed and grid:
        raise InputError("--listed", "", "cannot go with --grid")
    site = safewatt.load_site(path)
    keep_inputs(out, path)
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
        safewatt.save_site(found.site, out)
    finish(found, None if as_json else placements.of_placement(found, len(site.chargers), out))


def _place_under_budget(path: Path, grid: int | None, seed: int, as_json: bool) -> None:
    from safewatt_planner.placement.published.allocation import allocate
    from safewatt_planner.placement.published.problem import load_problem

    problem = load_problem(path)
    with progress_line("Placing"), blaming(path):
        found = allocate(problem, grid, seed)
    print(json.dumps(found.as_json()) if as_json else placements.of_allocation(problem, found))
