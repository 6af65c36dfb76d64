"""The files that commands write. All that would stop one is found before the work."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.files import check_writable

if TYPE_CHECKING:
    from safewatt import Site
    from safewatt.pages.report.file import ReportFile

WRITING_REPORT = "Writing the report"
_PLOT_SUFFIXES = (".png", ".svg", ".pdf")

ReportPath = Annotated[
    Path | None,
    typer.Option("--report", metavar="FILE.html", help="Write a page with a map, to open offline."),
]


def strategy_file(strategy: str) -> Path | None:
    """Return the file that a user's strategy is in, which no output may replace."""
    where = strategy.rpartition(":")[0]
    return Path(where) if where.lower().endswith(".py") else None


def check_plot(path: Path | None) -> None:
    if path and path.suffix.lower() not in _PLOT_SUFFIXES:
        raise InputError(path, "", f"--plot must end in one of {', '.join(_PLOT_SUFFIXES)}")


def keep_inputs(output: Path | None, *inputs: Path | None) -> None:
    present = [each for each in inputs if each and os.path.exists(each)]
    if output and os.path.exists(output) and any(map(output.samefile, present)):
        raise InputError(output, "", "is an input of this command; write to another file")


def check_output(
    path: Path | None, site_path: Path, site: "Site | None", *inputs: Path | None
) -> None:
    """Refuse a file that cannot be written, or that is the site, a part of it, or in `inputs`."""
    if path:
        check_writable(path)
    if path and path.is_file():
        from safewatt.pages.map.data import floor_plan_path

        image = floor_plan_path(site, site_path) if site else None
        keep_inputs(path, site_path, image, *_tables(site_path), *inputs)


def open_report(
    path: Path | None, site_path: Path, site: "Site | None", *other_files: Path | None
) -> "ReportFile | None":
    """Do as `check_output`. `other_files` may be outputs too, which do not exist yet."""
    if path is None:
        return None
    from safewatt.pages.map.data import floor_picture
    from safewatt.pages.report.file import ReportFile
    from safewatt_model.inputs.tables.reading import file_and_sheet

    check_output(path, site_path, site)
    for other in filter(None, other_files):
        if os.path.realpath(file_and_sheet(other)[0]) == os.path.realpath(path):
            raise InputError(path, "", "is another file of this command; give the report its own")
    return ReportFile(path, floor_picture(site, site_path) if site else None)


def _tables(site_path: Path) -> list[Path]:
    from safewatt_model.inputs.schema import read_document
    from safewatt_model.inputs.tables.reading import file_and_sheet
    from safewatt_model.site.file import LAYOUTS

    document = read_document(site_path) if site_path.is_file() else {}
    names = [document.get(key) for key in (*LAYOUTS, "candidates")]
    models = document.get("models")
    for model in models.values() if isinstance(models, dict) else ():
        names += [model.get("harvester"), (model.get("antenna") or {}).get("file")]
    paths = [site_path.parent / name.replace("\\", "/") for name in names if isinstance(name, str)]
    return [file_and_sheet(path)[0] for path in paths]
