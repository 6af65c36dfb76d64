"""Surveys of the limits: those that skip unchanged cells, and those of a crowd."""

import numpy as np
import pytest

from safewatt_model.field import Field
from safewatt_model.referee.search import highest_load
from safewatt_planner.optimal.limits import Limits
from support import make_site, varied_site


@pytest.mark.parametrize("seed", range(12))
def test_skipping_cells_changes_no_verdict(seed):
    field, chance = Field(varied_site(seed, chargers=16)), np.random.default_rng(seed)
    off = np.zeros(len(field))
    remembering, power, verdicts = Limits(field, off), chance.random(len(field)), set()
    for load in (0.999, 1.002, 0.9, 1.3, 0.99, 1.01):
        power[chance.choice(len(field), 3)] = chance.choice([0, 0.4, 1], 3)
        power *= load / highest_load(field, power).load
        surveys = remembering.survey(power, 2e-4), Limits(field, off).survey(power, 2e-4)
        for quick, plain in zip(*surveys, strict=True):
            assert np.array_equal(quick.bounds > 1, plain.bounds > 1)
            assert (quick.bounds >= plain.loads).all()
        verdicts.add(any((quick.bounds > 1).any() for quick in surveys[0]))
    assert verdicts == {True, False}


def test_a_crowd_within_one_range_gets_a_cut_for_each_few_chargers():
    places = [(2 + n % 5 * 3, 2 + n // 5 * 3) for n in range(25)]
    field, full = Field(make_site(places, threshold=0.5, alpha=1, beta=1, range=40)), np.ones(25)
    limits = Limits(field, np.zeros(25))
    survey = limits.survey(full, 2e-4)
    assert limits.cuts(full, survey, 1).shape[0] >= 25 / 4
    assert highest_load(field, limits.backed_off(full, survey, 4e-4)).bound <= 1
