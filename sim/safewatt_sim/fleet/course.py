"""How a run went over time: its levels, its share of the optimum, and its recoveries.

A run only notes what changes. The optimum takes a solve, so all else is worked out when asked for.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from safewatt_model.field import Field
from safewatt_model.site import Site
from safewatt_planner.optimal.cutting_planes import plan_optimal
from safewatt_planner.progress import Progress
from safewatt_sim.fleet.tracing.trace import Detail, Line, Trace
from safewatt_sim.scenarios.endings import end_of
from safewatt_sim.scenarios.file import Event, Scenario
from safewatt_sim.scenarios.timeline import Step

RECOVERED_SHARE = 0.97
SHARE_TOLERANCE = 1e-6  # the bound on the optimum is a hair high, even where all are at full power
_HARMLESS = ("heal", "broker_up", "witness_up", "resume", "status", "update", "back_up")


class Row(NamedTuple):
    """A change of one charger's level, or with no charger, a change of the site or the end."""

    t_s: float
    charger: str | None
    power: float | None
    utility: float
    stage: int


@dataclass(frozen=True)
class Recovery:
    """`recovery_s` counts from the event's end, or from its start if it has none."""

    do: str
    at_s: float
    ended_s: float | None
    recovery_s: float | None


class Course:
    """A *stage* is the site as it stands for a while, with the chargers that are then in use."""

    def __init__(self, site: Site, scenario: Scenario, steps: list[Step], trace: Trace) -> None:
        self.first_site, self.scenario, self.steps = site, scenario, steps
        self.events: list[Line] = trace.events
        self.has_decisions = trace.detail >= Detail.DECISIONS
        self.changes: list[tuple[float, str, float]] = []
        self.stages: list[tuple[float, Site]] = []
        self.end_s = 0.0
        self.has_optimum = True  # which a fleet that serves tasks has not
        self._is_over = False
        self._optima: dict[int, float] = {}

    @property
    def whole_site(self) -> Site:
        """The site with every unit that it ever has."""
        return self.steps[-1].site if self.steps else self.first_site

    @property
    def recovered_share(self) -> float:
        """The share at which the fleet counts as recovered: the least that the scenario expects."""
        shares = (each.share for each in self.scenario.expect if each.share is not None)
        return min(shares, default=RECOVERED_SHARE)

    def note_level(self, now_s: float, unit: str, level: float) -> None:
        if not self._is_over:
            self.changes.append((now_s, unit, level))

    def end(self, now_s: float, has_optimum: bool) -> None:
        """The switching off that follows is no part of the run."""
        self.end_s, self.has_optimum, self._is_over = now_s, has_optimum, True

    def note_site(self, now_s: float, site: Site) -> None:
        if self._is_over:
            return
        if self.stages and self.stages[-1][0] == now_s:
            self.stages.pop()
        if not self.stages or self.stages[-1][1] != site:
            self.stages.append((now_s, site))

    def optimum(self, stage: int = -1, progress: Progress | None = None) -> float | None:
        """Return a bound on the utility of any safe setting, by default at the end."""
        stage %= len(self.stages)
        site = self.stages[stage][1]
        if not (self.has_optimum and site.chargers):
            return None
        if stage not in self._optima:
            self._optima[stage] = plan_optimal(Field(site), progress).upper_bound
        return self._optima[stage]

    def share(self, utility: float, stage: int = -1) -> float | None:
        optimum = self.optimum(stage)
        return (utility / optimum if optimum else 1.0) if self.has_optimum else None

    @cached_property
    def rows(self) -> list[Row]:
        rows: list[Row] = []
        levels: dict[str, float] = {}
        starts = [bisect_left(self.changes, (at_s,)) for at_s, _ in self.stages]
        for stage, (at_s, site) in enumerate(self.stages):
            field = Field(site) if site.chargers else None
            index = {charger.id: n for n, charger in enumerate(site.chargers)}
            power = np.array([levels.get(charger, 0.0) for charger in index])
            rows.append(Row(at_s, None, None, field.utility(power) if field else 0.0, stage))
            until = starts[stage + 1] if stage + 1 < len(starts) else None
            for t_s, charger, level in self.changes[starts[stage] : until]:
                levels[charger] = level
                if charger in index:
                    power[index[charger]] = level
                rows.append(Row(t_s, charger, level, field.utility(power) if field else 0.0, stage))
        return [*rows, rows[-1]._replace(t_s=self.end_s, charger=None, power=None)]

    def columns(self) -> dict[str, list[Any]]:
        names = ("t_s", "charger", "power", "utility")
        columns = {name: [getattr(row, name) for row in self.rows] for name in names}
        return columns | {"share": [self.share(row.utility, row.stage) for row in self.rows]}

    def shares(self, from_s: float, until_s: float) -> list[tuple[float, float]]:
        """Return the share at `from_s`, and after each later moment of change."""
        first, last = (
            bisect_right(self.rows, t, key=lambda row: row.t_s) for t in (from_s, until_s)
        )
        latest = {max(row.t_s, from_s): row for row in self.rows[first - 1 : last]}
        return [(t_s, self.share(row.utility, row.stage) or 0.0) for t_s, row in latest.items()]

    def levels(self, unit: str, from_s: float, until_s: float) -> list[tuple[float, float]]:
        """Return a unit's level at `from_s`, and each later one."""
        own = [(0.0, 0.0), *((t_s, level) for t_s, each, level in self.changes if each == unit)]
        at_first = [level for t_s, level in own if t_s <= from_s][-1]
        return [(from_s, at_first), *(each for each in own if from_s < each[0] <= until_s)]

    @cached_property
    def recoveries(self) -> list[Recovery]:
        spans = list(self.spans()) if self.has_optimum else []
        moments = {at_s for _, *span in spans for at_s in span if at_s is not None}
        found = []
        for event, at_s, ended_s in spans:
            from_s = at_s if ended_s is None else ended_s
            back_s = self._back_at_s(from_s, sorted(t for t in moments if t > from_s))
            recovery_s = None if back_s is None else round(back_s - from_s, 6)
            found.append(Recovery(event.do, at_s, ended_s, recovery_s))
        return [each for each in found if each.do not in _HARMLESS]

    def spans(self) -> Iterator[tuple[Event, float, float | None]]:
        """Give each event that happened, with its start, and its end if that came too."""
        events = [step.on_units for step in self.steps]
        for number, event in enumerate(events):
            ended_s = end_of(event, events[number + 1 :])
            if event.at_s <= self.end_s:
                yield (
                    event,
                    event.at_s,
                    None if ended_s is None or ended_s > self.end_s else ended_s,
                )

    def _back_at_s(self, from_s: float, later_s: list[float]) -> float | None:
        """Return when the share is reached, to last until another event begins or ends."""
        since_s, share = None, self.recovered_share - SHARE_TOLERANCE
        for t_s, reached in self.shares(from_s, self.end_s):
            if since_s is not None and any(since_s < each <= t_s for each in later_s):
                break
            since_s = None if reached < share else t_s if since_s is None else since_s
        return since_s
