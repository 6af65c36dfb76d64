"""Least and useful powers, from ROSE's Section 8."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from safewatt_agent.config import Demand
from safewatt_model.field import Flags, Floats


@dataclass(frozen=True)
class Demands:
    """A row for each: the share of it that each charger fills at full power."""

    shares: sparse.csr_array
    worths: Floats  # the utility of a cap when it is full
    is_need: Flags

    @classmethod
    def of(cls, by_charger: Sequence[Mapping[str, Demand]]) -> "Demands":
        by_name = {name: each for own in by_charger for name, each in own.items()}
        rows = {name: row for row, name in enumerate(by_name)}
        shares = sparse.dok_array((len(rows), len(by_charger)))
        for column, own in enumerate(by_charger):
            for name, demand in own.items():
                shares[rows[name], column] = demand.share
        is_need = np.array([each.is_need for each in by_name.values()], dtype=bool)
        worths = np.array([each.worth for each in by_name.values()], dtype=float)
        return cls(shares.tocsr(), worths * ~is_need, is_need)

    def __len__(self) -> int:
        return len(self.worths)

    def promoted(self, period: int) -> "Demands":
        """Raise each least power by what averaging over turn-off policies can take from it.

        A device's chargers lie within two cells each way, so (period - 2)^2 policies leave all on.
        """
        factors = np.where(self.is_need, (1 - 2 / period) ** 2, 1)
        return replace(self, shares=sparse.csr_array(self.shares.multiply(factors[:, None])))
