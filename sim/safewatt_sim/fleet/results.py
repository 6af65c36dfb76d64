"""The result of a run."""

from dataclasses import asdict, dataclass, field
from typing import Any

from safewatt_model.referee.result import Result
from safewatt_model.referee.runs import Breach
from safewatt_model.site import Site
from safewatt_model.tasks import Outcome
from safewatt_sim.fleet.course import Course, Recovery
from safewatt_sim.fleet.expectations import Finding
from safewatt_sim.fleet.own_strategies import StrategyFailure
from safewatt_sim.fleet.pulsing import Pulsing


@dataclass(frozen=True)
class Run(Result):
    """The setting at the end of a run, and how it came about. `safe` covers the whole run."""

    settled: bool
    settled_s: float  # the time of the last change of power
    duration_s: float
    worst_peak: float  # a proved upper bound on exposure, at any point and instant, or window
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
    errors: list[StrategyFailure] = field(default_factory=list, kw_only=True)
    expectations: list[Finding] = field(default_factory=list, kw_only=True)
    pulses: Pulsing | None = field(default=None, kw_only=True)
    must_settle: bool = field(default=False, kw_only=True, repr=False)
    course: Course = field(kw_only=True, repr=False, compare=False)

    @property
    def share(self) -> float | None:
        """Of the optimum of the site as it stands at the end. A run that serves tasks has none."""
        return self.course.share(self.utility)

    @property
    def series(self) -> dict[str, list[Any]]:
        """Columns of equal length, with a row for each change of a level or of the site."""
        return self.course.columns()

    @property
    def recoveries(self) -> list[Recovery]:
        return self.course.recoveries

    @property
    def problems(self) -> list[str]:
        """All that makes the run a failure, the gravest first."""
        found = []
        if breach := self.breach:
            found.append(
                f"exposure passed the limit at {breach.at_s:.3f} s, through {breach.charger}"
            )
        found += self.untrue
        if self.unconfirmed:
            found.append(f"the latest limit is not confirmed by {', '.join(self.unconfirmed)}")
        found += [each.text for each in self.errors]
        found += [each.text for each in self.expectations if not each.held]
        if self.must_settle and not self.settled:
            advice = "a run that need not takes a scenario with until_s"
            found.append(f"the fleet had not settled after {self.duration_s:g} s; {advice}")
        return found

    @property
    def energy(self) -> float:
        """The effective energy that the transmitters gave to all tasks."""
        return sum(outcome.energy for outcome in self.tasks.values())

    def as_json(self) -> dict[str, Any]:
        fields = super().as_json() | {"breach": self.breach and asdict(self.breach)}
        del fields["site"], fields["tasks"], fields["must_settle"], fields["course"]
        fields |= {"share": self.share, "problems": self.problems}
        for key in ("errors", "expectations", "recoveries"):
            fields[key] = [asdict(each) for each in getattr(self, key)]
        del fields["pulses"]
        if self.pulses:
            fields["pulses"] = asdict(self.pulses)
        if self.tasks:
            tasks = {task: asdict(outcome) for task, outcome in self.tasks.items()}
            fields |= {"energy": self.energy, "tasks": tasks}
        return fields
