"""Rerunning one paper, and saving what was found."""

from collections.abc import Callable
from dataclasses import asdict, astuple, dataclass, fields
from pathlib import Path
from typing import Any

from safewatt_model.inputs.errors import InputError, choose
from safewatt_model.inputs.files import replacing
from safewatt_model.inputs.tables.writing import write_csv
from safewatt_model.referee.result import RESULT_VERSION
from safewatt_papers.common.claims import Claim, Verdict
from safewatt_papers.common.figures import Figure, Sweep
from safewatt_papers.common.sweeps import AgentCheck, Experiment, RunAgents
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


@dataclass(frozen=True)
class Reproduction:
    paper: str
    runs: int
    unsafe: int  # answers that the referee could not prove safe
    claims: list[Claim]
    agents: list[AgentCheck]

    @property
    def has_limit(self) -> bool:
        """Whether the paper has an exposure limit for the referee to judge by."""
        return self.paper != "placement"

    @property
    def disagreements(self) -> list[AgentCheck]:
        return [each for each in self.agents if not each.agrees]

    @property
    def verdicts(self) -> dict[Verdict, int]:
        return {each: sum(claim.verdict == each for claim in self.claims) for each in Verdict}

    def as_json(self) -> dict[str, Any]:
        return {"version": RESULT_VERSION} | asdict(self) | {"verdicts": self.verdicts}


def reproduce(
    paper: str,
    runs: int,
    seed: int = 0,
    out: Path | None = None,
    progress: Progress | None = None,
    run_agents: RunAgents | None = None,
) -> Reproduction:
    """Run a paper's experiments. `out` gets its claims, each figure, and a page of them all."""
    run, experiment = choose("paper", paper, _PAPERS), Experiment(runs, seed, progress, run_agents)
    if out:
        _make_folder(out)  # now, so that a bad path does not cost the whole run
    run(experiment)
    found = Reproduction(paper, runs, experiment.unsafe_count, experiment.claims, experiment.checks)
    if out:
        _save(out, found, experiment.figures)
    return found


def _save(out: Path, found: Reproduction, figures: list[Figure]) -> None:
    from safewatt_papers.drawing import svg_of  # matplotlib is slow to load
    from safewatt_papers.page import page_of

    paper, drawn = found.paper, [(figure, svg_of(figure)) for figure in figures]
    with replacing(out / f"{paper}-claims.csv") as file:
        write_csv(file, [each.name for each in fields(Claim)], map(astuple, found.claims))
    for figure, svg in drawn:
        with replacing(out / f"{paper}-{figure.name}.svg") as file:
            file.write(svg)
        if isinstance(figure, Sweep):
            with replacing(out / f"{paper}-{figure.name}.csv") as file:
                rows = zip(figure.points, *figure.series.values(), strict=True)
                write_csv(file, [figure.varied, *figure.series], rows)
    with replacing(out / f"{paper}.html") as file:
        file.write(page_of(paper, found.runs, found.claims, found.agents, drawn))


def _make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(path, "", f"cannot be a folder ({error.strerror})".lower()) from None
