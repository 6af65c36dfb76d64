"""Quick guesses at what chargers are worth. They steer the search, and prove nothing."""

import numpy as np

from safewatt_model.field import Field, Floats, Indices, sum_by
from safewatt_model.referee.regions import regions_of
from safewatt_planner.optimal.rounding import on_steps

# Meeting a least power comes before utility, as it does in a plan.
_WORTH_OF_A_NEED = 1e3


class Worth:
    """What a change of power does for a field's devices, as one figure for each charger."""

    def __init__(self, field: Field) -> None:
        self._field, self._links = field, field.reach.tocoo()
        devices, linked = field.demanding, self._links.row
        self._weight = np.array([device.weight for device in devices])[linked]
        self._useful = np.array([device.useful_power or np.inf for device in devices])[linked]
        self._least = np.array([device.least_power or np.inf for device in devices])[linked]
        self._unit = float(field.gains.max()) or 1.0

    def of_change(self, power: Floats, change: Floats) -> Floats:
        """Return what each charger would add, were it alone to go from `power` by its `change`."""
        field, links = self._field, self._links
        before = (field.reach @ power)[links.row]
        after = before + links.data * change[links.col]
        useful = self._weight * (np.minimum(after, self._useful) - np.minimum(before, self._useful))
        relief = np.minimum(after / self._least, 1) - np.minimum(before / self._least, 1)
        demanded = sum_by(links.col, useful / self._unit + _WORTH_OF_A_NEED * relief, len(field))
        return field.plain_gains * change / self._unit + demanded


def lone_power(field: Field) -> Floats:
    """Return about the most at which each charger could run, with all the others off."""
    everyone = np.arange(len(field))
    load = load_at(field, everyone, field.xy)
    for region in regions_of(field):
        load = np.maximum(load, load_at(field, everyone, region.nearest(field.xy)) / region.room)
    return on_steps(field.steps, 1 / np.maximum(load, 1))


def load_at(field: Field, chargers: Indices, places: Floats) -> Floats:
    """Return the load that each of `chargers`, alone and at full power, puts on its place."""
    offset, clearance_m = places - field.xy[chargers], field.clearance_m[chargers]
    mean, jitter = field.loads_at(chargers, offset)
    load: Floats = (mean + jitter) * field.reaches(chargers, offset, clearance_m, 0.0)
    return load
