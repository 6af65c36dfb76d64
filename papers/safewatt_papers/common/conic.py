"""Second-order cone programmes, on Clarabel."""

from collections.abc import Sequence
from functools import lru_cache

import clarabel
import numpy as np
from scipy import sparse

from safewatt_model.field import Floats

_SETTINGS = clarabel.DefaultSettings()
_SETTINGS.verbose = False
_SOLVED = (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved)


def solve_conic(
    costs: Floats,
    matrix: Floats | sparse.sparray,
    limits: Floats,
    linear_count: int,
    cone_sizes: Sequence[int],
) -> Floats | None:
    """Minimise costs . x, or return None if the solver cannot.

    Of limits - matrix x, the first `linear_count` entries may not be negative. The rest are cones:
    in each, the first entry is at least the length of the others.
    """
    cones = [clarabel.NonnegativeConeT(linear_count), *map(clarabel.SecondOrderConeT, cone_sizes)]
    solver = clarabel.DefaultSolver(
        _zeros(len(costs)), costs, sparse.csc_matrix(matrix), limits, cones, _SETTINGS
    )
    solution = solver.solve()
    return np.array(solution.x) if solution.status in _SOLVED else None


@lru_cache
def _zeros(size: int) -> sparse.csc_matrix:
    """Making a sparse matrix costs as much as solving a small programme."""
    return sparse.csc_matrix((size, size))
