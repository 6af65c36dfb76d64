"""ROCK's programme P4, for a group of chargers that share no constraint or task with the rest."""

import numpy as np
from scipy import sparse

from safewatt_model.field import Floats, Indices
from safewatt_model.inputs.errors import InputError
from safewatt_model.tasks import Tasks
from safewatt_papers.common.subareas.solve import AIMED_LOAD
from safewatt_planner.highs import (
    LARGEST_COEFFICIENT,
    add_rows,
    at_levels,
    level_ceilings,
    quiet_highs,
    solved,
)
from safewatt_planner.scheduling.timetable import Timetable

SAME_ENERGY = 1 - 1e-9  # Algorithm 1 tests for equality, which floats do not have
_MAX_COEFFICIENTS = 1_500_000


class Piece:
    """`tasks` and `loads` have a column for each of `chargers`. It remembers what it has solved."""

    def __init__(self, chargers: Indices, tasks: Tasks, loads: sparse.csr_array) -> None:
        self.chargers, self.tasks = chargers, tasks
        self.loads = loads[loads.sum(axis=1) > AIMED_LOAD]
        self._ceilings = level_ceilings(self.loads)
        self._power = tasks.power.toarray() * self._ceilings
        self.last_deadline_s = float(tasks.deadline_s.max())
        self._solved: dict[float, tuple[float, Timetable]] = {}
        if len(np.unique(tasks.deadline_s)) * self.loads.nnz > _MAX_COEFFICIENTS:
            cause = (
                f"{len(tasks):,} tasks share {self.loads.shape[0]:,} constraints, which is too "
                "many for ROCK's programme; use a larger epsilon, or the method 'optimal'"
            )
            raise InputError("", "devices", cause)
        self.most_energy = self._by(self.last_deadline_s)[0]
        self._enough_s = self.last_deadline_s

    def energy_by(self, time_s: float) -> float:
        """Return the most energy with no deadline later than `time_s`."""
        if time_s < self._enough_s:
            if (energy := self._by(time_s)[0]) < self.most_energy * SAME_ENERGY:
                return energy
            self._enough_s = time_s
        return self.most_energy

    def timetable_by(self, time_s: float) -> Timetable:
        return self._by(time_s)[1]

    def _by(self, time_s: float) -> tuple[float, Timetable]:
        time_s = min(time_s, self.last_deadline_s)
        if time_s not in self._solved:
            self._solved[time_s] = self._solve(time_s)
        return self._solved[time_s]

    def _solve(self, time_s: float) -> tuple[float, Timetable]:
        """Regularised, a schedule has one setting from each deadline to the next."""
        deadlines_s, wanted = np.minimum(self.tasks.deadline_s, time_s), self.tasks.energy
        ends_s = np.unique(deadlines_s)
        in_time_s = (deadlines_s[:, None] >= ends_s) * np.diff(ends_s, prepend=0)
        supply = (in_time_s[:, :, None] * self._power[:, None, :]).reshape(len(wanted), -1)
        if self.loads.shape[0]:
            loads = _for_each_round(at_levels(self.loads, self._ceilings), len(ends_s))
            levels = _best_levels(supply, wanted, loads)
        else:
            levels = supply.any(axis=0).astype(float)
        energy = float(np.minimum(supply @ levels, wanted).sum())
        return energy, Timetable(ends_s, levels.reshape(len(ends_s), -1) * self._ceilings)


def _best_levels(supply: Floats, wanted: Floats, loads: sparse.csr_array) -> Floats:
    """The unknowns are each round's levels, and then the share of each task that is met."""
    useful = supply.any(axis=0).astype(float)
    most, count = np.minimum(wanted, supply @ useful), len(useful)
    highs = quiet_highs()
    highs.addVars(count, np.zeros(count), useful)
    highs.addVars(len(most), np.zeros(len(most)), np.ones(len(most)))
    highs.changeColsCost(len(most), count + np.arange(len(most)), -most / most.mean())
    shares = (supply / most[:, None]).clip(max=LARGEST_COEFFICIENT)
    add_rows(highs, np.hstack([-shares, np.eye(len(most))]), most=0)
    add_rows(highs, loads, most=AIMED_LOAD)
    levels: Floats = solved(highs)[:count].clip(0, 1) + 0.0  # no negative zeros
    return levels


def _for_each_round(loads: sparse.csr_array, count: int) -> sparse.csr_array:
    """Repeat rows down a diagonal. `sparse.kron` would take longer than most of these solves."""
    shifts = np.arange(count)[:, None]
    columns = (loads.indices + shifts * loads.shape[1]).ravel()
    starts = np.append((loads.indptr[:-1] + shifts * loads.nnz).ravel(), count * loads.nnz)
    return sparse.csr_array((np.tile(loads.data, count), columns, starts))
