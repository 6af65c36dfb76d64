"""A problem file: a power budget, a kind of charger, candidate places and devices."""

import math
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, Strict, field_validator, model_validator

from safewatt_model.inputs.loading import load_with_tables
from safewatt_model.inputs.schema import (
    Entry,
    MisplacedError,
    Name,
    Number,
    read_document,
)
from safewatt_model.inputs.tables import Layout
from safewatt_model.site import MAX_STEPS, Metres

PROBLEM_VERSION = 1

Amount = Annotated[Number, Field(ge=1e-30, le=1e30)]
Length = Annotated[Number, Field(ge=0.001, le=1_000_000)]
Waypoint = tuple[Metres, Metres, Annotated[Number, Field(ge=0, le=1e12)]]  # x, y and seconds

_LAYOUTS = {
    "candidates": Layout(("id", "x", "y", "level"), ("x", "y"), ("id", "x", "y", "level")),
    "devices": Layout(("id", "x", "y", "demand"), ("x", "y"), ("id", "x", "y", "demand")),
}


class ChargerKind(Entry):
    """At level h it emits h * step_power, of which alpha / (d + beta)^2 arrives at distance d."""

    alpha: Amount
    beta: Length
    step_power: Amount
    top_level: Annotated[int, Strict(), Field(ge=1, le=MAX_STEPS)]
    sensitivity: Amount  # a device gets nothing from a charger that gives it less

    def range_m(self, level: int) -> float:
        return math.sqrt(self.alpha * level * self.step_power / self.sensitivity) - self.beta

    def steps_in(self, power: float) -> int:
        """Return how many steps `power` pays for, such that 0.3 pays for three of 0.1."""
        return math.floor(power / self.step_power + 1e-9)


class Candidate(Entry):
    """A place that could take a charger."""

    id: Name
    x: Metres
    y: Metres
    level: Annotated[Number, Field(ge=0, multiple_of=1)] = 0  # before a reconfiguration


class Consumer(Entry):
    """A device that can use `demand` of power. It stays at x and y, or follows a path."""

    id: Name
    demand: Amount
    x: Metres | None = None
    y: Metres | None = None
    path: tuple[Waypoint, ...] | None = None

    @field_validator("path")
    @classmethod
    def _check_times(cls, path: tuple[Waypoint, ...] | None) -> tuple[Waypoint, ...] | None:
        if path is not None and len(path) < 2:
            raise ValueError("needs two waypoints or more, each [x, y, seconds]")
        for index, (earlier, later) in enumerate(pairwise(path or ()), 1):
            if later[2] <= earlier[2]:
                raise MisplacedError((index,), f"{later[2]:g} s is not after {earlier[2]:g} s")
        return path

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("x", "y"):
            if self.path and getattr(self, key) is not None:
                raise MisplacedError((key,), "cannot go with a path")
            if not self.path and getattr(self, key) is None:
                raise MisplacedError((key,), "is missing; a device needs x and y, or a path")
        return self


class Problem(Entry):
    """All that a problem file says."""

    version: Annotated[int, Strict(), Field(ge=1)] = PROBLEM_VERSION
    name: Name = "problem"
    budget: Annotated[Number, Field(le=1e30)]
    max_change: Annotated[Number, Field(ge=0, le=1e30)] | None = None
    precision: Length = 1.0
    area: tuple[tuple[Metres, Metres], tuple[Metres, Metres]] | None = None
    charger: ChargerKind
    candidates: tuple[Candidate, ...] = ()
    devices: tuple[Consumer, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.budget < 0 or not self.charger.steps_in(self.budget):
            least = self.charger.step_power
            cause = f"{self.budget:g} is under one charger's least power, {least:g}"
            raise MisplacedError(("budget",), cause)
        if not self.devices:
            raise MisplacedError(("devices",), "there are no devices to place chargers for")
        if self.area and self.candidates:
            raise MisplacedError(("area",), "is for a grid, and cannot go with candidates")
        for key in _LAYOUTS:
            first_use: dict[str, int] = {}
            for index, entry in enumerate(getattr(self, key)):
                if first_use.setdefault(entry.id, index) != index:
                    raise MisplacedError((key, index, "id"), f"the id {entry.id!r} is repeated")
        self._check_present_levels()
        return self

    def _check_present_levels(self) -> None:
        for index, candidate in enumerate(self.candidates):
            if candidate.level > self.charger.top_level:
                cause = f"{candidate.level:g} is over the top level, {self.charger.top_level}"
                raise MisplacedError(("candidates", index, "level"), cause)
        if self.max_change is None:
            return
        if not self.candidates:
            raise MisplacedError(("max_change",), "needs candidates, with their present levels")
        steps = sum(candidate.level for candidate in self.candidates)
        if steps > self.charger.steps_in(self.budget):
            cause = f"is under the {steps * self.charger.step_power:g} that the present levels use"
            raise MisplacedError(("budget",), cause)


def is_problem_file(path: Path) -> bool:
    """Tell a problem from a site, by the two keys that it needs and that no site has."""
    keys = read_document(path).keys()
    return "models" not in keys and bool(keys & {"budget", "charger"})


def load_problem(path: Path) -> Problem:
    """Read a TOML or JSON problem file and the tables that it names. Raises InputError."""
    return load_with_tables(Problem, path, PROBLEM_VERSION, _LAYOUTS)
