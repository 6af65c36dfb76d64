"""When in its period each pulsed charger is on."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from safewatt_model.physics.propagation import Floats

_STARTS = np.arange(24) / 24
_SLICES = 120  # of a period, so that every start is at the edge of one


class PulseTrains:
    """`phases` are the shares of their periods at which pulses begin, far from their neighbours'.

    Each charger heeds only those listed before it, so that adding one moves no other.
    """

    def __init__(self, is_pulsed: Any, xy: Floats, neighbours: Sequence[Sequence[int]]) -> None:
        self._is_pulsed = np.array(is_pulsed, dtype=bool)
        self.phases: Floats = np.zeros(len(xy))
        for index in np.flatnonzero(self._is_pulsed).tolist():
            earlier = [each for each in neighbours[index] if each < index and is_pulsed[each]]
            squares_m2 = ((xy[earlier] - xy[index]) ** 2).sum(axis=1)
            closeness = np.abs((_STARTS[:, None] - self.phases[earlier]) % 1 - 0.5)
            costs = closeness**2 @ (1 / (squares_m2 + 1e-6))
            self.phases[index] = _STARTS[costs.round(9).argmin()]

    def through_period(self, power: Floats) -> Floats:
        """Return what each charger emits at these duty cycles, with a column for each slice."""
        since = (np.arange(_SLICES) - np.round(_SLICES * self.phases)[:, None]) % _SLICES
        pulses = np.clip(_SLICES * power[:, None] - since, 0, 1)
        return np.where(self._is_pulsed[:, None], pulses, power[:, None])
