"""The referee of a run. It sees only what transmitters emit, and shares no code with the guard."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from safewatt_model.field import Field, Floats
from safewatt_model.search import Peak, highest_load


@dataclass(frozen=True)
class Breach:
    """The first instant at which exposure could not be proved under the limit."""

    at_s: float
    charger: str  # whose rise caused it
    exposure: float
    place: tuple[float, float]


class Referee:
    """Judges every change of power, at every point.

    Exposure only grows with power. So a fall needs no proof, and a series of rises is safe if
    its end is: rises wait, and are proved together before anything near them falls.
    """

    def __init__(self, field: Field) -> None:
        self.field = field
        self.breach: Breach | None = None
        self._index = {charger: index for index, charger in enumerate(field.ids)}
        self._power = np.zeros(len(field))
        self._rises: list[tuple[float, int, float]] = []  # time, charger, its power before
        self._near_a_rise: set[int] = set()
        self._worst_bound = 0.0
        self._worst_load = 0.0

    @property
    def power(self) -> dict[str, float]:
        return dict(zip(self.field.ids, self._power.tolist(), strict=True))

    @property
    def utility(self) -> float:
        return float(self.field.gains @ self._power)

    def observe(self, at_s: float, charger: str, power: float) -> None:
        """Take note that a transmitter now emits `power`."""
        index = self._index[charger]
        if power > self._power[index]:
            self._rises.append((at_s, index, self._power[index]))
            self._near_a_rise.update([index, *self.field.neighbours[index]])
        elif index in self._near_a_rise:
            self._judge_rises()
        self._power[index] = power

    def worst_peak(self) -> float:
        """Judge all that has happened, and return a bound on exposure at any point and instant."""
        self._judge_rises()
        return self.field.site.limit.exposure(self._worst_bound)

    def _judge_rises(self) -> None:
        if not self._rises:
            return
        peak = self._peak_after(len(self._rises))
        if peak.bound > 1 and self.breach is None:
            self.breach = self._first_breach()
        self._worst_bound = max(self._worst_bound, peak.bound)
        self._worst_load = max(self._worst_load, peak.load)
        self._rises.clear()
        self._near_a_rise.clear()

    def _peak_after(self, rise_count: int) -> Peak:
        power: Floats = self._power.copy()
        for _, index, before in reversed(self._rises[rise_count:]):
            power[index] = before
        risen = np.unique([index for _, index, _ in self._rises[:rise_count]])
        return highest_load(self.field, power, risen, self._worst_load)

    def _first_breach(self) -> Breach:
        counts = range(1, len(self._rises) + 1)
        safe_count = bisect_left(counts, True, key=lambda count: self._peak_after(count).bound > 1)
        at_s, index, _ = self._rises[safe_count]
        peak = self._peak_after(safe_count + 1)
        x, y = (peak.place + self.field.origin).tolist()
        exposure = self.field.site.limit.exposure(peak.bound)
        return Breach(at_s, self.field.ids[index], exposure, (x, y))
