"""The command that reads a fleet's history."""

import os
import sys
import time
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from safewatt.commands.common import AsJson
from safewatt.commands.outputs import WRITING_REPORT, ReportPath
from safewatt.exit_codes import EXIT_UNSAFE
from safewatt.progress import progress_line
from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.files import check_writable, replacing

_TIME_HELP = "2031-05-17, 2031-05-17T22:00 or with a zone; or how long ago, as 12h or 7d."
_YEARS = range(1971, 9999)


def history(
    source: Annotated[
        Path, typer.Argument(metavar="DIR", help="A fleet's folder, or a copy of history.sqlite.")
    ],
    since: Annotated[str | None, typer.Option(metavar="T", help=_TIME_HELP)] = None,
    until: Annotated[str | None, typer.Option(metavar="T", help="Likewise. Default: now.")] = None,
    report_path: ReportPath = None,
    table_path: Annotated[
        Path | None, typer.Option("--csv", metavar="FILE", help="Write every event as a table.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show what a fleet did, who ordered it, and for what times the limit is proved."""
    from safewatt.text import histories
    from safewatt_broker.history import exports
    from safewatt_broker.history.reading import reading

    since_us, until_us = _microseconds("--since", since), _microseconds("--until", until)
    if since_us and since_us >= (until_us or time.time_ns() // 1000):
        raise InputError("--since", "", f"must be before {'--until' if until else 'now'}")
    _check_outputs(source, report_path, table_path)
    with reading(source, since_us, until_us) as span:
        if table_path:
            with progress_line("Writing the table"), replacing(table_path) as file:
                exports.write_table(span, file)
        if report_path:
            from safewatt.pages.report.file import ReportFile
            from safewatt.pages.report.histories import of_history

            with progress_line(WRITING_REPORT):
                ReportFile(report_path, None).write(of_history(span))
        if as_json:
            exports.write_json(span, sys.stdout)
        else:
            sys.stdout.writelines(histories.of_span(span, not (table_path or report_path)))
        if not span.safe:
            raise typer.Exit(EXIT_UNSAFE)


def _microseconds(option: str, text: str | None) -> int | None:
    """A time with no zone is in this machine's."""
    from safewatt_broker.history.words import microseconds
    from safewatt_model.inputs import units

    if text is None:
        return None
    when = None
    with suppress(ValueError):
        when = datetime.fromisoformat(text.strip())
    if when is None and text.strip()[-1:].isalpha():
        with suppress(ValueError, OverflowError, OSError):
            ago_s = abs(units.parse(text.removesuffix("ago"), units.DURATION))
            when = datetime.fromtimestamp(time.time() - ago_s).astimezone()
    if when is None or when.year not in _YEARS:
        raise InputError(option, "", f"{text!r:.60} is not a time. Give {_TIME_HELP}")
    return microseconds(when)


def _check_outputs(source: Path, *outputs: Path | None) -> None:
    from safewatt_broker.fleet.folder import FleetFolder

    folder = FleetFolder(source)
    inputs = [source] if source.is_file() else [folder.broker, folder.chargers]
    paths = [Path(os.path.realpath(each)) for each in outputs if each]
    for path in paths:
        if any(path.is_relative_to(os.path.realpath(each)) for each in inputs):
            raise InputError(path, "", "is among the fleet's own files; write to another place")
        if paths.count(path) > 1:
            raise InputError(path, "", "is another file of this command; give each its own")
    for each in filter(None, outputs):
        check_writable(each)
