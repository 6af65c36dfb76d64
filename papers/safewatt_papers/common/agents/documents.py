"""What chargers tell each other, in the order in which it comes about."""

import base64
import zlib
from collections.abc import Mapping, Sequence
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, StringConstraints, model_validator
from scipy import sparse

from safewatt_agent.protocol import wire
from safewatt_papers.common.subareas.constraints import Constraints

_MAX_TABLE_BYTES = 1 << 27

Name = Annotated[
    str, StringConstraints(pattern=r"^[A-Za-z0-9_~-]+$", max_length=wire.MAX_NAME_LENGTH)
]
Metres = Annotated[float, Field(ge=-1e8, le=1e8)]
Count = Annotated[int, Field(ge=0, le=wire.MAX_COUNT)]
Utility = Annotated[float, Field(ge=0, le=1e100)]
Fraction = Annotated[float, Field(ge=0, le=1.001)]


class Document(BaseModel):
    """A charger holds at most one of each kind."""

    model_config = ConfigDict(frozen=True)


class Card(Document):
    """Where a charger stands, and through whom others can be found."""

    place: tuple[Metres, Metres]
    neighbours: list[Name]


class Census(Document):
    """From the registrar: the card of every charger, linked to the rest or not."""

    cards: dict[Name, Card]


class Table(Document):
    """Constraints. A charger's own table holds those that its disc alone cannot rule out."""

    chargers: Annotated[list[Name], Field(min_length=1)]
    packed: str  # for each row, its means and then its deviations

    @classmethod
    def of(cls, constraints: Constraints, chargers: list[str]) -> Self:
        rows = np.hstack([constraints.mean.toarray(), constraints.deviation.toarray()])
        packed = base64.b64encode(zlib.compress(rows.clip(max=1e30).astype("<f4").tobytes()))
        return cls(chargers=chargers, packed=packed.decode())

    @model_validator(mode="after")
    def _check(self) -> Self:
        try:
            rows = self._rows()
        except zlib.error as error:
            raise ValueError(error) from None
        if not (np.isfinite(rows) & (rows >= 0)).all():
            raise ValueError("a coefficient is not a load")
        return self

    def _rows(self) -> NDArray[np.float32]:
        compressed = base64.b64decode(self.packed, validate=True)
        raw = zlib.decompressobj().decompress(compressed, _MAX_TABLE_BYTES)
        return np.frombuffer(raw, "<f4").reshape(-1, 2, len(self.chargers))

    def over(self, columns: Mapping[str, int]) -> Constraints:
        """Return the rows that involve any of these chargers, as if all others were off."""
        own = [index for index, name in enumerate(self.chargers) if name in columns]
        theirs = np.array([columns[self.chargers[index]] for index in own], dtype=np.intp)
        rows = self._rows()[:, :, own].astype(float)
        rows = rows[rows[:, 0].any(axis=1)]

        def matrix(kind: int) -> sparse.csr_array:
            row, column = np.nonzero(rows[:, kind] * (rows[:, 0] > 0))
            entries = rows[row, kind, column], (row, theirs[column])
            return sparse.csr_array(entries, shape=(len(rows), len(columns)))

        return Constraints(matrix(0), matrix(1))


class Report(Document):
    """For a charger's cell head: its goals, and what its neighbours' tables leave of its own."""

    gain: Utility
    demands: dict[Name, tuple[Utility, Utility, bool]]  # each as the fields of a Demand
    table: Table


class Cell(Document):
    """For cluster heads: the reports of a cell."""

    reports: dict[Name, Report]


class Worth(Document):
    """For SCAPE's sink: the best utility of a cell alone."""

    utility: Utility


class Choice(Document):
    """From SCAPE's sink: the turn-off policy."""

    policy: tuple[Count, Count]


class Solution(Document):
    """From a cluster head: what its clusters add to each charger's power."""

    power: dict[Name, Fraction]


class Orders(Document):
    """From a cell head: each member's power."""

    power: dict[Name, Fraction]


def columns_of(names: Sequence[str]) -> dict[str, int]:
    return {name: column for column, name in enumerate(names)}
