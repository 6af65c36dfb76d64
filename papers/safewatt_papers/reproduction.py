"""Rerunning one paper, and saving what was found."""

from collections.abc import Callable
from dataclasses import asdict, astuple, dataclass
from pathlib import Path
from typing import Any, TextIO

from safewatt_model.inputs.errors import InputError, choose
from safewatt_model.inputs.files import replacing
from safewatt_model.inputs.tables.writing import write_csv
from safewatt_model.referee.result import RESULT_VERSION
from safewatt_papers.common.sweeps import Claim, Experiment, Sweep
from safewatt_papers.placement import experiments as placement
from safewatt_papers.rock import experiments as rock
from safewatt_papers.rose import experiments as rose
from safewatt_papers.scape import experiments as scape
from safewatt_papers.scp import experiments as scp
from safewatt_planner.progress import Progress

_PAPERS: dict[str, Callable[[Experiment], None]] = {
    "scp": scp.run,
    "scape": scape.run,
    "rose": rose.run,
    "rock": rock.run,
    "placement": placement.run,
}
_MARKERS = "osD^vP"
_WIDE_RANGE = 50  # points that span this factor go on a logarithmic axis


@dataclass(frozen=True)
class Reproduction:
    paper: str
    runs: int
    unsafe: int  # answers that the referee could not prove safe
    claims: list[Claim]

    @property
    def has_limit(self) -> bool:
        """Whether the paper has an exposure limit for the referee to judge by."""
        return self.paper != "placement"

    def as_json(self) -> dict[str, Any]:
        return {"version": RESULT_VERSION} | asdict(self)


def reproduce(
    paper: str, runs: int, seed: int = 0, out: Path | None = None, progress: Progress | None = None
) -> Reproduction:
    """Run a paper's experiments. `out` gets its claims, and a table and a plot of each sweep."""
    run, experiment = choose("paper", paper, _PAPERS), Experiment(runs, seed, progress)
    if out:
        _make_folder(out)  # now, so that a bad path does not cost the whole run
    run(experiment)
    if out:
        with replacing(out / f"{paper}-claims.csv") as file:
            write_csv(file, ["claim", "published", "measured"], map(astuple, experiment.claims))
        for sweep in experiment.sweeps:
            with replacing(out / f"{paper}-{sweep.name}.csv") as file:
                rows = zip(sweep.points, *sweep.series.values(), strict=True)
                write_csv(file, [sweep.varied, *sweep.series], rows)
            with replacing(out / f"{paper}-{sweep.name}.svg") as file:
                _plot(file, f"{paper.upper()}: {sweep.name}", sweep)
    return Reproduction(paper, runs, experiment.unsafe_count, experiment.claims)


def _make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(path, "", f"cannot be a folder ({error.strerror})".lower()) from None


def _plot(file: TextIO, title: str, sweep: Sweep) -> None:
    from matplotlib.figure import Figure  # slow to load, and only wanted here

    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.add_subplot(title=title, xlabel=sweep.varied, ylabel=sweep.measured)
    for marker, (method, values) in zip(_MARKERS, sweep.series.items(), strict=False):
        axes.plot(sweep.points, values, marker=marker, label=method)
    if sweep.points[-1] >= _WIDE_RANGE * sweep.points[0]:
        axes.set_xscale("log")
    axes.set_ylim(bottom=0)
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(file, format="svg", metadata={"Date": None})
