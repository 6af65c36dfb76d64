"""The paper's OPT, as an integer programme on HiGHS in place of brute force."""

import highspy
import numpy as np
from scipy import sparse

from safewatt_papers.placement.coverage import Coverage, Levels
from safewatt_planner.highs import add_rows, quiet_highs

# Sizes and not seconds, so that every machine gives up on the same problems.
_MAX_SIZE = 20_000
_MAX_NODES = 2_000


def optimum(
    coverage: Coverage, present: Levels | None = None, most_steps: int = 0
) -> Levels | None:
    """Return the best levels, or None where they cannot be proved so with modest work.

    With `present`, they are the best within `most_steps` of it. There is a 0-1 variable for each
    choice, and then one for each stay: the share of its need that is met.
    """
    if coverage.power.nnz + len(coverage.level_of) > _MAX_SIZE:
        return None
    # A demand that no placement could meet would shrink its row to what HiGHS takes for zero.
    everywhere = coverage.received(np.full(len(coverage), coverage.top_level))
    reached = np.flatnonzero(everywhere)
    need = np.minimum(coverage.stays.demand, everywhere)[reached]
    worth = need * coverage.stays.share[reached]
    choices = np.arange(len(coverage.level_of), dtype=np.int32)

    highs = quiet_highs()
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_max_nodes", _MAX_NODES)
    costs = np.append(np.zeros(len(choices)), -worth / (worth.max(initial=0) or 1))
    highs.addVars(len(costs), np.zeros(len(costs)), np.ones(len(costs)))
    highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
    highs.changeColsIntegrality(len(choices), choices, np.ones(len(choices), dtype=np.uint8))

    supply = sparse.csr_array(coverage.power[:, reached].T.multiply(1 / need[:, None])).minimum(1)
    add_rows(highs, sparse.hstack([-supply, sparse.identity(len(reached))]), most=0)
    one_for_each_place = sparse.csr_array((np.ones(len(choices)), (coverage.place_of, choices)))
    add_rows(highs, one_for_each_place, least=1, most=1)
    add_rows(highs, coverage.level_of[None], most=coverage.budget_steps)
    if present is not None:
        change = np.abs(coverage.level_of - present[coverage.place_of])
        add_rows(highs, change[None], most=most_steps)

    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    is_taken = np.reshape(highs.getSolution().col_value[: len(choices)], (-1, len(coverage)))
    levels: Levels = is_taken.argmax(axis=0)
    return levels
