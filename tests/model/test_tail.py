"""What chargers emit beyond their ranges: in the referee, in maps, and as one number."""

from types import SimpleNamespace

import numpy as np
import pytest

import safewatt
from antenna_sites import at_worst_height, density, room, varied_document
from physical_sites import (
    densities,
    physical_document,
    physical_site,
    rows,
    sampled_peak,
    sampled_tail,
    uneven_hall,
)
from safewatt_agent.guard.tail import drop_rim
from safewatt_broker.fleet.configs import agent_configs
from safewatt_model.field import Field
from safewatt_model.physics import gathering
from safewatt_model.physics.far_field import FarField, Sources
from safewatt_model.physics.tail_map import corner_bounds
from safewatt_model.referee.runs import Referee
from safewatt_model.site import Site
from safewatt_model.site.cut_off import cut_off


def scattered_site(seed, most=60):
    """Up to four clusters, near or very far apart, of three unlike models at any height."""
    chance = np.random.default_rng(seed)
    centres = chance.normal(0, 10 ** chance.uniform(0, 5), (chance.integers(1, 5), 2))
    count = chance.integers(most // 2, most)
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


@pytest.mark.parametrize("seed", range(20))
def test_a_cut_off_sites_background_bounds_the_tail_everywhere(seed):
    site = scattered_site(seed, 30)
    assert cut_off(site, "").limit.background >= sampled_tail(site, seed)


@pytest.mark.parametrize(
    "places",
    [[(0, 0)], rows(400, 20, 4), [(x + 1e4 * (y > 36), y) for x, y in rows(400, 20, 4)]],
    ids=["one", "hall", "two far buildings"],
)
def test_the_bound_is_close(places):
    site = physical_site(places)
    assert 1 <= cut_off(site, "").limit.background / sampled_tail(site) < 1.25


@pytest.mark.parametrize("seed", range(12))
def test_the_referee_counts_every_charger_at_its_level(seed):
    site, chance = scattered_site(seed, 200), np.random.default_rng(seed)
    power = {each.id: chance.random() for each in site.chargers}
    result = safewatt.check(site, power)
    assert result.peak / result.threshold >= sampled_peak(site, power, seed)
    at_its_peak = densities(site, [result.peak_at])[0] @ list(power.values())
    assert result.peak == pytest.approx(at_its_peak[0], rel=1e-3)


def random_sources(chance, count=150):
    heights = chance.uniform(0, 3, count) * chance.integers(2)
    xy = chance.normal(0, 10 ** chance.uniform(0.5, 2), (count, 2))
    return Sources(xy, chance.random(count), heights, chance.uniform(0.1, 8, count))


def each_source(sources, points):
    squared = ((points[:, None] - sources.xy) ** 2).sum(axis=2) + sources.clearance_m**2
    return sources.strength / np.maximum(squared, sources.floor_m**2)


@pytest.mark.parametrize("seed", range(8))
def test_the_far_field_and_the_map_bound_the_sum_closely(seed):
    chance = np.random.default_rng(seed)
    sources, half_m = random_sources(chance), chance.uniform(0.3, 1.5)
    centres = 2 * half_m * np.unique(chance.integers(-20, 20, (300, 2)), axis=0)
    cells = np.arange(len(centres)).repeat(12)
    units = chance.uniform(-1.2, 1.2, (len(cells), 2)).clip(-1, 1)
    points = centres[cells] + half_m * units
    terms, far = each_source(sources, points), FarField(sources, centres, half_m)
    is_far = np.ones((len(centres), len(sources.xy)), dtype=bool)
    is_far[far.cell, far.source] = False
    shares = far.at(cells, points)[0] / (terms * is_far[cells]).sum(axis=1)
    assert 1 <= shares.min() <= shares.max() < 1.0005

    across, along = ((1 + np.multiply.outer(each, [-1, 1])) / 2 for each in units.T)
    corners = corner_bounds(sources, centres, half_m)[cells]
    shares = np.einsum("ni,nij,nj->n", across, corners, along) / terms.sum(axis=1)
    assert 1 <= shares.min() <= np.median(shares) < 1.05


def test_a_run_is_unsafe_when_distant_chargers_push_a_spot_over():
    site = uneven_hall(100)
    plan, referee = safewatt.plan(site).power, Referee(Field(site))
    for charger, power in plan.items():
        referee.observe(0, charger, power)
    referee.observe(1, "c100", 0)
    assert referee.worst_peak() <= site.limit.threshold
    assert referee.breach is None
    # Too far from all else to be anybody's neighbour, and safe by itself.
    document = site.model_dump(exclude_none=True)
    document["models"]["far"] = {"eirp": "50 W", "frequency": "915 MHz", "range": 9}
    document["chargers"] = [
        *document["chargers"],
        {"id": "far", "x": -30, "y": 0, "z": 8, "model": "far"},
    ]
    referee = Referee(field := Field(Site.model_validate(document)))
    for at_s, (charger, power) in enumerate([*plan.items(), ("far", 1), ("c100", 0), ("far", 0)]):
        referee.observe(at_s, charger, power)
    assert (field.neighbours[-1], referee.breach.charger) == ([], "far")


def test_a_beam_is_followed_beyond_its_range():
    antenna = {"horizontal": 20, "vertical": 20, "side_lobes": "-30 dB"}
    peaks = []
    for range_m in (1, 100):
        document = physical_document(antenna=antenna, range=range_m, eirp="100 W")
        document["chargers"][0] |= {"z": 4, "tilt_deg": 25}
        document["limit"]["standard"] = "gb-8702-public"
        peaks.append(safewatt.check(Site.model_validate(document)))
    assert peaks[0].peak_at[0] > 3
    assert peaks[0].peak == pytest.approx(peaks[1].peak, rel=1e-3)


def test_a_steep_beam_is_followed_to_any_height_far_beyond_its_range():
    antenna = {"horizontal": 10, "vertical": 10, "side_lobes": "-10 dB"}
    document = physical_document(antenna=antenna, range=0.5, keep_out=0.2)
    document["chargers"][0] |= {"tilt_deg": 45}
    del document["limit"]["heights"]
    field = Field(site := Site.model_validate(document))
    load = field.loads_at(np.array([0]), np.array([[6.0, 0]]))[0][0]
    in_the_beam = density(site, site.chargers[0], [(6, 0, site.chargers[0].z - 6)])[0]
    assert 1 <= load * site.limit.threshold / in_the_beam < 1.05


@pytest.mark.parametrize("seed", range(10))
def test_the_tail_of_an_antenna_covers_what_it_gives_beyond_its_range(seed):
    document, chance = varied_document(seed), np.random.default_rng(seed)
    for model in document["models"].values():
        model["range"] = 4
    field = Field(site := Site.model_validate(document))
    for n, charger in enumerate(site.chargers):
        edge_m = max(4**2 - field.clearance_m[n] ** 2, 0) ** 0.5
        offsets = (edge_m + chance.exponential(3, 100)) * np.exp(2j * np.pi * chance.random(100))
        true = at_worst_height(
            site, charger, np.c_[offsets.real + charger.x, offsets.imag + charger.y]
        )
        strength = field.mean_alpha[n] * field.tail_share[n] * site.limit.threshold
        assert (true * (abs(offsets) ** 2 + field.clearance_m[n] ** 2) <= strength * 1.000001).all()
        emitter = agent_configs(field, "f")[charger.id].emitter
        drop_rim(source := SimpleNamespace(), emitter, 1)
        assert 0 < source.rim <= strength / max(4, emitter.nearest_m) ** 2


def test_antennas_that_face_down_put_little_into_the_tail():
    site = Site.model_validate(room("ceiling", limit={"floor_reflection": 0}, range=15))
    off_axis_deg = 90 - np.degrees(np.arctan(3 / 224**0.5))
    gain = 10 ** (-1.2 * (off_axis_deg / 96) ** 2)
    assert Field(site).tail_share == pytest.approx([gain] * 12, rel=1e-3)
    assert Field(Site.model_validate(room("walls", range=8))).tail_share.min() > 0.95


def test_devices_count_at_any_distance_and_nearly_alike_in_clusters(monkeypatch):
    site = uneven_hall(100)
    chargers, devices = (
        np.array([(e.x, e.y, e.z) for e in each]) for each in (site.chargers, site.devices)
    )
    squared = ((chargers[:, None] - devices) ** 2).sum(axis=2)
    by_friis = (3 * (299.792458 / 915 / (4 * np.pi)) ** 2 / squared).sum(axis=1)
    assert Field(site).gains == pytest.approx(by_friis)
    monkeypatch.setattr(gathering, "EXACT_PAIRS", 0)
    assert Field(site).gains == pytest.approx(by_friis, rel=3e-3)


def test_no_hall_is_refused_for_its_tail_nor_given_more_neighbours():
    site = physical_site(rows(2500, 50, 4), {"standard": "gb-9175-grade-1", "reflections": 2.56})
    assert max(map(len, Field(site).neighbours)) <= 32
