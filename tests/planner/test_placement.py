"""Placement under the exposure limit."""

import itertools

import pytest

from safewatt_model.field import Field
from safewatt_planner.optimal.cutting_planes import plan_optimal
from safewatt_planner.placement import search
from safewatt_planner.placement.under_limit import place
from support import changed, make_site, naive_exposure, reference, varied_site


@pytest.fixture(autouse=True)
def few_rounds(monkeypatch):
    monkeypatch.setattr(search, "_ROUNDS", (2, 2))


def crowd_and_loner(crowd=None, loner=None):
    """Three devices at the origin, and one too far away to share a charger with them."""
    devices = [{"id": f"d{n}", "x": 0, "y": 0} | (crowd or {}) for n in range(3)]
    devices.append({"id": "loner", "x": 30, "y": 0} | (loner or {}))
    return changed(make_site([(15, 0)]), devices=devices)


def test_intel_lab_gets_more_than_any_setting_of_its_own_grid_can_give(monkeypatch):
    monkeypatch.setattr(search, "_ROUNDS", (0, 0))  # rounds only add to this
    site, known = reference("intel-lab")
    found = place(site, len(site.chargers))
    assert [charger.z for charger in found.site.chargers] == [2.8] * 80
    assert found.safe
    assert found.utility > 1.2 * known["optimum_at_most"]
    assert known["optimum_at_least"] <= found.before["utility"] <= known["optimum_at_most"]


@pytest.mark.parametrize("seed", range(3))
def test_a_choice_among_listed_places_is_near_the_best_of_all(seed):
    site = varied_site(seed, chargers=5, stepped=False)
    best = max(
        plan_optimal(Field(search.with_chargers(site, pair))).utility
        for pair in itertools.combinations(site.chargers, 2)
    )
    found = place(site, 2, is_among_listed=True)
    assert set(found.site.chargers) < set(site.chargers)
    assert found.utility >= 0.95 * best


@pytest.mark.parametrize("model", [{}, {"levels": 2}, {"beam_deg": 90}])
def test_a_placement_is_safe_and_no_worse_than_the_sites_own(model):
    site = make_site([(0, 0), (4, 1), (8, 0)], devices=[(1, 1), (3, 0), (7, 2)], beta=9, **model)
    found = place(site, 3)
    assert len(found.site.chargers) == 3
    assert found.utility >= found.before["utility"] > 0
    spots = itertools.product([n / 4 for n in range(-4, 37)], [n / 4 for n in range(-4, 13)])
    assert max(naive_exposure(found.site, found.power, x, y) for x, y in spots) <= 1.5


def test_a_device_that_gets_nothing_is_named_and_the_rest_are_served():
    found = place(crowd_and_loner(), 1)
    assert (found.utility, found.unreached) == (pytest.approx(3), ["loner"])
    assert found.worst_served == {"id": "loner", "power": 0}


@pytest.mark.parametrize(
    "site",
    [
        crowd_and_loner(loner={"least_power": 0.9}),
        crowd_and_loner(crowd={"useful_power": 0.1}),
        changed(crowd_and_loner(), zones=[{"id": "cot", "x": 0, "y": 0, "threshold": 0.1}]),
    ],
    ids=["least power", "useful power", "zone"],
)
def test_demands_and_zones_are_kept_and_draw_the_charger_from_the_crowd(site):
    found = place(site, 1)
    assert (found.site.devices, found.site.zones) == (site.devices, site.zones)
    assert (found.safe, found.short, found.unreached) == (True, {}, ["d0", "d1", "d2"])
    assert found.utility == pytest.approx(1)


def test_a_sector_is_turned_to_its_devices():
    site = changed(
        make_site([(0, 0, 0, 0)], beam_deg=60),
        devices=[{"id": n, "x": -n, "y": -n} for n in (1, 2, 3)],
    )
    found = place(site, 1)
    assert (found.before["utility"], found.unreached) == (0, [])


@pytest.mark.parametrize("cells_across", [None, 3])
def test_no_charger_stands_on_a_device_where_that_would_give_infinite_power(cells_across):
    devices = [{"id": n, "x": x, "y": 0, "z": 3} for n, x in enumerate([0.1 + 0.2, 0.6])]
    site = changed(make_site([(0, 0, 3)], limit={"heights": [0, 2]}, beta=0), devices=devices)
    (charger,) = place(site, 1, cells_across=cells_across).site.chargers
    assert min(abs(charger.x - device.x) for device in site.devices) > 1e-4
