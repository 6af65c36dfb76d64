"""Options and endings that commands share."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from safewatt.main import EXIT_UNSAFE
from safewatt_model.errors import InputError

if TYPE_CHECKING:
    from safewatt import Result, Site
    from safewatt.pages.report.file import ReportFile

WRITING_REPORT = "Writing the report"

SitePath = Annotated[Path, typer.Argument(metavar="SITE", help="A TOML or JSON site file.")]
FleetPath = Annotated[Path, typer.Argument(metavar="DIR", help="A provisioned fleet's folder.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same outcome.")]
ReportPath = Annotated[
    Path | None,
    typer.Option("--report", metavar="FILE.html", help="Write a page with a map, to open offline."),
]
Epsilon = Annotated[
    float | None,
    typer.Option(metavar="E", help="The error that a paper's method allows. Default: the paper's."),
]


@contextmanager
def blaming(site_path: Path) -> Iterator[None]:
    """Add the file to an error about a place in a site, which no longer knows where it is from."""
    try:
        yield
    except InputError as error:
        if error.source or not error.place:
            raise
        raise InputError(site_path, error.place, error.cause) from None


def keep_inputs(output: Path | None, *inputs: Path | None) -> None:
    present = [each for each in inputs if each and os.path.exists(each)]
    if output and os.path.exists(output) and any(map(output.samefile, present)):
        raise InputError(output, "", "is an input of this command; write to another file")


def open_report(
    path: Path | None, site_path: Path, site: "Site | None", *other_files: Path | None
) -> "ReportFile | None":
    """Find all that would stop a report, before the work. It may replace none of `other_files`."""
    if path is None:
        return None
    from safewatt.pages.map.data import floor_picture, floor_plan_path
    from safewatt.pages.report.file import ReportFile, check_writable
    from safewatt_model.tables.reading import file_and_sheet

    check_writable(path)
    if path.is_file():
        image = floor_plan_path(site, site_path) if site else None
        keep_inputs(path, site_path, image, *_tables(site_path))
    for other in filter(None, other_files):
        if os.path.realpath(file_and_sheet(other)[0]) == os.path.realpath(path):
            raise InputError(path, "", "is another file of this command; give the report its own")
    return ReportFile(path, floor_picture(site, site_path) if site else None)


def _tables(site_path: Path) -> list[Path]:
    from safewatt_model.schema import read_document
    from safewatt_model.tables.reading import file_and_sheet

    document = read_document(site_path) if site_path.is_file() else {}
    names = [document.get(key) for key in ("chargers", "devices", "zones", "candidates")]
    paths = [site_path.parent / name.replace("\\", "/") for name in names if isinstance(name, str)]
    return [file_and_sheet(path)[0] for path in paths]


def finish(result: "Result", text: str | None, has_failed: bool = False) -> None:
    print(json.dumps(result.as_json()) if text is None else text)
    if has_failed or not result.safe:
        raise typer.Exit(EXIT_UNSAFE)
