"""What a run leaves behind: its trace, and its result."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any, TextIO

from safewatt_model.referee.result import Result
from safewatt_model.referee.runs import Breach
from safewatt_model.site import Site
from safewatt_model.tasks import Outcome

TRACE_VERSION = 1


@dataclass(frozen=True)
class Run(Result):
    """The setting at the end of a run, and how it came about. `safe` covers the whole run."""

    settled: bool
    settled_s: float  # the time of the last change of power
    duration_s: float
    worst_peak: float  # a proved upper bound on exposure, at any point and instant
    breach: Breach | None
    unconfirmed: list[str]  # the chargers that have not confirmed the latest limit
    messages: int
    bytes: int  # of payloads, as published
    counts: dict[str, int]  # of the agents' work; its keys may change between releases
    site: Site = field(repr=False)  # as it stands at the end, less its retired chargers
    tasks: dict[str, Outcome] = field(default_factory=dict, kw_only=True)
    held_back: dict[str, str] = field(default_factory=dict, kw_only=True)  # each with the reason
    # What commands that succeeded said of the transmitters, where that was false.
    untrue: list[str] = field(default_factory=list, kw_only=True)

    @property
    def energy(self) -> float:
        """The effective energy that the transmitters gave to all tasks."""
        return sum(outcome.energy for outcome in self.tasks.values())

    def as_json(self) -> dict[str, Any]:
        fields = super().as_json() | {"breach": self.breach and asdict(self.breach)}
        del fields["site"], fields["tasks"]
        if self.tasks:
            tasks = {task: asdict(outcome) for task, outcome in self.tasks.items()}
            fields |= {"energy": self.energy, "tasks": tasks}
        return fields


class Trace:
    """Writes events as JSON Lines, or nowhere."""

    def __init__(self, file: TextIO | None, site_name: str) -> None:
        self._file = file
        self.write(0.0, "start", version=TRACE_VERSION, site=site_name)

    def write(self, at_s: float, event: str, **details: object) -> None:
        if self._file:
            self._file.write(json.dumps({"t": at_s, "event": event} | details) + "\n")

    def end(self, at_s: float) -> None:
        """Close the record of a run that has reached its end."""
        self.write(at_s, "end")
        self._file = None
