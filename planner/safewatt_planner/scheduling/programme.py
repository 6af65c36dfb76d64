"""The linear programme of a schedule: the most energy, then the least time, then the least power.

A level times a round's length is not linear in the two. So the unknown is that product, a
charger's *dose*, and every limit on levels is multiplied through by the length. A round may come
out shorter than its slot between deadlines. Later ones then move up, which can only help.
"""

import numpy as np
from scipy import sparse

from safewatt_model.field import Floats, Indices
from safewatt_model.tasks import Tasks
from safewatt_planner.highs import LARGEST_COEFFICIENT, add_rows, quiet_highs, solved

# The worth of all the energy and of all the doses, where the unit of time is worth 1.
_ENERGY_WORTH = 1e6
_DOSE_WORTH = 1e-4
_SHORTEST_ROUND = 1e-9
_CUT_DEPTH = 1e-6
_CUTS_AT_ONCE = 4  # for each charger, in one round


class RoundsProgramme:
    """Rounds for *parts*: groups of chargers that light no point in common with another group.

    `slot_ends_s` has a row for each round and a column for each part. Every task must have some
    attainable energy. Rows are scaled to about 1, because HiGHS's tolerances are absolute.
    """

    def __init__(self, tasks: Tasks, parts: Indices, slot_ends_s: Floats, goal: float) -> None:
        self._tasks, self._parts, self._slot_ends_s = tasks, parts, slot_ends_s
        self._unit_s = float((tasks.attainable / tasks.full_power).max())
        self._highs = quiet_highs()
        slots_s = np.diff(slot_ends_s, axis=0, prepend=0)
        supply = self._supply(slot_ends_s - slots_s, slots_s)
        is_useful = (supply.sum(axis=0) > 0).reshape(len(slots_s), -1)
        self._doses = self._add_columns(np.where(is_useful, np.inf, 0), _DOSE_WORTH / len(parts))
        self._lengths = self._add_columns(slots_s / self._unit_s, _DOSE_WORTH / slots_s.shape[1])
        shares = self._add_columns(np.ones(len(tasks)), 0)
        total = self._add_columns(np.array([goal / tasks.attainable.sum()]), -_ENERGY_WORTH)
        time = self._add_columns(np.array([np.inf]), 1)

        self._add_at_most((shares, sparse.eye_array(len(tasks))), (self._doses, supply))
        self._add_at_most((total, [[1]]), (shares, [tasks.attainable / tasks.attainable.sum()]))
        each_part = sparse.hstack([sparse.eye_array(slots_s.shape[1])] * len(slots_s))
        self._add_at_most((self._lengths, each_part), (time, np.ones((slots_s.shape[1], 1))))
        for index, useful in enumerate(is_useful):
            self._hold(index, sparse.eye_array(len(parts), format="csr")[useful])

    def solve(self, cuts: sparse.csr_array) -> tuple[Floats, Floats]:
        """Return each round's end for each part, and its levels, with no cut's load over 1.

        Few cuts matter to any one round, so each enters a round only once it is broken there.
        """
        held: list[Indices] = [np.zeros(0, dtype=np.intp)] * len(self._doses)
        while True:
            lengths_s, power = self._run()
            loads, row_count = power @ cuts.T, self._highs.getNumRow()
            for index, load in enumerate(loads):
                broken = np.setdiff1d(np.flatnonzero(load > 1 + _CUT_DEPTH), held[index])
                worst = broken[np.argsort(-load[broken])[: _CUTS_AT_ONCE * len(self._parts)]]
                held[index] = np.append(held[index], worst)
                if len(worst):
                    self._hold(index, cuts[worst])
            if self._highs.getNumRow() == row_count:
                # In a very short round, the solver's tolerance is a large share of a dose.
                excess = np.ones_like(lengths_s)
                np.maximum.at(excess.T, self._part_of(cuts), loads.T)
                ends_s = np.minimum(lengths_s.cumsum(axis=0), self._slot_ends_s)
                return ends_s, power / excess[:, self._parts]

    def prices(self) -> Floats:
        """Return what one more unit of energy to each task would add to the total, from 0 to 1."""
        attainable = self._tasks.attainable
        duals = -np.array(self._highs.getSolution().row_dual[: len(attainable)])
        prices: Floats = (duals / _ENERGY_WORTH * attainable.sum() / attainable).clip(0, 1)
        return prices

    def _run(self) -> tuple[Floats, Floats]:
        values = solved(self._highs)
        lengths = np.where(values[self._lengths] > _SHORTEST_ROUND, values[self._lengths], 0)
        power = values[self._doses] / np.where(lengths, lengths, np.inf)[:, self._parts]
        return lengths * self._unit_s, power.round(9).clip(0, 1) + 0.0  # no negative zeros

    def _supply(self, starts_s: Floats, slots_s: Floats) -> sparse.csr_array:
        """Return the share of each task's attainable energy that a unit of each dose gives."""
        tasks, part = self._tasks, self._parts[self._tasks.first_chargers()]
        slots_s = np.where(slots_s, slots_s, np.inf)
        in_time = (tasks.deadline_s - starts_s[:, part]) / slots_s[:, part]
        scales = in_time.clip(0, 1) * self._unit_s / tasks.attainable
        supply = sparse.hstack([sparse.diags_array(scale) @ tasks.power for scale in scales])
        supply.data.clip(max=LARGEST_COEFFICIENT, out=supply.data)  # a task may lack a mere crumb
        return supply

    def _hold(self, index: int, cuts: sparse.csr_array) -> None:
        lengths = self._lengths[index, self._part_of(cuts)]
        self._add_at_most((self._doses[index], cuts), (lengths, sparse.eye_array(len(lengths))))

    def _part_of(self, rows: sparse.csr_array) -> Indices:
        parts: Indices = self._parts[rows.indices[rows.indptr[:-1]]]
        return parts

    def _add_columns(self, most: Floats, cost: float) -> Indices:
        columns: Indices = self._highs.getNumCol() + np.arange(most.size)
        self._highs.addVars(most.size, np.zeros(most.size), most.ravel())
        self._highs.changeColsCost(most.size, columns, np.full(most.size, cost))
        return columns.reshape(most.shape)

    def _add_at_most(self, less: tuple[Indices, object], more: tuple[Indices, object]) -> None:
        """Add rows that hold one sum under another. Each is its columns and their coefficients."""
        rows = sparse.hstack([sparse.csr_array(less[1]), -sparse.csr_array(more[1])], format="csr")
        columns = np.append(less[0], more[0])[rows.indices]
        add_rows(self._highs, sparse.csr_array((rows.data, columns, rows.indptr)), most=0)
