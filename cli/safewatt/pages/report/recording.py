"""`sim --report`: keeping a run's trace until its report is written."""

import shutil
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from safewatt.pages.report.file import ReportFile
from safewatt.pages.report.runs import of_run
from safewatt.pages.report.traces import replay_of
from safewatt.running import optimum_of
from safewatt_model.inputs.files import replacing
from safewatt_model.site import Site
from safewatt_planner.progress import Progress
from safewatt_sim.fleet.results import Run
from safewatt_sim.scenarios.file import Scenario


def run_and_report(
    simulate: Callable[..., Run],
    site: Site,
    scenario: Scenario,
    trace: Path | None,
    report: ReportFile,
    progress: Progress | None,
) -> tuple[Run, float | None]:
    """Return the run and its optimum. Its trace is our own, since the user's may be a pipe."""
    with TemporaryDirectory(prefix="safewatt-") as folder:
        run = simulate(trace=(own := Path(folder, "trace.jsonl")))
        with own.open(encoding="utf-8") as lines:
            if trace:
                with replacing(trace) as file:
                    shutil.copyfileobj(lines, file)
                lines.seek(0)
            replay = replay_of(site, scenario, run, lines, report.picture, progress)
    upper_bound = optimum_of(run, progress)
    report.write(of_run(site, run, replay, upper_bound, must_settle=scenario.until_s is None))
    return run, upper_bound
