"""A charger with no other near it: how it stands to the limit, and how far off people must be."""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from safewatt_model.field import Field, Floats
from safewatt_model.referee.search import Peak, highest_load
from safewatt_model.site import Charger, Model, Site

_ROOMY_LOAD = 0.99  # at which a planner, or an agent, gives it full power
_FURTHEST_CM = 2000
_MOST_PROOFS = 300  # a site may have a height of its own for every charger


class LoneChargers:
    """Chargers that differ only in place and heading share one answer."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._peaks: dict[tuple[Charger, Model], Peak] = {}

    @property
    def has_work_left(self) -> bool:
        return len(self._peaks) < _MOST_PROOFS

    def load(self, charger: Charger) -> float:
        """Return its highest load at full power."""
        return self._load(charger, self._site.model_of(charger))

    def hottest_offset_m(self, charger: Charger) -> Floats:
        """Return where its highest load lies, from its own place."""
        ahead_m, left_m = self._peak(charger, self._site.model_of(charger)).place
        cos, sin = np.cos(np.radians(charger.heading_deg)), np.sin(np.radians(charger.heading_deg))
        return np.array([ahead_m * cos - left_m * sin, ahead_m * sin + left_m * cos])

    def higher_cm(self, charger: Charger) -> int | None:
        """Return how much higher it must be for full power, if any height will do."""
        if not (heights := self._site.limit.heights):
            return None
        model, top_m = self._site.model_of(charger), heights[1]
        above_cm = self._least_cm(
            lambda above_m: self._load(charger.model_copy(update={"z": top_m + above_m}), model)
        )
        return above_cm and max(int(np.ceil(above_cm + 100 * (top_m - charger.z) - 1e-6)), 1)

    def keep_out_cm(self, charger: Charger) -> int | None:
        """Return how far people must be kept from it for full power."""
        model = self._site.model_of(charger)
        return self._least_cm(
            lambda away_m: self._load(charger, model.model_copy(update={"keep_out": away_m}))
        )

    def _least_cm(self, load_at: Callable[[float], float]) -> int | None:
        lengths_cm = range(1, _FURTHEST_CM + 1)
        index = bisect_left(lengths_cm, True, key=lambda cm: load_at(cm / 100) <= _ROOMY_LOAD)
        return lengths_cm[index] if index < len(lengths_cm) else None

    def _load(self, charger: Charger, model: Model) -> float:
        return self._peak(charger, model).load

    def _peak(self, charger: Charger, model: Model) -> Peak:
        nowhere = {"id": "", "x": 0.0, "y": 0.0, "heading_deg": 0.0, "model": "", "driver": None}
        charger = charger.model_copy(update=nowhere)
        if (charger, model) not in self._peaks:
            site = self._site.varied(chargers=(charger,), models={"": model}, devices=(), zones=())
            self._peaks[charger, model] = highest_load(Field(site), np.ones(1))
        return self._peaks[charger, model]
