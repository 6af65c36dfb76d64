"""Least and useful powers, as columns and rows of a linear programme."""

import numpy as np
from scipy import sparse

from safewatt_model.field import Field, Floats


class Demands:
    """After the chargers' columns come two kinds, each from 0 to 1.

    One for each device with a useful power: the share of it that the device gets. Then one for
    each device with a least power: the share of it that the device lacks. `rows` . columns is at
    most `limits`, and the last row, if any device has a least power, adds up the shortfall.
    """

    def __init__(self, field: Field) -> None:
        devices, reach = field.demanding, field.reach
        weights = np.array([device.weight for device in devices])
        least = np.array([device.least_power or 0.0 for device in devices])
        useful = np.array([device.useful_power or np.inf for device in devices])
        # A cap that is out of reach is no cap, and its device adds to the plain gains.
        is_capped = useful < reach @ np.ones(len(field))
        capped, needy = np.flatnonzero(is_capped), np.flatnonzero(least)
        self._met = sparse.diags_array(1 / least[needy]) @ reach[needy]
        filled = sparse.diags_array(1 / useful[capped]) @ reach[capped]

        linear = field.plain_gains + reach.T @ (weights * ~is_capped)
        self.gains = np.concatenate(
            [linear, weights[capped] * useful[capped], np.zeros(len(needy))]
        )
        self.shortfalls = np.zeros(len(self.gains))
        self.shortfalls[len(self.gains) - len(needy) :] = 1
        self.has_least = bool(len(needy))
        self.is_wanted = (field.gains > 0) | (self._met.sum(axis=0) > 0)

        signs = np.concatenate([np.ones(len(capped)), -np.ones(len(needy))])
        self.rows = sparse.hstack(
            [-sparse.vstack([filled, self._met]), sparse.diags_array(signs)], format="csr"
        )
        self.limits = np.minimum(signs, 0)
        if self.has_least:
            total = sparse.csr_array(self.shortfalls[None, :])
            self.rows = sparse.vstack([self.rows, total], format="csr")
            self.limits = np.append(self.limits, len(needy))

    def lacks(self, power: Floats) -> Floats:
        """Return the share of each least power that is not met. Their sum is the shortfall."""
        lacks: Floats = np.maximum(1 - self._met @ power, 0)
        return lacks
