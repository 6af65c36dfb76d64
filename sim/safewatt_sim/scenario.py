"""The scenario file: how long a run lasts, and how its network behaves."""

from os import PathLike
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, Strict, model_validator

from safewatt_model.schema import (
    Entry,
    MisplacedError,
    Number,
    check_version,
    read_document,
    validate,
)

SCENARIO_VERSION = 1

Probability = Annotated[Number, Field(ge=0, le=1)]
Milliseconds = Annotated[Number, Field(ge=0, le=3_600_000)]
Seconds = Annotated[Number, Field(ge=0, le=1_000_000)]


class NetworkConditions(Entry):
    """Each is drawn afresh for each delivery, so messages overtake one another."""

    latency_ms: tuple[Milliseconds, Milliseconds] = (5, 50)
    loss: Probability = 0.0
    duplicate: Probability = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.latency_ms[0] > self.latency_ms[1]:
            raise MisplacedError(("latency_ms",), "must be [least, most]")
        return self


class Scenario(Entry):
    """With no `until_s`, a run ends when the fleet has settled."""

    version: Annotated[int, Strict(), Field(ge=1)] = SCENARIO_VERSION
    until_s: Seconds | None = None
    network: NetworkConditions = NetworkConditions()


def load_scenario(path: str | PathLike[str]) -> Scenario:
    """Read a TOML or JSON scenario file. Raises InputError."""
    path = Path(path)
    document = read_document(path)
    check_version(path, document, SCENARIO_VERSION)
    return validate(Scenario, document, path)
