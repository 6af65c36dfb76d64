"""ROSE's Section 8: zones, least powers and caps, against the default planner and sums by hand."""

import random

import pytest

import safewatt
from safewatt_model.site import Site
from support import make_site, varied_site


def changed(site, zones=(), **by_device):
    document = site.model_dump() | {"zones": zones}
    for device in document["devices"]:
        device |= by_device.get(device["id"], {})
    return Site.model_validate(document)


def with_extensions(seed):
    chance, site = random.Random(seed), varied_site(seed, chargers=4, stepped=False)

    def zone(name, **shape):
        return {"id": name, "threshold": chance.uniform(8, 20)} | shape

    x, y, *others = (chance.uniform(0, 5) for _ in range(6))
    zones = [
        zone("seat", x=others[0], y=others[1]),
        zone("bed", x=others[2], y=others[3], radius=chance.uniform(0.05, 1)),
        zone("room", corners=[(x, y), (x + 2, y + 0.3), (x + 0.4, y + 0.5)]),
    ]
    return changed(site, zones, d0={"useful_power": 0.5}, d1={"useful_power": 2})


@pytest.mark.parametrize("seed", range(8))
def test_the_central_method_is_safe_in_every_zone_and_within_epsilon(seed):
    plan = safewatt.plan(with_extensions(seed), method="rose", epsilon=0.3)
    assert plan.safe
    assert plan.utility >= plan.upper_bound / 1.3


@pytest.mark.parametrize("seed", range(2))
def test_agents_plan_for_zones_so_that_no_guard_has_to_refuse(seed):
    site = with_extensions(seed)
    agents = safewatt.simulate(site, strategy="rose", epsilon=0.6)
    assert (agents.safe, agents.settled, agents.held_back) == (True, True, {})
    central = safewatt.plan(site, method="rose", epsilon=0.3)
    assert agents.utility >= 0.99 * (6 / 7) ** 2 * central.utility


PAIR = make_site([(1, 1), (2, 1)], 1.0, [(-3.5, 1), (6.5, 1)])  # each device has one charger


def test_a_least_power_outweighs_utility_and_a_cap_frees_power():
    plain = safewatt.plan(changed(PAIR, d1={"weight": 9}), method="rose")
    assert plain.power["a"] == 0
    needy = safewatt.plan(changed(PAIR, d0={"least_power": 0.2}, d1={"weight": 9}), method="rose")
    assert needy.power["a"] * 100 / 14.5**2 == pytest.approx(0.2, rel=0.003)
    capped = changed(PAIR, d1={"weight": 9, "useful_power": 0.1})
    assert safewatt.plan(capped, method="rose").power["b"] == pytest.approx(0.21025, rel=1e-3)


def test_a_least_power_that_cannot_be_met_gets_all_that_is_safe():
    plan = safewatt.plan(changed(PAIR, d0={"least_power": 5}, d1={"weight": 9}), method="rose")
    assert (plan.safe, plan.power["a"]) == (True, pytest.approx(1, rel=1e-3))


def test_agents_promote_a_least_power_so_that_turning_off_leaves_enough():
    site = changed(PAIR, d0={"least_power": 0.2}, d1={"weight": 9})
    agents = safewatt.simulate(site, strategy="rose", epsilon=0.3)
    assert agents.safe
    assert 0.2 <= agents.power["a"] * 100 / 14.5**2 <= 0.25
