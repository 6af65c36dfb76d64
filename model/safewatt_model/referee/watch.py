"""Following the peak of a whole field through many small changes of power."""

import numpy as np

from safewatt_model.field import Field, Floats
from safewatt_model.referee.search import Peak, bounded_cells, highest_load
from safewatt_model.referee.whole_field import ground_of

_LOOSENESS = 1.01  # of a bound over the highest load met, before it is worth a search
_MOST_CHANGES = 64  # beyond which a search of everything is as quick


class PeakWatch:
    """Keeps a bound for each cell. A rise adds the most that it can, so few need another search."""

    def __init__(self, field: Field) -> None:
        self._field = field
        self._cells = ground_of(field).cells
        self._power = np.zeros(len(field))
        self._bounds = np.zeros(len(self._cells))

    def highest_load(self, power: Floats, known_load: float) -> Peak:
        field, cells = self._field, self._cells
        beyond = ground_of(field).beyond * power.max()
        if beyond > known_load:
            return highest_load(field, power, known_load=known_load)
        risen = np.flatnonzero(power > self._power)
        if len(risen) > _MOST_CHANGES:
            self._bounds[:] = np.inf
        else:
            gap = np.maximum(np.abs(cells.centres - field.xy[risen, None]) - cells.half_m, 0)
            nearest = (gap**2).sum(axis=2) + field.clearance_m[risen, None] ** 2
            nearest = np.maximum(nearest, field.keep_out_m[risen, None] ** 2)
            self._bounds += ((power - self._power) * field.mean_alpha)[risen] @ (1 / nearest)
        self._power = power.copy()
        is_stale = self._bounds > min(known_load * _LOOSENESS, 1)
        load, place = 0.0, cells.centres[self._bounds.argmax()]
        if is_stale.any():
            peaks = bounded_cells(field, power, cells.select(is_stale), known_load)
            self._bounds[is_stale] = peaks.bounds
            load, place = float(peaks.loads.max()), peaks.places[peaks.loads.argmax()]
        return Peak(max(self._bounds.max(), beyond), load, place)
