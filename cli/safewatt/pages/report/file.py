"""Where a report goes."""

from dataclasses import dataclass
from pathlib import Path

from safewatt.pages.report.content import Report
from safewatt.pages.report.page import page
from safewatt_model.inputs.files import replacing


@dataclass(frozen=True)
class ReportFile:
    path: Path
    picture: str | None  # of the site's floor plan

    def write(self, report: Report) -> None:
        html = page(report)
        with replacing(self.path) as file:
            file.write(html)
