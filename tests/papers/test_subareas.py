"""Rings, reduction and partitions, and the guarantees of SCAPE and ROSE that rest on them."""

import numpy as np
import pytest
from scipy import optimize, sparse

import safewatt
from safewatt_model.field import Field
from safewatt_model.referee.result import judge_array
from safewatt_model.site.generate import random_site
from safewatt_papers.common.subareas import partitions
from safewatt_papers.common.subareas.constraints import Constraints
from safewatt_papers.common.subareas.partitions import OFF, HexagonPolicies, SquarePolicies
from safewatt_papers.common.subareas.problem import SubareaProblem
from safewatt_papers.common.subareas.reduction import Fate, fates_of, reduced
from safewatt_papers.common.subareas.rings import Rings
from safewatt_papers.common.subareas.solve import best_power
from support import REFERENCE_SITES, make_site, reference, transformed, varied_site


def constraints_of(mean, deviation=None):
    deviation = np.zeros_like(mean) if deviation is None else deviation
    return Constraints(*(sparse.csr_array(np.array(each, float)) for each in (mean, deviation)))


@pytest.mark.parametrize("seed", range(6))
def test_the_worst_subarea_overstates_the_true_peak_by_at_most_epsilon(seed):
    site = varied_site(seed, stepped=False)
    field, limit = Field(site), site.limit
    subareas = Rings(field, 0.3).everywhere()
    for power in np.random.default_rng(seed).random((4, len(field))) ** 2:
        load = (judge_array(field, power).peak - limit.background) / limit.headroom
        assert load / 1.001 <= subareas.loads(power).max() <= 1.3 * load


@pytest.mark.parametrize(
    ("places", "model"),
    [
        ([(0, 0), (10, 0)], {}),
        ([(0, 0), (0, 0), (3, 0)], {}),
        ([(0, 0, 0, 45), (0, 0, 0, 225)], {"beam_deg": 90}),
        ([(0, 0, 0, 45), (2, 0, 0, 225)], {"beam_deg": 90}),
    ],
    ids=["discs that touch", "one place", "apexes that touch", "edges that touch"],
)
def test_chargers_that_share_only_a_point_or_a_line_still_share_the_limit(places, model):
    site = make_site(places, 0.8, **model)
    assert safewatt.plan(site, method="scape", epsilon=0.1).safe


def test_figure_3_of_scape_goes_from_9_constraints_to_1():
    rows = [(4, 0), (2, 0), (2, 2), (2, 2), (4, 2), (2, 4), (0, 2), (0, 4), (4, 4)]
    fates = fates_of(constraints_of(np.array(rows) / 5))
    assert (np.flatnonzero(fates == Fate.SAFE_AT_FULL_POWER) + 1).tolist() == [1, 2, 3, 4, 7, 8]
    assert (np.flatnonzero(fates == Fate.KEPT) + 1).tolist() == [9]
    # The same from its geometry, where the two faces in both outer rings count as one.
    site = make_site([(0, 0), (7, 0)], 5, alpha=400, beta=10, range=10)
    subareas = Rings(Field(site), 1.0).everywhere()
    assert sorted(map(tuple, (5 * subareas.mean.toarray()).round(9))) == sorted(set(rows))
    assert 5 * reduced(subareas).mean.toarray() == pytest.approx(np.array([[4, 4]]))


@pytest.mark.parametrize("seed", range(8))
def test_reduction_never_changes_the_optimum_whatever_the_devices(seed):
    subareas = Rings(Field(varied_site(seed, chargers=5, stepped=False)), 0.6).everywhere()
    kept = reduced(subareas)
    assert len(kept) < len(subareas)
    for gains in np.random.default_rng(seed).random((3, 5)) ** 3:
        power = best_power(kept, gains)
        assert subareas.loads(power).max() <= 1
        assert gains @ power == pytest.approx(gains @ best_power(subareas, gains), rel=1e-5)


def test_reduction_keeps_what_one_plain_lp_for_each_row_would():
    mean = np.random.default_rng(0).uniform(0.05, 0.8, (60, 4))

    def is_needed(row):
        others = np.delete(mean, row, axis=0)
        return -optimize.linprog(-mean[row], others, np.ones(59), bounds=(0, 1)).fun > 1

    fates = fates_of(constraints_of(mean))
    assert (fates == Fate.KEPT).tolist() == [is_needed(row) for row in range(60)]
    assert set(fates) == set(Fate)


@pytest.mark.parametrize(("reach", "fate"), [(0.9, Fate.IMPLIED), (1.05, Fate.KEPT)])
def test_a_cone_goes_only_if_its_highest_maximum_is_clear(reach, fate):
    """Along x + y = 1 the cone has a local maximum of 0.81 at one end, and `reach` at the other."""
    cones = constraints_of([[1, 1], [0.01, 0.01]], [[0, 0], [0.8, reach - 0.01]])
    assert fates_of(cones).tolist() == [Fate.KEPT, fate]


