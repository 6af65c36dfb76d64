"""The most utility under a set of constraints: SCAPE's LP, and ROSE's cone programme."""

import numpy as np
from scipy import optimize, sparse

from safewatt_model.field import Floats, Indices
from safewatt_papers.common.conic import solve_conic
from safewatt_papers.common.subareas.constraints import Constraints
from safewatt_papers.common.subareas.demands import Demands
from safewatt_papers.common.subareas.reduction import safe_at_full_power
from safewatt_planner.highs import at_levels, level_ceilings

# At a charger its first ring is exact, so a load of exactly 1 could not be proved safe.
AIMED_LOAD = 1 - 1e-6
_SAME_SHORTFALL = 1e-6


def best_power(
    constraints: Constraints,
    gains: Floats,
    chargers: Indices | None = None,
    demands: Demands | None = None,
) -> Floats:
    """Return the best setting of all chargers, or of `chargers` with the rest off."""
    is_useful = (gains > 0) | (demands.shares.sum(axis=0) > 0) if demands else gains > 0
    useful = np.flatnonzero(is_useful) if chargers is None else chargers[is_useful[chargers]]
    power = np.zeros(len(gains))
    power[useful] = 1
    local = constraints.among(useful)
    local = local.rows(~safe_at_full_power(local))
    if len(local):
        contested = useful[local.chargers()]
        local = local.among(local.chargers())
        ceilings = level_ceilings(local.mean + local.deviation)
        local = Constraints(at_levels(local.mean, ceilings), at_levels(local.deviation, ceilings))
        costs, power[contested] = -gains[contested] * ceilings, 0
        if demands and (fills := at_levels(demands.shares[:, contested], ceilings)).nnz:
            left = Demands(fills, demands.worths, demands.is_need)
            found = _solve_demands(local, costs, left, demands.shares @ power)
        else:
            solve = _solve_cones if local.deviation.nnz else _solve_linear
            found = solve(local, costs / -costs.min())
        shares = np.clip(found, 0, 1) + 0.0  # no negative zeros
        excess = max(1, local.loads(shares).max() / (1 - 1e-9))
        power[contested] = shares / excess * ceilings
    return power


def _solve_linear(constraints: Constraints, costs: Floats) -> Floats:
    limits = np.full(len(constraints), AIMED_LOAD)
    solution = optimize.linprog(costs, constraints.mean, limits, bounds=(0, 1))
    if not solution.success:
        raise RuntimeError(f"HiGHS found no setting: {solution.message}")
    return np.asarray(solution.x)


def _solve_demands(
    constraints: Constraints, costs: Floats, demands: Demands, given: Floats
) -> Floats:
    """Meet as much of the least powers as can be, and then gain the most.

    After the levels comes the share of each demand that is filled, of which `given` is already.
    """
    own = np.flatnonzero(np.diff(demands.shares.indptr))
    rows = sparse.hstack([-demands.shares[own], sparse.identity(len(own))])
    limits = given[own].clip(max=1)
    needs: Floats = np.append(0 * costs, demands.is_need[own].astype(float))
    costs = np.append(costs, -demands.worths[own])
    if needs.any():
        most_met = _solve_cones(constraints, -needs, rows, limits)
        rows = sparse.vstack([rows, -needs[None, :]])
        limits = np.append(limits, _SAME_SHORTFALL * len(own) - needs @ most_met)
    found = _solve_cones(constraints, costs / (-costs.min() or 1), rows, limits)
    return found[: constraints.charger_count]


def _solve_cones(
    constraints: Constraints,
    costs: Floats,
    rows: sparse.sparray | None = None,
    limits: Floats | tuple[()] = (),
) -> Floats:
    """Each cone is a row for the room that its mean leaves, and a row for each deviation.

    There may be more unknowns than chargers, under linear `rows` that are at most `limits`.
    """
    mean, deviation, count = constraints.mean.tocoo(), constraints.deviation.tocoo(), len(costs)
    sizes = 1 + np.diff(constraints.deviation.indptr)
    firsts = np.cumsum(sizes) - sizes
    at = np.concatenate([firsts[mean.row], np.arange(deviation.nnz) + deviation.row + 1])
    cones = sparse.coo_array(
        (np.append(mean.data, deviation.data), (at, np.append(mean.col, deviation.col))),
        shape=(sizes.sum(), count),
    )
    rooms = np.zeros(sizes.sum())
    rooms[firsts] = AIMED_LOAD
    linear = [-sparse.identity(count), sparse.identity(count), *([] if rows is None else [rows])]
    power = solve_conic(
        costs,
        sparse.vstack([*linear, cones]),
        np.concatenate([np.zeros(count), np.ones(count), limits, rooms]),
        2 * count + len(limits),
        sizes.tolist(),
    )
    if power is None:
        raise RuntimeError("Clarabel found no setting")
    return power.round(7)  # an interior point stops just short of off and of full
