"""A report's file: checked before the work, and written after it."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from safewatt.pages.report.content import Report
from safewatt.pages.report.page import page
from safewatt_model.files import replacing


class _AbandonedError(Exception):
    pass


@dataclass(frozen=True)
class ReportFile:
    path: Path
    picture: str | None  # of the site's floor plan

    def write(self, report: Report) -> None:
        html = page(report)
        with replacing(self.path) as file:
            file.write(html)


def check_writable(path: Path) -> None:
    """Raise InputError as writing would, and leave nothing behind."""
    if path.is_fifo():  # its reader would take our closing it for the end
        return
    with suppress(_AbandonedError), replacing(path):
        raise _AbandonedError
