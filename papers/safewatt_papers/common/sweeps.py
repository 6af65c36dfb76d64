"""Sweeps over random sites, and what is read from them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from safewatt_model.field import Field, Floats
from safewatt_model.referee.result import judge_array
from safewatt_model.site import Charger, Device, Limit, Model, Site
from safewatt_papers.common.claims import Claim
from safewatt_papers.common.figures import Figure, Sweep
from safewatt_planner.progress import Progress, counted

Measures = dict[str, float]  # a figure for each method
# From a site, a strategy and an epsilon, to what the agents deliver and whether they were safe.
RunAgents = Callable[[Site, str, float], tuple[float, bool]]

# Agents aim 0.2% under the limit, and start a timetable a few seconds late.
_AGREEMENT = 0.01


@dataclass(frozen=True)
class AgentCheck:
    """One point of a sweep, as worked out in one place and as agents deliver it."""

    point: str
    planned: float
    delivered: float
    agrees: bool


class Experiment:
    """Runs sweeps, and has the referee judge every answer in them."""

    def __init__(
        self,
        runs: int,
        seed: int,
        progress: Progress | None = None,
        run_agents: RunAgents | None = None,
    ) -> None:
        self.runs = runs
        self.first_seed = f"{seed} 0"
        self.figures: list[Figure] = []
        self.claims: list[Claim] = []
        self.checks: list[AgentCheck] = []
        self.unsafe_count = 0
        self._seed = seed
        self._progress = progress
        self._run_agents = run_agents

    def sweep(
        self,
        name: str,
        paper_figure: str,
        varied: str,
        points: Sequence[float],
        measure: Callable[[float, str], Measures],
        measured: str = "Utility",
        is_random: bool = True,
    ) -> Sweep:
        """Call `measure` with each point and each run's seed. All points share their seeds."""
        runs, found = self.runs if is_random else 1, []
        for run in range(runs):
            label = f"Sweep of {name}: run {run + 1} of {runs}, point"
            seed = f"{self._seed} {run}"
            found.append([measure(each, seed) for each in counted(points, self._progress, label)])
        series = {
            method: np.mean([[point[method] for point in run] for run in found], axis=0)
            for method in found[0][0]
        }
        self.figures.append(sweep := Sweep(name, paper_figure, varied, measured, points, series))
        return sweep

    def utilities(self, field: Field, answers: Mapping[str, Floats]) -> Measures:
        results = {method: judge_array(field, power) for method, power in answers.items()}
        self.unsafe_count += sum(not result.safe for result in results.values())
        return {method: result.utility for method, result in results.items()}

    def check_agents(
        self, point: str, field: Field, strategy: str, epsilon: float, planned: float
    ) -> None:
        """Have a fleet deliver what a sweep has only worked out."""
        if not self._run_agents:
            return
        if self._progress:
            self._progress(f"Running agents: {point}")
        delivered, is_safe = self._run_agents(field.site, strategy, epsilon)
        self.unsafe_count += not is_safe
        agrees = abs(delivered - planned) <= _AGREEMENT * planned
        self.checks.append(AgentCheck(point, planned, delivered, agrees))


def chance_for(seed: str, purpose: str) -> np.random.Generator:
    """Return a stream for one purpose, so that more chargers leave the devices where they were."""
    return np.random.default_rng(list(f"{seed} {purpose}".encode()))


def scattered(seed: str, purpose: str, count: float, side_m: float) -> Floats:
    return chance_for(seed, purpose).uniform(0, side_m, (int(count), 2))


def field_of(
    limit: Limit, model: Model, chargers: Floats, devices: Floats, weight: float = 1.0
) -> Field:
    site = Site(
        limit=limit,
        models={"default": model},
        chargers=tuple(Charger(id=f"c{n}", x=x, y=y) for n, (x, y) in enumerate(chargers.tolist())),
        devices=tuple(
            Device(id=f"d{n}", x=x, y=y, weight=weight) for n, (x, y) in enumerate(devices.tolist())
        ),
    )
    return Field(site)
