"""Cutting time into windows, so that one proof covers each instant of a window.

Exposure only grows with power. So a window is safe if its chargers are, each at the highest level
that it had there. That says little once a charger has taken what a neighbour gave up, and so a
window ends just before such a rise.
"""

from dataclasses import dataclass, field

import numpy as np

from safewatt_broker.fleet.roster import Roster
from safewatt_broker.history.entries import Stretch
from safewatt_broker.monitoring.explanation import counted_field
from safewatt_broker.monitoring.verdict import Evidence, verdict_on
from safewatt_model.field import Field
from safewatt_model.referee.result import Supply
from safewatt_model.why.supply import supply_of

# Reports are not of one instant, so only levels that have stood this long show a breach.
_STOOD_MS = 900
_MOST_NAMED = 6
_NOT_PROVED = "the reported levels were not proved to be under the limit"
_NEW_LIMIT = "not every charger had yet confirmed the record's limits"


@dataclass
class Window:
    roster: Roster
    start_us: int
    start_ms: int  # by the listener's clock
    most: dict[str, float | None]  # by name; None if it was ever unknown
    least: dict[str, float]
    end_us: int = 0
    end_ms: int = 0
    doubt: str = ""  # why no proof would say anything
    has_unconfirmed: bool = False  # a charger that is heard has other limits than the record
    _fallen: set[str] = field(default_factory=set)

    @classmethod
    def opened(
        cls, roster: Roster, at_us: int, at_ms: int, levels: dict[str, float | None]
    ) -> "Window":
        return cls(roster, at_us, at_ms, dict(levels), {k: v or 0.0 for k, v in levels.items()})

    def should_end_before(self, name: str, level: float | None) -> bool:
        is_rise = _counted(level) > _counted(self.most[name])
        return is_rise and not self._fallen.isdisjoint(self.roster.neighbours_of(name))

    def take(self, name: str, level: float | None) -> None:
        most = self.most[name]
        if _counted(level) < _counted(most):
            self._fallen.add(name)
        self.most[name] = None if level is None or most is None else max(most, level)
        self.least[name] = min(self.least[name], level or 0.0)

    @property
    def evidence(self) -> Evidence:
        has_stood = self.end_ms - self.start_ms >= _STOOD_MS and not self.has_unconfirmed
        least = self.least if has_stood else dict.fromkeys(self.least, 0.0)
        return Evidence(self.roster, self.most, least, is_bounded=not self.doubt)


class WindowJudge:
    """A fleet at rest costs one proof, however long it rests."""

    def __init__(self) -> None:
        self.supply: Supply | None = None  # what devices got at least, in the last window
        self._last: tuple[Evidence, tuple[bool | None, float | None]] | None = None
        self._field: tuple[Roster, Field] | None = None

    def stretch_of(self, window: Window) -> Stretch:
        evidence = window.evidence
        if not self._last or self._last[0] != evidence:
            self._last = evidence, verdict_on(evidence)
            self._note_supply(window)
        (safe, peak), threshold = self._last[1], window.roster.record.limit.threshold
        if safe is None:
            return Stretch(window.start_us, window.end_us, None, None, threshold, _cause(window))
        return Stretch(window.start_us, window.end_us, safe, peak, threshold)

    def _note_supply(self, window: Window) -> None:
        roster, self.supply = window.roster, None
        if roster.devices and window.least:
            if not self._field or self._field[0] is not roster:
                self._field = roster, counted_field(roster)
            self.supply = supply_of(self._field[1], np.array(list(window.least.values())))


def _cause(window: Window) -> str:
    if window.doubt:
        return window.doubt
    unknown = [window.roster.labels[name] for name, level in window.most.items() if level is None]
    if unknown:
        return f"{some(unknown)} had no known level, and counted at full power"
    return _NEW_LIMIT if window.has_unconfirmed else _NOT_PROVED


def some(labels: list[str]) -> str:
    """Name many only as that, so that a gap keeps one cause while they come and go."""
    return ", ".join(labels) if len(labels) <= _MOST_NAMED else "many chargers"


def _counted(level: float | None) -> float:
    return 1.0 if level is None else level
