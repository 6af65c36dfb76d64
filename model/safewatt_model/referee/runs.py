"""The referee of a run. It sees only what transmitters emit, and shares no code with the guard."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from safewatt_model.field import Field, Flags, Floats, Indices
from safewatt_model.referee.regions import regions_of
from safewatt_model.referee.search import Peak, highest_load, highest_load_in
from safewatt_model.referee.watch import PeakWatch
from safewatt_model.referee.whole_field import FEW_CHARGERS
from safewatt_model.site import Limit


@dataclass(frozen=True)
class Breach:
    """The first instant at which exposure could not be proved under the limit."""

    at_s: float
    charger: str  # which rose, or confirmed a stricter limit
    exposure: float
    place: tuple[float, float]
    zone: str | None = None  # whose own threshold was passed, if not the site's


@dataclass(frozen=True)
class _Rise:
    """More power, or a stricter limit. It keeps what the charger had before."""

    at_s: float
    charger: int
    power: float
    threshold: float
    is_held_to: Flags


class Referee:
    """Judges every change of power, at every point.

    Exposure only grows with power. So a fall needs no proof, and a series of rises is safe if
    its end is: rises wait, and are proved together before anything near them falls.

    While a limit changes, each charger is allowed the loosest one that it may still be using. For
    each such limit, the chargers that are allowed no more must together stay under it. Likewise a
    zone's threshold holds for all that are held to it together, which at first is all.
    """

    def __init__(self, field: Field) -> None:
        self.field = field
        self.breach: Breach | None = None
        self._regions = regions_of(field)
        self._index = {charger: index for index, charger in enumerate(field.ids)}
        self._power = np.zeros(len(field))
        self._thresholds = np.full(len(field), field.site.limit.threshold)
        self._is_held_to = np.ones((len(field), len(self._regions)), dtype=bool)
        self._background = field.site.limit.background
        self._watches: dict[float, PeakWatch] = {}  # of a large whole field, by threshold
        self._rises: list[_Rise] = []
        self._near_a_rise: set[int] = set()
        self._worst_bound = 0.0
        self._worst_load = 0.0

    @property
    def power(self) -> dict[str, float]:
        return dict(zip(self.field.ids, self._power.tolist(), strict=True))

    def observe(self, at_s: float, charger: str, power: float) -> None:
        """Take note that a transmitter now emits `power`."""
        index = self._index[charger]
        self._before_change(at_s, index, is_rise=power > self._power[index])
        self._power[index] = power

    def allow(
        self, at_s: float, charger: str, threshold: float, zones: Sequence[bool] | None = None
    ) -> None:
        """Take note of the loosest limit that a charger may now be using, and its zones."""
        index = self._index[charger]
        is_held_to = self._is_held_to[index].copy() if zones is None else np.array(zones, bool)
        if threshold > self._thresholds[index] or (self._is_held_to[index] & ~is_held_to).any():
            self._before_change(at_s, index, is_rise=False)
        if threshold < self._thresholds[index] or (~self._is_held_to[index] & is_held_to).any():
            self._before_change(at_s, index, is_rise=True)
        self._thresholds[index], self._is_held_to[index] = threshold, is_held_to

    def worst_peak(self) -> float:
        """Judge all that has happened, and return a bound on exposure at any point and instant."""
        self._judge_rises()
        return self.field.site.limit.exposure(self._worst_bound)

    def _before_change(self, at_s: float, index: int, is_rise: bool) -> None:
        if is_rise:
            before = self._power[index], self._thresholds[index], self._is_held_to[index].copy()
            self._rises.append(_Rise(at_s, index, *before))
            self._near_a_rise.update([index, *self.field.neighbours[index]])
        elif index in self._near_a_rise or self.field.is_whole:
            self._judge_rises()

    def _judge_rises(self) -> None:
        if not self._rises:
            return
        peaks = self._peaks_after(len(self._rises))
        if self.breach is None and (
            any(is_over for _, is_over in peaks) or self._zone_breach_after(len(self._rises))
        ):
            self.breach = self._first_breach()
        self._worst_bound = max(self._worst_bound, *(peak.bound for peak, _ in peaks))
        self._worst_load = max(self._worst_load, *(peak.load for peak, _ in peaks))
        self._rises.clear()
        self._near_a_rise.clear()

    def _state_after(self, rise_count: int) -> tuple[Floats, Floats, Flags, Indices]:
        """Return the powers and limits after the first rises, and the chargers that rose."""
        power, thresholds = self._power.copy(), self._thresholds.copy()
        is_held_to = self._is_held_to.copy()
        for rise in reversed(self._rises[rise_count:]):
            power[rise.charger], thresholds[rise.charger] = rise.power, rise.threshold
            is_held_to[rise.charger] = rise.is_held_to
        risen = np.unique([rise.charger for rise in self._rises[:rise_count]])
        return power, thresholds, is_held_to, risen

    def _room(self, limit: Limit, threshold: float) -> float:
        """Return the share of a limit's headroom that a threshold leaves over the background."""
        return max((threshold - self._background) / limit.headroom, 1e-12)

    def _peaks_after(self, rise_count: int) -> list[tuple[Peak, bool]]:
        """Return for each limit in use its chargers' peak, and whether that is over it."""
        power, thresholds, _, risen = self._state_after(rise_count)
        limit = self.field.site.limit
        peaks = []
        for threshold in np.unique(thresholds).tolist():
            # Load is in proportion to power, so dividing the power tightens the limit.
            room = self._room(limit, threshold)
            scaled = np.where(thresholds <= threshold, power / room, 0)
            known_load = min(self._worst_load / room, 1)
            peak = self._highest_load(threshold, scaled, risen, known_load)
            peaks.append((Peak(peak.bound * room, peak.load * room, peak.place), peak.bound > 1))
        return peaks

    def _highest_load(self, threshold: float, power: Floats, risen: Indices, known: float) -> Peak:
        if not self.field.is_whole or len(self.field) <= FEW_CHARGERS:
            return highest_load(self.field, power, risen, known)
        if threshold not in self._watches:
            self._watches[threshold] = PeakWatch(self.field)
        return self._watches[threshold].highest_load(power, known)

    def _zone_breach_after(self, rise_count: int) -> Breach | None:
        if not self._regions:
            return None
        power, _, is_held_to, risen = self._state_after(rise_count)
        for region, is_held in zip(self._regions, is_held_to.T, strict=True):
            if self.field.is_whole or np.isin(region.chargers, risen[is_held[risen]]).any():
                threshold = region.zone.threshold
                scaled = np.where(is_held, power / self._room(region.limit, threshold), 0)
                peak = highest_load_in(region, self.field, scaled, known_load=1.0)
                if peak.bound > 1:
                    exposure = self._background + peak.bound * (threshold - self._background)
                    return self._blame(rise_count, exposure, peak.place, region.zone.id)
        return None

    def _breach_after(self, rise_count: int) -> Breach | None:
        for peak, is_over in self._peaks_after(rise_count):
            if is_over:
                exposure = self.field.site.limit.exposure(peak.bound)
                return self._blame(rise_count, exposure, peak.place, None)
        return self._zone_breach_after(rise_count)

    def _first_breach(self) -> Breach | None:
        counts = range(1, len(self._rises) + 1)
        safe_count = bisect_left(counts, True, key=lambda count: bool(self._breach_after(count)))
        return self._breach_after(counts[safe_count])

    def _blame(self, rise_count: int, exposure: float, place: Floats, zone: str | None) -> Breach:
        rise = self._rises[rise_count - 1]
        x, y = (place + self.field.origin).tolist()
        return Breach(rise.at_s, self.field.ids[rise.charger], exposure, (x, y), zone)
