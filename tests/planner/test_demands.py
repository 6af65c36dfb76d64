import itertools
import random

import pytest

from safewatt.text import results
from safewatt_model.field import Field
from safewatt_model.inputs.errors import InputError
from safewatt_model.referee.result import judge
from safewatt_model.site import Site
from safewatt_papers.methods import plan_by
from safewatt_planner.optimal.cutting_planes import plan_optimal
from support import make_site, varied_site


def field_of(site, demands=(), zones=()):
    document = site.model_dump() | {"zones": zones}
    for device, demand in zip(document["devices"], demands, strict=False):
        device.update(demand)
    return Field(Site.model_validate(document))


def shortfall(result):
    return sum(1 - each["power"] / each["least_power"] for each in result.short.values())


@pytest.mark.parametrize("seed", range(6))
def test_a_stepped_plan_equals_the_best_of_all_settings(seed):
    chance = random.Random(seed)
    places = [(chance.uniform(0, 9), chance.uniform(0, 4)) for _ in range(10)]
    site = make_site(places[:4], 2.5, places[4:], {"confidence": 0.9}, levels=2, jitter_alpha=0.2)
    keys = ["least_power", "useful_power"] * 2
    zone = {"id": "z", "threshold": 1.6, "x": 4, "y": 2, "radius": 1}
    field = field_of(site, [{key: chance.uniform(0.3, 1.2)} for key in keys], [zone])
    settings = itertools.product((0, 1), repeat=4)
    results = [judge(field, dict(zip("abcd", each, strict=True))) for each in settings]
    best = max((r for r in results if r.safe), key=lambda r: (-round(shortfall(r), 9), r.utility))
    plan = plan_optimal(field)
    assert plan.safe
    assert (shortfall(plan), plan.utility) == pytest.approx((shortfall(best), best.utility))
    assert plan.upper_bound == pytest.approx(best.utility, rel=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_a_plan_holds_zones_and_is_near_its_bound(seed):
    zones = [
        {"id": "bed", "threshold": 15, "corners": [[0, 0], [3, 1], [1, 3]]},
        {"id": "seat", "threshold": 10, "x": 5, "y": 4},
    ]
    demands = [{"least_power": 0.5}, {"least_power": 1, "useful_power": 2}, {"useful_power": 1}]
    plan = plan_optimal(field_of(varied_site(seed, stepped=seed % 2), demands * 2, zones))
    assert plan.safe
    assert 0.995 * plan.upper_bound <= plan.utility <= plan.upper_bound


def test_a_least_power_comes_before_utility():
    site = make_site([(0, 0), (4, 0)], threshold=1, devices=[(-4, 0), (8, 0)])
    plan = plan_optimal(field_of(site, [{"least_power": 0.45, "weight": 0}]))
    assert not plan.short
    assert plan.power["a"] == pytest.approx(0.45 * 1.96)
    assert plan.power["b"] == pytest.approx((1 - 0.45 * 1.96) * 1.96, rel=0.01)


def test_least_powers_that_cannot_be_met_are_named_and_the_plan_is_safe():
    site = make_site([(0, 0)], threshold=0.5, devices=[(0, 0), (90, 0), (1, 0)])
    plan = plan_optimal(field_of(site, [{"least_power": power} for power in (0.8, 1, 0.1)]))
    assert plan.safe
    received = {device: each["power"] for device, each in plan.short.items()}
    assert received == pytest.approx({"d0": 0.5, "d1": 0}, rel=1e-3)
    assert "d1 gets 0, 0.00% of its least power of 1" in results.of_result(site, plan)


def test_a_charger_stops_once_its_device_is_full():
    field = field_of(make_site([(0, 0)]), [{"useful_power": 0.25, "weight": 2}])
    plan = plan_optimal(field)
    assert (plan.power["a"], plan.utility, plan.upper_bound) == pytest.approx((0.25, 0.5, 0.5))
    assert judge(field, {"a": 1}).utility == 0.5


@pytest.mark.parametrize("held", [0, 0.6, 0.9999, 0.999999])
def test_the_rest_make_room_for_a_held_charger(held):
    field = Field(make_site([(0, 0), (4, 0), (12, 0)], threshold=1, devices=[(4, 0), (16, 0)]))
    plan = plan_optimal(field, held={0: held})
    assert plan.safe
    assert plan.power["a"] == held
    assert 0.997 * plan.upper_bound <= plan.utility


@pytest.mark.parametrize("seed", range(4))
def test_holding_a_part_of_the_optimum_loses_nothing(seed):
    field = Field(varied_site(seed))
    free = plan_optimal(field)
    plan = plan_optimal(field, held={index: free.power[f"c{index}"] for index in (0, 3)})
    assert plan.safe
    assert (plan.power["c0"], plan.power["c3"]) == (free.power["c0"], free.power["c3"])
    assert 0.997 * free.utility <= plan.utility <= plan.upper_bound
    assert plan.upper_bound >= free.utility * (1 - 1e-9)


@pytest.mark.parametrize("method", ["scp", "scape"])
def test_the_papers_methods_point_to_optimal(method):
    site, zone = make_site([(0, 0)]), {"id": "z", "threshold": 1, "x": 0, "y": 0}
    for demands, zones in (([], [zone]), ([{"least_power": 1}], []), ([{"useful_power": 1}], [])):
        with pytest.raises(InputError, match="'optimal'"):
            plan_by(method, field_of(site, demands, zones))


def test_the_verdict_names_the_broken_zone():
    field = field_of(make_site([(0, 0)]), zones=[{"id": "cot", "threshold": 0.5, "x": 1, "y": 0}])
    text = results.of_result(field.site, judge(field, {"a": 1}))
    assert text.endswith("UNSAFE: not under the limit of the zone cot at (1.000, 0.000).")
