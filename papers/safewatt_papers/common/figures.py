"""What experiments leave to be drawn. `paper_figure` is its number in the paper."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from safewatt_model.field import Field, Floats, Indices


class Mark(NamedTuple):
    """Where the paper's text puts a method's curve, or some points of it."""

    method: str
    points: Sequence[float]
    values: Sequence[float]


@dataclass(frozen=True)
class Sweep:
    """For each method, its mean over the runs at each of `points`."""

    name: str
    paper_figure: str
    varied: str
    measured: str
    points: Sequence[float]
    series: dict[str, Floats]
    marks: list[Mark] = field(default_factory=list)

    def at(self, point: float, method: str) -> float:
        return float(self.series[method][self.points.index(point)])

    def over(self, method: str, other: str) -> Floats:
        """Return at each point by what percentage `method` is above `other`."""
        return 100 * (self.series[method] / self.series[other] - 1)

    def under(self, method: str, other: str) -> Floats:
        """Return at each point by what percentage `method` is below `other`."""
        return -self.over(method, other)

    def mark(self, method: str, published: float, point: float | None = None) -> None:
        """Mark a published value, at one point or else at all."""
        points = self.points if point is None else [point]
        self.marks.append(Mark(method, points, [published] * len(points)))

    def mark_ratio(self, method: str, published: float, other: str) -> None:
        """Mark where `method` would lie, were it a published multiple of our `other`."""
        self.marks.append(Mark(method, self.points, (published * self.series[other]).tolist()))


@dataclass(frozen=True)
class ExposureMap:
    name: str
    paper_figure: str
    field: Field
    power: Floats
    published_peak: float


class Panel(NamedTuple):
    """Chargers with their reach, among devices. A device with several stays is drawn as a path."""

    title: str
    side_m: float
    places: Floats
    ranges_m: Floats  # 0 for a place with no charger
    stays: Floats
    devices: Indices  # of each stay


@dataclass(frozen=True)
class Layouts:
    name: str
    paper_figure: str
    panels: list[Panel]


Figure = Sweep | ExposureMap | Layouts
