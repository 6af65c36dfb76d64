"""Power over time: rounds that follow one another from time 0, with everything off after them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from safewatt_model.field import Floats, Indices
from safewatt_model.tasks import Tasks

_HALVINGS = 40


@dataclass(frozen=True)
class Timetable:
    ends_s: Floats
    power: Floats  # a row for each round, and a column for each charger

    @classmethod
    def idle(cls, charger_count: int) -> "Timetable":
        return cls(np.zeros(0), np.zeros((0, charger_count)))

    @classmethod
    def overlaid(
        cls, parts: Sequence[tuple[Indices, "Timetable"]], charger_count: int
    ) -> "Timetable":
        """Add up timetables, each of which is over some of the chargers."""
        ends_s = np.unique(np.concatenate([[], *(part.ends_s for _, part in parts)]))
        power = np.zeros((len(ends_s), charger_count))
        for chargers, part in parts:
            rounds = np.searchsorted(part.ends_s, ends_s[ends_s <= part.time_s])
            power[: len(rounds), chargers] += part.power[rounds]
        return cls(ends_s, power.clip(max=1)).tidied()

    @property
    def starts_s(self) -> Floats:
        return np.append(0.0, self.ends_s)[:-1]

    @property
    def time_s(self) -> float:
        return float(self.ends_s.max(initial=0))

    def scaled(self, factor: float) -> "Timetable":
        return Timetable(self.ends_s, self.power * factor)

    def tidied(self) -> "Timetable":
        """Drop rounds of no length and idle ones at the end, and join those that are alike."""
        has_length = self.ends_s > self.starts_s
        ends_s, power = self.ends_s[has_length], self.power[has_length]
        is_change = np.diff(power, axis=0, append=np.zeros((1, power.shape[1]))).any(axis=1)
        return Timetable(ends_s[is_change], power[is_change])

    def until(self, tasks: Tasks, goal: float) -> "Timetable":
        """Return the shortest beginning that delivers `goal`, or else the whole."""
        early_s, late_s = 0.0, self.time_s
        for _ in range(_HALVINGS):
            middle_s = (early_s + late_s) / 2
            is_enough = self._cut_at(middle_s).energy(tasks) >= goal
            early_s, late_s = (early_s, middle_s) if is_enough else (middle_s, late_s)
        return self._cut_at(late_s).tidied()

    def _cut_at(self, time_s: float) -> "Timetable":
        return Timetable(np.minimum(self.ends_s, time_s), self.power)

    def received(self, tasks: Tasks) -> Floats:
        """Return the energy that reaches each task before its deadline."""
        in_time_s = np.minimum(tasks.deadline_s[:, None], self.ends_s) - self.starts_s
        received: Floats = (tasks.rates(self.power) * in_time_s.clip(min=0)).sum(axis=1)
        return received

    def energy(self, tasks: Tasks) -> float:
        """Return the effective energy: what arrives in time, up to what each task wants."""
        return float(np.minimum(self.received(tasks), tasks.energy).sum())
