"""SCP's peak search and knapsack, against the referee."""

import itertools
import random

import numpy as np
import pytest

import safewatt
from safewatt_model.field import Field
from safewatt_model.referee.result import judge_array
from safewatt_papers.scp.baselines import plan_on_off
from safewatt_papers.scp.chords import chords_of
from safewatt_papers.scp.peak import PeakFinder
from safewatt_papers.scp.problem import KnapsackProblem
from safewatt_papers.scp.swarm import swarm_peak
from support import make_site, naive_exposure, reference


def switched_site(seed, chargers=6):
    """On-off chargers: discs or sectors, some of them above people's heads."""
    chance = random.Random(seed)
    places = [
        (chance.uniform(0, 7), chance.uniform(0, 7), chance.uniform(0, 3), chance.uniform(0, 360))
        for _ in range(chargers)
    ]
    beta = chance.choice([1, 4, 10])
    return make_site(
        places,
        chance.uniform(1.1, 2),
        [(chance.uniform(0, 7), chance.uniform(0, 7)) for _ in range(20)],
        {"heights": chance.choice([None, [0, 1.5]])},
        alpha=beta**2,
        beta=beta,
        beam_deg=chance.choice([360, 360, 180, 70]),
        levels=2,
    )


@pytest.mark.parametrize("error", [0.01, 0.3, 0.49])
def test_chords_overstate_by_just_their_error(error):
    chords = chords_of(Field(make_site([(0, 0)], 1, alpha=1, beta=0.2)), 0, error)
    distances = np.linspace(0, 5, 50_001)
    lines = chords.heights - np.outer(distances, chords.slopes)
    shares = 1 / (distances + 0.2) ** 2 / lines.max(axis=1)
    assert (shares.min(), shares.max()) == pytest.approx((1 - error, 1), abs=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_the_peak_search_finds_a_real_point_within_epsilon_of_the_peak(seed):
    site, epsilon = switched_site(seed, chargers=8), [0.02, 0.3][seed % 2]
    field, peak = Field(site), safewatt.check(site)
    point = PeakFinder(field, epsilon).find(np.arange(8))
    exposure = point.loads.sum() * site.limit.threshold
    assert (1 - epsilon) * peak.peak <= exposure <= peak.peak * (1 + 1e-5)
    around = point.place + field.origin + np.random.default_rng(0).normal(0, 1e-4, (200, 2))
    nearby = max(naive_exposure(site, peak.power, *place) for place in around)
    assert nearby == pytest.approx(exposure, rel=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_scp_is_safe_and_beats_the_optimum_under_the_tightened_limit(seed):
    field, epsilon = Field(switched_site(seed)), [0.05, 0.3][seed % 2]
    problem = KnapsackProblem(field, epsilon)
    best, greedy = judge_array(field, problem.best()), judge_array(field, problem.greedy())
    assert (best.safe, greedy.safe) == (True, True)
    assert best.utility >= max(plan_on_off(field, 1 - epsilon).utility, greedy.utility) - 1e-12


def test_the_constraints_cut_off_every_unsafe_set_and_no_set_under_the_tightened_limit():
    field = Field(switched_site(5))
    problem = KnapsackProblem(field, 0.2)
    assert 0 < problem.constraints.shape[0] < problem.found_count
    for power in map(np.array, itertools.product([0.0, 1.0], repeat=6)):
        load = judge_array(field, power).peak / field.site.limit.threshold
        if not 0.9 <= load <= 1:
            assert ((problem.constraints @ power).max() > 0.9) == (load > 1)


def test_a_swarm_climbs_to_a_peak_and_never_past_it():
    field = Field(make_site([(0, 0), (3, 1), (2, 4)]))
    peak = judge_array(field, np.ones(3)).peak / 1.5
    assert 0.9 * peak < swarm_peak(field, np.random.default_rng(0)) <= peak


def test_the_testbed():
    field = Field(reference("testbed")[0])
    result = judge_array(field, KnapsackProblem(field, 0.12).best())
    assert result.safe
    assert result.utility >= plan_on_off(field, 0.88).utility - 1e-9


def test_a_charger_that_is_far_too_strong_stays_off():
    field = Field(make_site([(0, 0), (7, 0)], 1e-18))
    assert KnapsackProblem(field, 0.2).best().tolist() == [0, 0]
