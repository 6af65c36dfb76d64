"""Dropping the constraints that cannot change any answer, in three ever dearer steps.

No step looks at the devices, and none depends on the order of the rows. So chargers that each
reduce their own disc drop together what one planner would.
"""

from collections.abc import Callable
from enum import IntEnum
from functools import partial

import numpy as np
from numpy.typing import NDArray

from safewatt_model.field import Flags, Floats, Indices
from safewatt_papers.common.subareas.binding import BindingTest
from safewatt_papers.common.subareas.constraints import Constraints
from safewatt_planner.progress import Progress, counted

_ROWS_AT_ONCE = 1024


class Fate(IntEnum):
    KEPT = 0
    SAFE_AT_FULL_POWER = 1
    DOMINATED = 2
    IMPLIED = 3


def reduced(constraints: Constraints, progress: Progress | None = None) -> Constraints:
    return constraints.rows(fates_of(constraints, progress) == Fate.KEPT)


def fates_of(constraints: Constraints, progress: Progress | None = None) -> NDArray[np.int8]:
    """Tell for each row whether it is kept, or else which step dropped it."""
    fates = np.full(len(constraints), Fate.KEPT, dtype=np.int8)
    steps: dict[Fate, Callable[[Constraints], Flags]] = {
        Fate.SAFE_AT_FULL_POWER: safe_at_full_power,
        Fate.DOMINATED: partial(dominated, progress=progress),
        Fate.IMPLIED: partial(implied, progress=progress),
    }
    for fate, step in steps.items():
        left = np.flatnonzero(fates == Fate.KEPT)
        fates[left[step(constraints.rows(left))]] = fate
    return fates


def safe_at_full_power(constraints: Constraints) -> Flags:
    return constraints.loads(np.ones(constraints.charger_count)) < 1 - 1e-9


def dominated(constraints: Constraints, progress: Progress | None = None) -> Flags:
    """Find the rows that another row matches or passes in every coefficient."""
    is_dominated = np.zeros(len(constraints), dtype=bool)
    discs = constraints.by_owner(~is_dominated)
    for owner, own in counted(discs, progress, "Dropping dominated constraints: charger"):
        rivals = np.flatnonzero(constraints.involving(np.array([owner])) & ~is_dominated)
        pool = constraints.rows(rivals)
        pool = pool.among(pool.chargers())
        table = np.hstack([pool.mean.toarray(), pool.deviation.toarray()])
        order = np.argsort(-table.sum(axis=1), kind="stable")
        rivals = rivals[order]
        tested = np.flatnonzero(np.isin(rivals, own))
        is_dominated[rivals[tested]] = _first_to_match(table[order], tested) < tested
    return is_dominated


def _first_to_match(table: Floats, tested: Indices) -> Indices:
    """Return for each tested row the first row that is nowhere below it.

    A column holds few values, one for each ring. So "the rows at or above this value" are a few
    sets of bits, and comparing a row with all others is an AND for each of its chargers.
    """
    columns = []
    for column in table.T[table[tested].any(axis=0)]:
        values, rank = np.unique(column, return_inverse=True)
        columns.append((column > 0, rank, np.packbits(column >= values[:, None], axis=1)))
    firsts = []
    for rows in np.array_split(tested, -(-len(tested) // _ROWS_AT_ONCE)):
        width = rows[-1] // 8 + 1  # a row matches itself, so later ones do not matter
        matches = np.full((len(rows), width), 0xFF, dtype=np.uint8)
        for is_lit, rank, at_least in columns:
            lit = np.flatnonzero(is_lit[rows])
            matches[lit] &= at_least[rank[rows[lit]], :width]
        byte = (matches != 0).argmax(axis=1)
        bits = np.unpackbits(matches[np.arange(len(rows)), byte, None], axis=1)
        firsts.append(8 * byte + bits.argmax(axis=1))
    return np.concatenate(firsts)


def implied(
    constraints: Constraints, is_tested: Flags | None = None, progress: Progress | None = None
) -> Flags:
    """Find the rows, of all or of those tested, that the others keep clear of the limit."""
    is_implied = np.zeros(len(constraints), dtype=bool)
    discs = constraints.by_owner(~is_implied if is_tested is None else is_tested)
    for _, own in counted(discs, progress, "Dropping implied constraints: charger"):
        # Switching off every other charger only helps a row to its greatest load.
        chargers = constraints.rows(own).chargers()
        pool = np.flatnonzero(constraints.involving(chargers) & ~is_implied)
        test = BindingTest(constraints.rows(pool).among(chargers))
        is_implied[own] = [not test.may_bind(row) for row in np.searchsorted(pool, own)]
    return is_implied
