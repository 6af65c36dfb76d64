"""The command that runs a folder of scenarios, as tests."""

# ruff: noqa: PT028 (`test` is a command, and none of pytest's)

import json
import time
from pathlib import Path
from typing import Annotated

import typer

import safewatt
from safewatt.commands.common import AsJson, Epsilon, SitePath, blaming
from safewatt.commands.outputs import check_output, strategy_file
from safewatt.commands.running import RunSeed, StrategyName
from safewatt.exit_codes import EXIT_UNSAFE
from safewatt.progress import progress_line
from safewatt.text import results, scenarios
from safewatt_model.inputs.errors import InputError

_SUFFIXES = (".toml", ".json")


def test(
    site_path: SitePath,
    paths: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="Folders of scenarios, or single ones.")
    ],
    seed: RunSeed = None,
    strategy: StrategyName = "heads",
    epsilon: Epsilon = None,
    junit: Annotated[
        Path | None, typer.Option(metavar="FILE.xml", help="Write the outcomes as JUnit XML.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run each scenario in a folder, and check what it expects."""
    from safewatt.junit import Case, write_junit
    from safewatt.running import run_in_virtual_time, setup_for
    from safewatt_planner.progress import headed

    site, files = safewatt.load_site(site_path), _scenario_files(paths, site_path)
    check_output(junit, site_path, site, *files, strategy_file(strategy))
    cases, outcomes = [], []
    with progress_line() as progress, blaming(site_path):
        setups = {
            file: setup_for(
                site,
                seed,
                safewatt.load_scenario(file),
                strategy,
                epsilon,
                headed(progress, file.name),
            )
            for file in files
        }
        for file, setup in setups.items():
            started_s, run = time.monotonic(), run_in_virtual_time(setup, None)
            text = results.of_run(run, run.course.optimum())
            cases.append(Case(str(file), time.monotonic() - started_s, run.problems, text))
            outcomes.append({"scenario": str(file), "seed": setup.seed} | run.as_json())
    if junit:
        write_junit(junit, site.name, cases)
    failed_count = sum(bool(case.problems) for case in cases)
    summary = {"runs": len(cases), "failed": failed_count, "scenarios": outcomes}
    print(json.dumps(summary) if as_json else scenarios.of_outcomes(site, outcomes))
    if failed_count:
        raise typer.Exit(EXIT_UNSAFE)


def _scenario_files(paths: list[Path], site_path: Path) -> list[Path]:
    """A folder gives its own files and its folders', less hidden ones, the site and its schema."""
    files = []
    for path in paths:
        found = [path]
        if path.is_dir():
            found = [
                each
                for each in sorted(path.rglob("*"))
                if each.suffix.lower() in _SUFFIXES and each.is_file()
                if not any(part.startswith(".") for part in each.relative_to(path).parts)
                if not (each.samefile(site_path) or each.name.endswith(".schema.json"))
            ]
        if not found:
            raise InputError(path, "", "holds no scenario, which is a .toml or a .json file")
        files += found
    return list(dict.fromkeys(files))
