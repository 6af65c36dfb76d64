"""Linear programmes on HiGHS, and keeping their numbers within what it can take."""

import highspy
import numpy as np
from scipy import sparse

from safewatt_model.field import Floats

# HiGHS refuses a row with a coefficient far over this, and its tolerances would swallow one near.
LARGEST_COEFFICIENT = 1e9


def quiet_highs() -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


def add_rows(
    highs: highspy.Highs, rows: sparse.sparray | Floats, most: float, least: float = -np.inf
) -> None:
    """Raises RuntimeError if HiGHS refuses them, since it would go on to solve without them."""
    added = sparse.csr_array(rows, dtype=float)
    count = added.shape[0]
    lower, upper = np.full(count, float(least)), np.full(count, float(most))
    status = highs.addRows(
        count, lower, upper, added.nnz, added.indptr[:-1], added.indices, added.data
    )
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused a constraint")


def solved(highs: highspy.Highs) -> Floats:
    """Return the value of each column. Raises RuntimeError if there are none."""
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        # Rows of very different sizes can defeat the simplex. An interior point is sturdier.
        highs.clearSolver()
        highs.setOptionValue("solver", "ipm")
        highs.run()
    solution = highs.getSolution()
    if not solution.value_valid:
        raise RuntimeError(f"HiGHS found no answer: {highs.getModelStatus()}")
    return np.array(solution.col_value)


def level_ceilings(loads: sparse.csr_array) -> Floats:
    """Return for each charger a power of ten that it cannot pass while these loads stay under 1.

    It is 1 unless the charger is a thousand times too strong. All its safe levels could then pass
    for 0 with a solver, so a programme takes shares of the ceiling for its unknowns.
    """
    strongest = np.ones(loads.shape[1])
    np.maximum.at(strongest, loads.indices, loads.data)
    ceilings: Floats = 10 ** np.minimum(2 - np.floor(np.log10(strongest)), 0)
    return ceilings


def at_levels(rows: sparse.csr_array, levels: Floats) -> sparse.csr_array:
    """Return rows with each charger's column multiplied by its level."""
    scaled = rows.data * levels[rows.indices], rows.indices, rows.indptr
    return sparse.csr_array(scaled, shape=rows.shape, copy=True)
