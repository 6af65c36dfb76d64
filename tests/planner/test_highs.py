"""What happens when HiGHS refuses a programme, or fails on it."""

import numpy as np
import pytest
from scipy import sparse

from safewatt_planner.highs import add_rows, level_ceilings, quiet_highs, solved

ROWS = np.random.default_rng(0).uniform(0.1, 1, (8, 5))


def programme():
    highs = quiet_highs()
    highs.addVars(5, np.zeros(5), np.ones(5))
    highs.changeColsCost(5, np.arange(5), -np.ones(5))
    add_rows(highs, ROWS, most=1)
    return highs


def test_rows_that_are_refused_are_not_lost_in_silence():
    with pytest.raises(RuntimeError, match="refused"):
        add_rows(programme(), ROWS * 1e18, most=1)


def test_an_interior_point_takes_over_from_a_simplex_that_fails():
    highs = programme()
    highs.setOptionValue("simplex_iteration_limit", 0)
    assert solved(highs) == pytest.approx(solved(programme()))


def test_a_programme_with_no_answer_is_an_error():
    highs = programme()
    add_rows(highs, ROWS[:1], most=-1)
    with pytest.raises(RuntimeError, match="found no answer"):
        solved(highs)


def test_a_ceiling_is_above_every_safe_level():
    loads = sparse.csr_array([[0, 0.5, 999, 2e3, 7], [0, 0, 1, 1, 3e18]])
    assert level_ceilings(loads) == pytest.approx([1, 1, 1, 0.1, 1e-16], abs=0, rel=1e-9)
