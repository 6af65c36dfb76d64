"""Protected zones, least powers and caps, as the agents keep them."""

import random

import pytest

import safewatt
from safewatt_model.field import Field
from safewatt_sim.fleet.setup import Setup
from safewatt_sim.runs.rogues import Erratic
from safewatt_sim.runs.virtual import simulate
from safewatt_sim.scenarios.file import Scenario
from support import changed, make_site, transformed, varied_site

SHAPES = [
    {"x": 3, "y": 3},
    {"x": 1, "y": 5, "radius": 1.5},
    {"corners": [[4, 0], [9, 1], [8, 3], [5, 2]]},
]


def with_zones(site):
    threshold = site.limit.background + site.limit.headroom / 8
    zones = [{"id": f"z{n}", "threshold": threshold} | shape for n, shape in enumerate(SHAPES)]
    return changed(site, zones=zones)


def with_devices(site, *keys):
    return changed(
        site, devices=[d.model_dump() | more for d, more in zip(site.devices, keys, strict=True)]
    )


@pytest.mark.parametrize("seed", range(6))
def test_agents_keep_each_zone_and_come_near_the_optimum(seed):
    site = with_zones(varied_site(seed, chargers=10))
    run = safewatt.simulate(site, seed=seed)
    assert (run.safe, run.settled, run.counts["held_back"]) == (True, True, 0)
    assert run.utility >= 0.98 * safewatt.plan(site).upper_bound
    assert not safewatt.check(site, safewatt.simulate(changed(site, zones=[])).power).safe


@pytest.mark.parametrize("seed", range(6))
def test_the_guard_keeps_them_whatever_a_strategy_asks(seed):
    run = simulate(Setup(Field(with_zones(varied_site(seed))), Scenario(until_s=20), seed, Erratic))
    assert run.safe


def test_a_zone_far_from_the_origin_is_the_same_zone():
    def power(shift):
        site = transformed(make_site([(0, 0), (6, 0)]), shift=shift)
        cot = {"id": "cot", "threshold": 0.5, "x": shift / 10 - 3, "y": shift}
        return safewatt.simulate(changed(site, zones=[cot])).power

    assert power(0)["a"] == pytest.approx(0.5 * 1.69, rel=0.005)
    assert power(5_400_000) == pytest.approx(power(0), abs=1e-5)


PAIR = make_site([(0, 0), (8, 0)], devices=[(-1, 0), (9, 0)], alpha=1e4, beta=100)


def test_a_least_power_is_met_at_the_cost_of_utility():
    run = safewatt.simulate(with_devices(PAIR, {"weight": 5}, {"least_power": 0.9}))
    assert run.short == {}
    assert run.power["b"] == pytest.approx(0.9 * 1.01**2, rel=0.005)


def test_least_powers_that_cannot_be_met_are_named_and_the_run_is_safe():
    run = safewatt.simulate(with_devices(PAIR, {"least_power": 0.5}, {"least_power": 5}))
    assert (run.safe, run.settled, list(run.short)) == (True, True, ["d1"])


def test_power_over_a_cap_goes_to_others():
    run = safewatt.simulate(with_devices(PAIR, {"weight": 5, "useful_power": 0.7}, {}))
    assert run.power["a"] == pytest.approx(0.7 * 1.01**2, rel=0.005)


@pytest.mark.parametrize("seed", range(4))
def test_many_caps_and_needs_come_near_the_plan(seed):
    site, chance = varied_site(seed, chargers=10, stepped=False), random.Random(seed)
    choices = [{}, {"useful_power": 8}, {"useful_power": 15}, {"least_power": 3}]
    site = with_devices(site, *(chance.choice(choices) for _ in site.devices))
    run, plan = safewatt.simulate(site, seed=seed), safewatt.plan(site)
    assert (run.safe, run.settled) == (True, True)
    assert run.utility >= 0.98 * plan.utility
    assert run.short.keys() <= plan.short.keys()