@pytest.mark.parametrize("seed", range(8))
def test_every_method_is_safe_and_the_papers_reach_their_share(seed):
    field = Field(varied_site(seed, stepped=False))
    epsilon, best = 0.5, safewatt.plan(field.site).upper_bound
    problem = SubareaProblem(field, epsilon / 2)
    period = partitions.rose_period(epsilon)
    shares = [
        (problem.best(), 1 / (1 + epsilon / 2)),
        (
            problem.best_policy(SquarePolicies(problem.range_m, partitions.scape_period(epsilon))),
            0.5,
        ),
        (problem.average_policy(SquarePolicies(problem.range_m, period)), 0.5),
        (problem.average_policy(HexagonPolicies(problem.range_m, period)), 0.5),
        (problem.third_cut(), 1 / 3 / (1 + epsilon / 2)),
        (problem.quarter_cut(), 1 / 4 / (1 + epsilon / 2)),
        (problem.set_cover_by_devices(), 0),
        (problem.set_cover_by_utility(), 0),
    ]
    for power, share in shares:
        result = judge_array(field, power)
        assert result.safe
        assert result.utility > 0.999 * share * best


@pytest.mark.parametrize("kind", [SquarePolicies, HexagonPolicies])
def test_blocks_are_out_of_reach_of_each_other_and_all_are_off_equally_often(kind):
    xy, policies = np.random.default_rng(0).uniform(-40, 40, (400, 2)).round(), kind(2.0, 5)
    apart = np.hypot(*(xy[:, None] - xy).T)
    squares = partitions.squares_of(xy, 2.0)
    squares_apart = np.abs(squares[:, None] - squares).max(axis=2)
    blocks = np.array([policies.blocks(xy, policy) for policy in policies])
    assert ((blocks == OFF).sum(axis=0) == 2 * 5 - 1).all()
    for block in blocks:
        are_on, are_together = np.outer(block != OFF, block != OFF), block[:, None] == block
        assert apart[are_on & ~are_together].min() > 4
        assert squares_apart[are_on & are_together].max() <= policies.span


def test_scape_turns_off_the_strips_that_cost_least():
    problem = SubareaProblem(Field(random_site(40, side_m=200)), 0.4)
    power = problem.best_policy(SquarePolicies(20, 3))
    assert 0 < power @ problem.field.gains < problem.best() @ problem.field.gains
    squares = np.array([[0, 0], [1, 1], [2, 2], [4, 0]])
    assert SquarePolicies(20, 3).least_loss(squares, np.array([5, 3, 1, 2])) == (2, 2)


@pytest.mark.parametrize("name", [name for name in REFERENCE_SITES if name != "scp-12"])
def test_the_reference_sites(name):
    site, known = reference(name)
    field = Field(site)
    result = judge_array(field, SubareaProblem(field, 0.4).best())
    assert result.safe
    assert result.utility >= known["optimum_at_least"] / 1.4


@pytest.mark.parametrize("confidence", [0.6, 0.9])
def test_rose_keeps_its_confidence_when_the_jitter_is_drawn(confidence):
    places = [(0, 0), (2, 1), (3, 4), (6, 3)]
    site = make_site(places, 1.5, limit={"confidence": confidence}, jitter_alpha=8, jitter_beta=4)
    plan, chance = safewatt.plan(site, method="rose", epsilon=0.05), np.random.default_rng(0)
    points = np.vstack([plan.peak_at, places, chance.uniform(-1, 7, (60, 2))])
    distances = np.hypot(*(points[:, None] - places).transpose(2, 0, 1))
    draws = chance.normal(100 / (distances + 10) ** 2, 8 / (distances + 4) ** 2, (10_000, 65, 4))
    exposures = (draws * (distances <= 5)) @ list(plan.power.values())
    least_often_safe = (exposures <= 1.5).mean(axis=0).min()
    assert confidence - 0.015 <= least_often_safe <= confidence + 0.1


@pytest.mark.parametrize("change", [{"scale": 1e-9}, {"shift": 5_400_000}])
def test_units_and_origin_change_nothing(change):
    site = varied_site(3, stepped=False)
    moved = safewatt.plan(transformed(site, **change), method="rose", epsilon=0.5)
    assert moved.power == pytest.approx(
        safewatt.plan(site, method="rose", epsilon=0.5).power, abs=1e-5
    )


@pytest.mark.parametrize("method", ["scp", "scape", "rose"])
@pytest.mark.parametrize(
    ("site", "power"),
    [
        (make_site([(0, 0), (50, 0)], devices=[(1, 0)]), {"a": 1, "b": 0}),
        (make_site([(0, 0), (1, 0)], devices=[]), {"a": 0, "b": 0}),
        (make_site([(0, 0, 9)], devices=[], limit={"heights": [0, 2]}), {"a": 0}),
    ],
    ids=["no constraints", "no devices", "out of everyone's reach"],
)
def test_sites_with_nothing_to_decide(method, site, power):
    assert safewatt.plan(site, method=method).power == power


@pytest.mark.parametrize("jitter_alpha", [0, 1])
def test_chargers_that_are_far_too_strong_are_planned_like_any_others(jitter_alpha):
    def best(threshold):
        limit = {"confidence": 0.9}
        site = make_site([(0, 0), (7, 0)], threshold, limit=limit, jitter_alpha=jitter_alpha)
        result = judge_array(Field(site), SubareaProblem(Field(site), 0.5).best())
        assert result.safe
        return result.utility / threshold

    assert best(1e-18) == pytest.approx(best(0.1), rel=1e-4)
