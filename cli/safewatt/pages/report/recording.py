"""A run's report, from what the run has kept."""

from dataclasses import replace

from safewatt.pages.base.document import as_text
from safewatt.pages.report.content import Report
from safewatt.pages.report.runs import of_run
from safewatt.pages.report.timeline import timeline_of
from safewatt.pages.report.traces import replay_of
from safewatt_planner.progress import Progress
from safewatt_sim.fleet.results import Run


def report_on(run: Run, picture: str | None, progress: Progress | None) -> Report:
    replay, optimum = replay_of(run, picture, progress), run.course.optimum(progress=progress)
    return replace(of_run(run, replay, optimum), timeline=timeline_of(run))


def framed(page: str) -> str:
    """Return markup that shows a page within a notebook, which the page cannot reach."""
    frame = 'title="Report" sandbox="allow-scripts" style="width: 100%; height: 720px; border: 0"'
    return f'<iframe {frame} srcdoc="{as_text(page)}"></iframe>'
