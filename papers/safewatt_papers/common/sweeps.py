"""Sweeps over random sites, and the claims that are read from them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from safewatt_model.field import Field, Floats
from safewatt_model.referee.result import judge_array
from safewatt_model.site import Charger, Device, Limit, Model, Site
from safewatt_planner.progress import Progress, counted

Readings = dict[str, float]  # a figure for each method


@dataclass(frozen=True)
class Claim:
    claim: str
    published: float
    measured: float


@dataclass(frozen=True)
class Sweep:
    """For each method, its mean over the runs at each of `points`."""

    name: str
    varied: str
    measured: str
    points: Sequence[float]
    series: dict[str, Floats]

    def at(self, point: float, method: str) -> float:
        return float(self.series[method][self.points.index(point)])

    def over(self, method: str, other: str) -> Floats:
        """Return at each point by what percentage `method` is above `other`."""
        return 100 * (self.series[method] / self.series[other] - 1)

    def under(self, method: str, other: str) -> Floats:
        """Return at each point by what percentage `method` is below `other`."""
        return -self.over(method, other)


class Experiment:
    """Runs sweeps, and has the referee judge every answer in them."""

    def __init__(self, runs: int, seed: int, progress: Progress | None = None) -> None:
        self.runs = runs
        self.sweeps: list[Sweep] = []
        self.claims: list[Claim] = []
        self.unsafe_count = 0
        self._seed = seed
        self._progress = progress

    def sweep(
        self,
        name: str,
        varied: str,
        points: Sequence[float],
        measure: Callable[[float, str], Readings],
        measured: str = "Utility",
        is_random: bool = True,
    ) -> Sweep:
        """Call `measure` with each point and each run's seed. All points share their seeds."""
        runs, readings = self.runs if is_random else 1, []
        for run in range(runs):
            label = f"Sweep of {name}: run {run + 1} of {runs}, point"
            seed = f"{self._seed} {run}"
            readings.append(
                [measure(each, seed) for each in counted(points, self._progress, label)]
            )
        series = {
            method: np.mean([[point[method] for point in run] for run in readings], axis=0)
            for method in readings[0][0]
        }
        self.sweeps.append(Sweep(name, varied, measured, points, series))
        return self.sweeps[-1]

    def utilities(self, field: Field, answers: Mapping[str, Floats]) -> Readings:
        results = {method: judge_array(field, power) for method, power in answers.items()}
        self.unsafe_count += sum(not result.safe for result in results.values())
        return {method: result.utility for method, result in results.items()}

    def claim(self, claim: str, published: float, measured: float) -> None:
        self.claims.append(Claim(claim, published, float(f"{measured:.4g}") + 0.0))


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
