"""An effective energy that no safe schedule can pass."""

import numpy as np
from scipy import sparse

from safewatt_model.field import Floats
from safewatt_model.tasks import Tasks
from safewatt_planner.highs import add_rows, quiet_highs, solved


def energy_bound(tasks: Tasks, cuts: sparse.csr_array, prices: Floats) -> float:
    """Bound the effective energy of any schedule that keeps every cut's load under 1.

    For any price p from 0 to 1, min(wanted, received) <= (1 - p) wanted + p received. What is
    received then has a fixed worth, so the best setting between two deadlines is one small LP.
    """
    count = cuts.shape[1]
    highs, bound = quiet_highs(), float((1 - prices) @ tasks.attainable)
    highs.addVars(count, np.zeros(count), np.ones(count))
    add_rows(highs, cuts, most=1)
    ends_s = np.unique(tasks.deadline_s[prices > 0])
    for end_s, length_s in zip(ends_s, np.diff(ends_s, prepend=0), strict=True):
        gains = (prices * (tasks.deadline_s >= end_s)) @ tasks.power
        highs.changeColsCost(count, np.arange(count), -gains / gains.max())
        solved(highs)
        # Any tolls that are not negative give a bound, so this one does not rest on the solver.
        tolls = np.maximum(-np.array(highs.getSolution().row_dual), 0) * gains.max()
        bound += length_s * (tolls.sum() + np.maximum(gains - cuts.T @ tolls, 0).sum())
    return float(min(bound, tasks.attainable.sum())) * (1 + 1e-12)
