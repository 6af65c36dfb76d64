"""The referee of pulses: the mean over every sliding window, and every instant against its cap.

A charger's mean is straight in time between its switchings, and those a window later. Exposure is
convex in the means, so only such *moments* need a look. There are too many to prove one by one. So
a span of them is proved at once, with each charger at its highest, and halved only if that fails.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from safewatt_model.field import Field, Flags, Floats
from safewatt_model.referee.regions import regions_of
from safewatt_model.referee.runs import Breach
from safewatt_model.referee.search import Peak, highest_load, highest_load_in

_CLOSE = 1.002  # of a bound on the worst mean, over the highest that was met
_MOST_REFINEMENTS = 16  # of that bound. A verdict takes as many as it needs.


@dataclass(frozen=True)
class PulseBreach(Breach):
    """With a mean, `at_s` is the end of the window. `charger` added the most."""

    of: Literal["mean", "instant"] = "mean"


class WindowVerdict(NamedTuple):
    breach: PulseBreach | None
    worst_mean: float  # a proved bound on exposure at any point, over any window
    worst_instant: float  # and at any instant


class _Terms(NamedTuple):
    """The limits that a charger is held to, from some time on."""

    from_s: float
    threshold: float
    zones: Flags


class _Emission:
    """All that one transmitter has emitted, and the limits that it was held to."""

    def __init__(self, terms: _Terms) -> None:
        self.times_s, self.power = [0.0], [0.0]
        self.terms = [terms]

    def energy(self, at_s: Floats) -> Floats:
        """Return the integral of its power up to each time."""
        times_s, power = np.array(self.times_s), np.array(self.power)
        totals = np.concatenate([[0], np.cumsum(power[:-1] * np.diff(times_s))])
        last = np.maximum(np.searchsorted(times_s, at_s, side="right") - 1, 0)
        energy: Floats = totals[last] + power[last] * np.maximum(at_s - times_s[last], 0)
        return energy


class _Course:
    """One charger as windows of one length see it. A length of 0 is an instant."""

    def __init__(self, emission: _Emission, window_s: float, end_s: float) -> None:
        self._terms, self._window_s = emission.terms, window_s
        self._changes_s = [t.from_s + lag_s for t in self._terms[1:] for lag_s in (0, window_s)]
        self.moments_s, self._values = np.array(emission.times_s), np.array(emission.power)
        if window_s:
            moments_s = np.unique([*self.moments_s, *(self.moments_s + window_s), end_s])
            self.moments_s = moments_s = moments_s[moments_s <= end_s]
            spent = emission.energy(moments_s) - emission.energy(moments_s - window_s)
            self._values = np.maximum(spent / window_s, 0)

    def all_moments_s(self) -> Floats:
        return np.concatenate([self.moments_s, self._changes_s])

    def highest(self, first_s: float, last_s: float) -> float:
        after, until = np.searchsorted(self.moments_s, [first_s, last_s], side="right")
        if not self._window_s:
            return float(self._values[after - 1 : until].max())
        at_ends = np.interp([first_s, last_s], self.moments_s, self._values).max()
        return float(self._values[after:until].max(initial=at_ends))

    def strictest(self, first_s: float, last_s: float) -> tuple[float, Flags]:
        """Return limits at least as strict as those of any moment in a span."""
        within_s = [each for each in self._changes_s if first_s < each < last_s]
        held = [self._held_at(each) for each in {first_s, last_s, *within_s}]
        return min(each[0] for each in held), np.any([each[1] for each in held], axis=0)

    def _held_at(self, at_s: float) -> tuple[float, Flags]:
        """A window is held to the loosest limits that stood at any time within it."""
        ends_s = [*(each.from_s for each in self._terms[1:]), math.inf]
        terms = [
            each
            for each, until_s in zip(self._terms, ends_s, strict=True)
            if (each.from_s < at_s if self._window_s else each.from_s <= at_s)
            and at_s < until_s + self._window_s
        ]
        return max(t.threshold for t in terms), np.all([t.zones for t in terms], axis=0)


class WindowReferee:
    """It is told what `runs.Referee` is told, and judges all of it when asked."""

    def __init__(self, field: Field) -> None:
        limit = field.site.limit
        assert limit.averaging
        self.field = field
        self.window_s: float = limit.averaging
        self._regions = regions_of(field)
        first = _Terms(-math.inf, limit.threshold, np.ones(len(self._regions), dtype=bool))
        self._emissions = {charger: _Emission(first) for charger in field.ids}

    def observe(self, at_s: float, charger: str, power: float) -> None:
        """Take note that a transmitter now emits `power`. Each one's times must be in order."""
        emission = self._emissions[charger]
        emission.times_s.append(at_s)
        emission.power.append(power)

    def allow(self, at_s: float, charger: str, threshold: float, zones: Sequence[bool]) -> None:
        """Take note of the loosest limit that a charger may now be using, and its zones."""
        terms = self._emissions[charger].terms
        if (threshold, list(zones)) != (terms[-1].threshold, terms[-1].zones.tolist()):
            terms.append(_Terms(at_s, threshold, np.array(zones, dtype=bool)))

    def mean_power(self, charger: str, from_s: float, until_s: float) -> float:
        before, after = self._emissions[charger].energy(np.array([from_s, until_s])).tolist()
        return float((after - before) / (until_s - from_s))

    def judge(self, end_s: float) -> WindowVerdict:
        """Judge every window that ends by `end_s`, and every instant. All are off before 0."""
        limit, emissions = self.field.site.limit, self._emissions.values()
        means = [_Course(each, self.window_s, end_s) for each in emissions]
        instants = [_Course(each, 0.0, end_s) for each in emissions]
        breaches = [
            self._first_breach(means, end_s, "mean", 1.0),
            self._first_breach(instants, end_s, "instant", limit.instant_factor),
        ]
        return WindowVerdict(
            min(filter(None, breaches), key=lambda each: each.at_s, default=None),
            limit.exposure(self._worst_load(means, end_s)),
            limit.exposure(highest_load(self.field, self._highest(instants, 0, end_s)).bound),
        )

    def _highest(self, courses: list[_Course], first_s: float, last_s: float) -> Floats:
        """The pulse factor allows for what these means already hold."""
        highest: Floats = np.array([each.highest(first_s, last_s) for each in courses])
        return highest / self.field.site.pulse_factor

    def _first_breach(
        self, courses: list[_Course], end_s: float, of: Literal["mean", "instant"], factor: float
    ) -> PulseBreach | None:
        spans = [_moments_s(courses, end_s)]
        while spans:
            span = spans.pop()
            power = self._highest(courses, span[0], span[-1])
            limits = [each.strictest(span[0], span[-1]) for each in courses]
            if not (excess := next(self._excesses(power, limits, factor), None)):
                continue
            if len(span) > 1:
                spans += reversed(np.array_split(span, 2))
                continue
            exposure, place, zone = excess
            x, y = (place + self.field.origin).tolist()
            charger = self._strongest_at(place, power)
            return PulseBreach(float(span[0]), charger, exposure, (x, y), zone, of)
        return None

    def _excesses(
        self, power: Floats, limits: list[tuple[float, Flags]], factor: float
    ) -> Iterator[tuple[float, Floats, str | None]]:
        """Yield the exposure, the place and the zone of each limit that cannot be proved to hold.

        For each limit in use, the chargers that are allowed no more must together stay under it.
        """
        field, limit = self.field, self.field.site.limit
        thresholds = np.array([threshold for threshold, _ in limits])
        groups = [(None, each, thresholds <= each) for each in np.unique(thresholds).tolist()]
        in_zones = [
            (region, region.zone.threshold, np.array([zones[n] for _, zones in limits]))
            for n, region in enumerate(self._regions)
        ]
        for region, threshold, is_held in (*groups, *in_zones):
            room = max(factor * threshold - limit.background, 1e-12 * limit.headroom)
            scaled = is_held * power * (region.limit if region else limit).headroom / room
            if region:
                peak = highest_load_in(region, field, scaled, known_load=1.0)
            else:
                peak = highest_load(field, scaled, known_load=1.0)
            if peak.bound > 1:
                exposure = limit.background + peak.bound * room
                yield exposure, peak.place, region.zone.id if region else None

    def _worst_load(self, courses: list[_Course], end_s: float) -> float:
        met, moments_s = 0.0, _moments_s(courses, end_s)

        def peak_in(span: Floats) -> Peak:
            nonlocal met
            peak = highest_load(self.field, self._highest(courses, span[0], span[-1]), None, met)
            met = max(met, peak.load) if len(span) == 1 else met
            return peak

        peak_in(moments_s[-1:])
        spans = [(-peak_in(moments_s).bound, 0.0, moments_s)]
        for _ in range(_MOST_REFINEMENTS):
            if len(spans[0][2]) == 1 or -spans[0][0] <= _CLOSE * met:
                break
            for half in np.array_split(heapq.heappop(spans)[2], 2):
                heapq.heappush(spans, (-peak_in(half).bound, half[0], half))
        return -spans[0][0]

    def _strongest_at(self, place: Floats, power: Floats) -> str:
        field, everyone = self.field, np.arange(len(self.field))
        loads = power * field.loads_at(everyone, place - field.xy)[0]
        if not field.is_whole:
            loads *= field.reaches(everyone, place - field.xy, field.clearance_m, 1e-5)
        return field.ids[loads.argmax()]


def _moments_s(courses: list[_Course], end_s: float) -> Floats:
    moments_s = np.unique(np.concatenate([each.all_moments_s() for each in courses]))
    return moments_s[moments_s <= end_s]
