"""The background of a site in real units covers all that its ranges cut off."""

import numpy as np
import pytest

import safewatt
from physical_sites import densities, physical_document, physical_site, rows, sampled_tail
from safewatt_model.field import Field
from safewatt_model.site import Site


def scattered_site(seed):
    """Up to four clusters, near or very far apart, of three unlike models at any height."""
    chance = np.random.default_rng(seed)
    centres = chance.normal(0, 10 ** chance.uniform(0, 5), (chance.integers(1, 5), 2))
    count = chance.integers(1, 60)
    places = centres[chance.integers(len(centres), size=count)]
    places += chance.normal(0, 10 ** chance.uniform(-1, 2, 2), (count, 2))
    limit = {"standard": "fcc-occupational", "reflections": float(chance.choice([1, 2.56]))}
    document = physical_document(places.tolist(), limit)
    document["models"] = {
        name: {
            "eirp": f"{chance.uniform(0.1, 2)} W",
            "frequency": "915 MHz",
            "range": 10 ** chance.uniform(0, 1.5),
            "keep_out": chance.uniform(0.1, 2),
        }
        for name in "abc"
    }
    for charger in document["chargers"]:
        charger |= {"model": str(chance.choice(list("abc"))), "z": chance.uniform(0, 6)}
    return Site.model_validate(document)


@pytest.mark.parametrize("seed", range(60))
def test_the_background_bounds_the_tail_everywhere(seed):
    site = scattered_site(seed)
    assert site.limit.background >= sampled_tail(site, seed)


@pytest.mark.parametrize(
    "places",
    [[(0, 0)], rows(400, 20, 4), [(x + 1e4 * (y > 36), y) for x, y in rows(400, 20, 4)]],
    ids=["one", "hall", "two far buildings"],
)
def test_the_bound_is_close(places):
    site = physical_site(places)
    assert 1 <= site.limit.background / sampled_tail(site) < 1.25


def test_a_plan_holds_in_the_uncut_field_only_because_of_it():
    site = physical_site(rows(16, 4, 2), {"standard": "safety-code-6-public"}, range=3)
    density, _ = densities(site, rows(61 * 61, 61, 0.1))
    careful, careless = (
        (density @ list(safewatt.plan(each).power.values())).max() / site.limit.threshold
        for each in (site, site.varied(limit=site.limit.with_derived(background=0)))
    )
    assert 0.9 < careful <= 1 < careless


def test_a_default_range_suits_ten_thousand_chargers():
    site = physical_site(rows(10_000, 100, 4), {"reflections": 2.56})
    assert max(map(len, Field(site).neighbours)) <= 32
    assert site.limit.background < site.limit.threshold / 5


def test_a_default_range_grows_while_the_tail_takes_the_room():
    loose, strict = (
        physical_site(rows(100, 10, 4), {"standard": name})
        for name in ("fcc-public", "gb-8702-public")
    )
    assert strict.models["default"].range > 1.5 * loose.models["default"].range
    assert strict.limit.background < strict.limit.threshold / 4
