"""Constraints of the form mean . power + |deviation * power| <= 1, one for each subarea."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from safewatt_model.field import Flags, Floats, Indices


@dataclass(frozen=True)
class Constraints:
    """A row for each constraint and a column for each charger, in shares of the headroom.

    Deviations are already multiplied by the quantile of the confidence.
    """

    mean: sparse.csr_array
    deviation: sparse.csr_array

    @classmethod
    def stacked(cls, parts: Sequence["Constraints"]) -> "Constraints":
        return cls(
            sparse.vstack([part.mean for part in parts], format="csr"),
            sparse.vstack([part.deviation for part in parts], format="csr"),
        )

    def __len__(self) -> int:
        return int(self.mean.shape[0])

    @property
    def charger_count(self) -> int:
        return int(self.mean.shape[1])

    def loads(self, power: Floats) -> Floats:
        loads: Floats = self.mean @ power + np.sqrt(self.deviation.power(2) @ power**2)
        return loads

    def rows(self, which: Flags | Indices) -> "Constraints":
        return Constraints(self.mean[which], self.deviation[which])

    def among(self, chargers: Indices) -> "Constraints":
        """Return the same rows over these chargers alone, as if the rest were off."""
        return Constraints(self.mean[:, chargers], self.deviation[:, chargers])

    def involving(self, chargers: Indices) -> Flags:
        is_chosen = np.zeros(self.charger_count)
        is_chosen[chargers] = 1
        is_involved: Flags = self.mean @ is_chosen > 0
        return is_involved

    def chargers(self) -> Indices:
        """Return the chargers that have a part in any row."""
        return np.unique(self.mean.indices).astype(np.intp)

    def owners(self) -> Indices:
        """Return the first charger of each row."""
        owners: Indices = np.minimum.reduceat(self.mean.indices, self.mean.indptr[:-1])
        return owners

    def by_owner(self, is_wanted: Flags) -> list[tuple[int, Indices]]:
        """Group rows by their first charger, so that each group concerns one disc."""
        owners = self.owners()
        return [
            (owner, np.flatnonzero(is_wanted & (owners == owner)))
            for owner in np.unique(owners[is_wanted]).tolist()
        ]
