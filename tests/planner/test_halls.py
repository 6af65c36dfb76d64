"""Plans in real units, against a sum of every charger at every sampled point."""

import numpy as np
import pytest
from scipy.optimize import linprog

from physical_sites import densities, sampled_peak, uneven_hall
from safewatt_model.field import Field
from safewatt_model.site.generate import grid_site, hall_site
from safewatt_planner.optimal import limits
from safewatt_planner.optimal.common_level import best_common_level
from safewatt_planner.optimal.cutting_planes import plan_optimal
from support import make_site

COT = {"id": "cot", "x": 9, "y": 9, "radius": 1, "threshold": "0.2 W/m2"}


@pytest.mark.parametrize(
    "site",
    [hall_site(49), hall_site(196), uneven_hall(81, zones=[COT]), uneven_hall(169, zones=[COT])],
    ids=["small", "large", "small and uneven", "large and uneven"],
)
def test_a_plan_is_safe_and_nearly_the_best_on_the_whole_field(site):
    plan = plan_optimal(Field(site))
    assert plan.safe
    assert 0.99 < sampled_peak(site, plan.power) <= 1
    assert 0.995 * plan.upper_bound < plan.utility <= plan.upper_bound


def test_the_bound_of_a_large_hall_is_that_of_a_dense_programme():
    field = Field(site := hall_site(169))
    under_each = densities(site, [(each.x, each.y) for each in site.chargers])[0]
    rows, unit = under_each / site.limit.threshold, field.gains.max()
    best = -linprog(-field.gains / unit, rows, np.ones(len(rows)), bounds=(0, 1)).fun * unit
    assert best <= plan_optimal(field).upper_bound < 1.001 * best


def test_rows_that_are_too_long_keep_their_nearest_chargers(monkeypatch):
    best = plan_optimal(Field(site := uneven_hall(25))).utility
    monkeypatch.setattr(limits, "_MOST_IN_A_CUT", 0)
    monkeypatch.setattr(limits, "_NEAREST", 12)
    plan = plan_optimal(Field(site))
    assert sampled_peak(site, plan.power) <= 1
    assert 0.98 * best < plan.utility <= 1.001 * best <= plan.upper_bound


@pytest.mark.parametrize("turns", [40, 0], ids=["by steps", "by the simplex after all"])
def test_a_large_joined_site_in_plain_numbers_gets_what_the_simplex_gives(monkeypatch, turns):
    field = Field(grid_site(64))
    best = plan_optimal(field)
    monkeypatch.setattr("safewatt_planner.optimal.cutting_planes._MOST_JOINED", 60)
    monkeypatch.setattr("safewatt_planner.optimal.primal_dual._MOST_TURNS", turns)
    plan = plan_optimal(field)
    assert plan.safe
    assert (plan.power != best.power) == bool(turns)
    assert 0.9995 * best.utility < plan.utility
    assert best.utility < plan.upper_bound < 1.0005 * best.upper_bound


def test_the_common_level_is_the_highest_that_is_safe_for_all():
    found = best_common_level(Field(site := uneven_hall(25, zones=[COT])))
    assert len(set(found.power.values())) == 1
    assert 0.995 < sampled_peak(site, found.power) <= 1
    stepped = best_common_level(Field(make_site([(0, 0), (0, 0), (0, 0)], levels=5)))
    continuous = best_common_level(Field(make_site([(0, 0), (0, 0), (0, 0)])))
    assert stepped.power["a"] == continuous.power["a"] // 0.25 / 4 > 0


def test_the_common_level_is_safe_where_the_highest_step_is_under_full_power():
    found = best_common_level(Field(make_site([(0, 0)], threshold=0.5, levels=[0.3, 0.6])))
    assert (found.safe, found.power) == (True, {"a": 0.3})


@pytest.mark.parametrize(("count", "levels", "share"), [(36, 32, 0.95), (169, 8, 0.8)])
def test_a_large_hall_with_steps_beats_rounding_down(count, levels, share):
    plan = plan_optimal(Field(site := uneven_hall(count, levels=levels)))
    taken = np.array(list(plan.power.values())) * (levels - 1)
    assert taken == pytest.approx(taken.round())
    assert sampled_peak(site, plan.power) <= 1
    assert share * plan.upper_bound < plan.utility
    smooth = plan_optimal(field := Field(uneven_hall(count)))
    down = np.floor(field.as_array(smooth.power) * (levels - 1)) / (levels - 1)
    assert plan.utility > 1.005 * field.utility(down)
