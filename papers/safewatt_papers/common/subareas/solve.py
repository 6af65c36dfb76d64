"""The most utility under a set of constraints: SCAPE's LP, and ROSE's cone programme."""

import numpy as np
from scipy import optimize, sparse

from safewatt_model.field import Floats, Indices
from safewatt_papers.common.conic import solve_conic
from safewatt_papers.common.subareas.constraints import Constraints
from safewatt_papers.common.subareas.reduction import safe_at_full_power
from safewatt_planner.highs import at_levels, level_ceilings

# At a charger its first ring is exact, so a load of exactly 1 could not be proved safe.
AIMED_LOAD = 1 - 1e-6


def best_power(constraints: Constraints, gains: Floats, chargers: Indices | None = None) -> Floats:
    """Return the best setting of all chargers, or of `chargers` with the rest off."""
    useful = np.flatnonzero(gains > 0) if chargers is None else chargers[gains[chargers] > 0]
    power = np.zeros(len(gains))
    power[useful] = 1
    local = constraints.among(useful)
    local = local.rows(~safe_at_full_power(local))
    if len(local):
        contested = local.chargers()
        local = local.among(contested)
        ceilings = level_ceilings(local.mean + local.deviation)
        local = Constraints(at_levels(local.mean, ceilings), at_levels(local.deviation, ceilings))
        costs = -gains[useful[contested]] * ceilings
        solve = _solve_cones if local.deviation.nnz else _solve_linear
        shares = np.clip(solve(local, costs / -costs.min()), 0, 1) + 0.0  # no negative zeros
        excess = max(1, local.loads(shares).max() / (1 - 1e-9))
        power[useful[contested]] = shares / excess * ceilings
    return power


def _solve_linear(constraints: Constraints, costs: Floats) -> Floats:
    limits = np.full(len(constraints), AIMED_LOAD)
    solution = optimize.linprog(costs, constraints.mean, limits, bounds=(0, 1))
    if not solution.success:
        raise RuntimeError(f"HiGHS found no setting: {solution.message}")
    return np.asarray(solution.x)


def _solve_cones(constraints: Constraints, costs: Floats) -> Floats:
    """Each cone is a row for the room that its mean leaves, and a row for each deviation."""
    mean, deviation, count = constraints.mean.tocoo(), constraints.deviation.tocoo(), len(costs)
    sizes = 1 + np.diff(constraints.deviation.indptr)
    firsts = np.cumsum(sizes) - sizes
    rows = np.concatenate([firsts[mean.row], np.arange(deviation.nnz) + deviation.row + 1])
    cones = sparse.coo_array(
        (np.append(mean.data, deviation.data), (rows, np.append(mean.col, deviation.col))),
        shape=(sizes.sum(), count),
    )
    rooms = np.zeros(sizes.sum())
    rooms[firsts] = AIMED_LOAD
    power = solve_conic(
        costs,
        sparse.vstack([-sparse.identity(count), sparse.identity(count), cones]),
        np.concatenate([np.zeros(count), np.ones(count), rooms]),
        2 * count,
        sizes.tolist(),
    )
    if power is None:
        raise RuntimeError("Clarabel found no setting")
    return power.round(7)  # an interior point stops just short of off and of full
