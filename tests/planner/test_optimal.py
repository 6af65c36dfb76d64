import itertools

import pytest

import safewatt
from support import REFERENCE_SITES, make_site, reference, transformed, varied_site


@pytest.mark.parametrize("name", REFERENCE_SITES)
def test_the_plan_and_its_bound_bracket_the_known_optimum(name):
    site, known = reference(name)
    plan = safewatt.plan(site)
    assert plan.safe
    assert 0.997 <= plan.utility / known["optimum_at_most"] <= 1 + 1e-6
    assert plan.upper_bound >= known["optimum_at_least"] * (1 - 1e-6)


@pytest.mark.parametrize("seed", range(25))
def test_a_plan_is_safe_near_its_bound_and_on_its_steps(seed):
    site = varied_site(seed)
    plan = safewatt.plan(site)
    assert safewatt.check(site, plan.power).safe
    assert 0.997 * plan.upper_bound <= plan.utility <= plan.upper_bound
    for charger in site.chargers:
        levels = site.model_of(charger).levels
        assert levels is None or plan.power[charger.id] in levels


@pytest.mark.parametrize("levels", [2, [0.3, 1]])
def test_a_stepped_plan_equals_the_best_of_all_settings(levels):
    site = make_site(
        [(0, 0), (2, 1), (7, 0), (9, 3)], devices=[(0, 1), (3, 1), (8, 1)], levels=levels
    )
    settings = itertools.product(site.models["default"].levels, repeat=4)
    results = [safewatt.check(site, dict(zip("abcd", each, strict=True))) for each in settings]
    best = max(result.utility for result in results if result.safe)
    plan = safewatt.plan(site)
    assert plan.utility == pytest.approx(best)
    assert plan.upper_bound == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("change", [{"scale": 1e-9}, {"scale": 1e6}, {"shift": 5_400_000}])
def test_units_and_origin_change_nothing(change):
    site = varied_site(3, chargers=12, stepped=False)
    power = safewatt.plan(transformed(site, **change)).power
    assert power == pytest.approx(safewatt.plan(site).power, abs=1e-6)


def test_a_charger_that_serves_nobody_stays_off():
    plan = safewatt.plan(make_site([(0, 0), (50, 0)], devices=[(1, 0)]))
    assert plan.power == {"a": 1, "b": 0}
