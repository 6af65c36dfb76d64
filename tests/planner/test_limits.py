"""A survey that skips unchanged cells, against one that searches them all."""

import numpy as np
import pytest

from safewatt_model.field import Field
from safewatt_model.search import highest_load
from safewatt_planner.limits import Limits
from support import varied_site


@pytest.mark.parametrize("seed", range(12))
def test_skipping_cells_changes_no_verdict(seed):
    field, chance = Field(varied_site(seed, chargers=16)), np.random.default_rng(seed)
    off = np.zeros(len(field))
    remembering, power, verdicts = Limits(field, off), chance.random(len(field)), set()
    for load in (0.999, 1.002, 0.9, 1.3, 0.99, 1.01):
        power[chance.choice(len(field), 3)] = chance.choice([0, 0.4, 1], 3)
        power *= load / highest_load(field, power).load
        [quick], [plain] = remembering.survey(power, 2e-4), Limits(field, off).survey(power, 2e-4)
        assert np.array_equal(quick.bounds > 1, plain.bounds > 1)
        assert (quick.bounds >= plain.loads).all()
        verdicts.add(bool((quick.bounds > 1).any()))
    assert verdicts == {True, False}
