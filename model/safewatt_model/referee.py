"""The referee of a run. It sees only what transmitters emit, and shares no code with the guard."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from safewatt_model.field import Field
from safewatt_model.search import Peak, highest_load


@dataclass(frozen=True)
class Breach:
    """The first instant at which exposure could not be proved under the limit."""

    at_s: float
    charger: str  # which rose, or confirmed a stricter limit
    exposure: float
    place: tuple[float, float]


@dataclass(frozen=True)
class _Rise:
    """More power, or a stricter limit. It keeps what the charger had before."""

    at_s: float
    charger: int
    power: float
    threshold: float


class Referee:
    """Judges every change of power, at every point.

    Exposure only grows with power. So a fall needs no proof, and a series of rises is safe if
    its end is: rises wait, and are proved together before anything near them falls.

    While a limit changes, each charger is allowed the loosest one that it may still be using. For
    each such limit, the chargers that are allowed no more must together stay under it.
    """

    def __init__(self, field: Field) -> None:
        self.field = field
        self.breach: Breach | None = None
        self._index = {charger: index for index, charger in enumerate(field.ids)}
        self._power = np.zeros(len(field))
        self._thresholds = np.full(len(field), field.site.limit.threshold)
        self._rises: list[_Rise] = []
        self._near_a_rise: set[int] = set()
        self._worst_bound = 0.0
        self._worst_load = 0.0

    @property
    def power(self) -> dict[str, float]:
        return dict(zip(self.field.ids, self._power.tolist(), strict=True))

    def allowed(self, charger: str) -> float:
        return float(self._thresholds[self._index[charger]])

    def observe(self, at_s: float, charger: str, power: float) -> None:
        """Take note that a transmitter now emits `power`."""
        index = self._index[charger]
        self._before_change(at_s, index, is_rise=power > self._power[index])
        self._power[index] = power

    def allow(self, at_s: float, charger: str, threshold: float) -> None:
        """Take note of the loosest limit that a charger may now be using."""
        index = self._index[charger]
        if threshold != self._thresholds[index]:
            self._before_change(at_s, index, is_rise=threshold < self._thresholds[index])
            self._thresholds[index] = threshold

    def worst_peak(self) -> float:
        """Judge all that has happened, and return a bound on exposure at any point and instant."""
        self._judge_rises()
        return self.field.site.limit.exposure(self._worst_bound)

    def _before_change(self, at_s: float, index: int, is_rise: bool) -> None:
        if is_rise:
            self._rises.append(_Rise(at_s, index, self._power[index], self._thresholds[index]))
            self._near_a_rise.update([index, *self.field.neighbours[index]])
        elif index in self._near_a_rise:
            self._judge_rises()

    def _judge_rises(self) -> None:
        if not self._rises:
            return
        peaks = self._peaks_after(len(self._rises))
        if self.breach is None and any(is_over for _, is_over in peaks):
            self.breach = self._first_breach()
        self._worst_bound = max(self._worst_bound, *(peak.bound for peak, _ in peaks))
        self._worst_load = max(self._worst_load, *(peak.load for peak, _ in peaks))
        self._rises.clear()
        self._near_a_rise.clear()

    def _peaks_after(self, rise_count: int) -> list[tuple[Peak, bool]]:
        """Return for each limit in use its chargers' peak, and whether that is over it."""
        power, thresholds, limit = (
            self._power.copy(),
            self._thresholds.copy(),
            self.field.site.limit,
        )
        for rise in reversed(self._rises[rise_count:]):
            power[rise.charger], thresholds[rise.charger] = rise.power, rise.threshold
        risen = np.unique([rise.charger for rise in self._rises[:rise_count]])
        peaks = []
        for threshold in np.unique(thresholds).tolist():
            # Load is in proportion to power, so dividing the power tightens the limit.
            room = (threshold - limit.background) / limit.headroom
            scaled = np.where(thresholds <= threshold, power / room, 0)
            peak = highest_load(self.field, scaled, risen, min(self._worst_load / room, 1))
            peaks.append((Peak(peak.bound * room, peak.load * room, peak.place), peak.bound > 1))
        return peaks

    def _first_breach(self) -> Breach:
        def broken(rise_count: int) -> list[Peak]:
            return [peak for peak, is_over in self._peaks_after(rise_count) if is_over]

        counts = range(1, len(self._rises) + 1)
        safe_count = bisect_left(counts, True, key=lambda count: bool(broken(count)))
        rise, peak = self._rises[safe_count], broken(safe_count + 1)[0]
        x, y = (peak.place + self.field.origin).tolist()
        exposure = self.field.site.limit.exposure(peak.bound)
        return Breach(rise.at_s, self.field.ids[rise.charger], exposure, (x, y))
