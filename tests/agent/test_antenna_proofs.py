"""Both proofs' bounds on antennas, against the formula sampled at every height."""

import math
import random
import sys

import numpy as np
import pytest

from antenna_sites import at_worst_height, on_board, varied_document, varied_site
from safewatt_agent.config import FULL, Emitter
from safewatt_agent.guard import antenna, exposure, rays
from safewatt_agent.guard.proof import DiscProof
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.digest import digest_of
from safewatt_model.field import Field
from safewatt_model.referee.search import highest_load
from safewatt_model.site import Site
from support import configs_of

SPOTS = np.array([(x, y) for x in (-1, -0.4, 0, 0.7, 1) for y in (-1, -0.6, 0, 0.3, 1)])


def nested_squares(chance):
    """Yield squares about the origin as a proof meets them, each a quarter of the last."""
    reach_m = chance.choice([0.0, 0.3, 1.5, 6])
    target = [chance.uniform(-reach_m, reach_m) for _ in "xy"]
    x, y, half = 0.0, 0.0, 8.0
    for _ in range(15):
        half /= 2
        x, y = x + math.copysign(half, target[0] - x), y + math.copysign(half, target[1] - y)
        yield x, y, half


def round_to_32_bits(monkeypatch, emitters):
    """numpy keeps 32 bits through arithmetic with plain numbers, as a board would."""
    names = {"atan2": np.arctan2} | {f.__name__: f for f in (np.sqrt, np.sin, np.cos, np.radians)}
    for name, function in (names | {"asin": np.arcsin, "exp": np.exp, "log": np.log}).items():
        monkeypatch.setattr(rays, name, lambda *xs, f=function: f(*map(np.float32, xs)))
    exact = Emitter.offset_m
    monkeypatch.setattr(Emitter, "offset_m", lambda *both: tuple(np.float32(exact(*both))))
    for emitter in emitters:
        emitter.antenna = list(np.float32(emitter.antenna))
        emitter.alpha = np.float32(emitter.alpha)


@pytest.mark.parametrize(("seed", "bits"), [(seed, 32 << seed % 2) for seed in range(24)])
def test_no_point_at_any_height_passes_the_guards_bound(seed, bits, monkeypatch):
    site, chance = varied_site(seed), random.Random(seed)
    emitters = [config.emitter for config in configs_of(site).values()]
    if bits == 32:
        round_to_32_bits(monkeypatch, emitters)
    origin = np.array([site.chargers[0].x, site.chargers[0].y])
    for count, room, rim in ((1, 0, 0.01), (1, chance.uniform(0, 0.3), 0), (3, 0, 0)):
        lit = [
            (exposure.Source(each, emitters[0], 1.0, exposure.doubt_m(each, each.range_m)), 1.0)
            for each in emitters[:count]
        ]
        lit[0][0].rim = rim
        for x, y, half in nested_squares(chance):
            bound, lit = exposure.bound_in_box(lit, x, y, half, room=room)
            places = origin + (x, y) + half * SPOTS
            true = sum(at_worst_height(site, each, places) for each in site.chargers[:count])
            assert true.max() <= (bound + rim) * (1 + 2e-5 * (bits == 32))


def test_nor_does_any_pass_it_on_a_32_bit_board(board32):
    sites = [varied_site(seed) for seed in range(30, 45)]
    jobs = [
        {"config": configs_of(site)["c0"], "squares": list(nested_squares(random.Random(seed)))}
        for seed, site in enumerate(sites)
    ]
    for site, job, bounds in zip(sites, jobs, on_board(board32, jobs), strict=True):
        origin = np.array([site.chargers[0].x, site.chargers[0].y])
        for (x, y, half), bound in zip(job["squares"], bounds, strict=True):
            places = origin + (x, y) + half * SPOTS
            true = sum(at_worst_height(site, each, places) for each in site.chargers)
            assert true.max() <= bound * (1 + 2e-5)


@pytest.mark.parametrize("seed", range(16))
def test_no_point_at_any_height_passes_the_referees_plane(seed):
    site, chance = varied_site(seed), random.Random(seed)
    field, charger = Field(site), site.chargers[0]
    scale = field.mean_alpha[0] * site.limit.headroom
    for x, y, half in [*nested_squares(chance), *nested_squares(chance)]:
        _, value, *slopes = (
            scale * field.beams.planes(np.array([0]), np.array([[x, y]]), half)[:, 0]
        )
        true = at_worst_height(site, charger, half * SPOTS + (charger.x + x, charger.y + y))
        assert (true <= (value + half * SPOTS @ slopes) * (1 + 1e-9)).all()


def prove(config, levels, headroom):
    config = config.copy()
    config.headroom = headroom
    others = [(emitter, levels[name]) for name, emitter in config.neighbours.items()]
    attempt = DiscProof(config, levels[config.name], others)
    attempt.advance(10**7)
    return attempt.is_safe


@pytest.mark.parametrize("seed", [2, 4, 5, 6, 8, 9, 17, 22])
def test_the_proofs_agree_with_each_other_and_with_the_formula(seed):
    site, chance = varied_site(seed), random.Random(seed)
    field, config = Field(site), configs_of(site)["c0"]
    levels = {name: chance.randrange(1, FULL) for name in field.ids}
    power = field.as_array(levels) / FULL
    peak = highest_load(field, power)
    place = [peak.place + field.origin]
    true = [at_worst_height(site, each, place, 100_000)[0] for each in site.chargers] @ power
    assert peak.bound * config.headroom == pytest.approx(true, rel=2e-3)
    assert not prove(config, levels, config.headroom * peak.load * 0.99999)
    assert prove(config, levels, config.headroom * peak.bound * 1.002)


@pytest.mark.parametrize("seed", range(6))
def test_a_safe_raise_is_proved_among_chargers_with_and_without_antennas(seed):
    """Rough bounds on beams must be sharpened wherever the others' slope tips them over."""
    document = varied_document(seed, count=4)
    document["limit"].pop("floor_reflection", None)
    document["models"]["b"].pop("antenna", None)
    field = Field(site := Site.model_validate(document))
    peak, config = highest_load(field, np.ones(4)), configs_of(site)["c1"]
    for room in (1.002, 1.05, 1.3):
        assert prove(config, dict.fromkeys(field.ids, FULL), config.headroom * peak.bound * room)


@pytest.mark.parametrize("seed", range(10))
def test_an_agent_that_knows_no_antennas_counts_more(seed, monkeypatch):
    site = varied_site(seed)
    charger, emitter = site.chargers[0], configs_of(site)["c0"].emitter
    monkeypatch.setitem(sys.modules, antenna.__name__, None)
    source = exposure.Source(emitter, emitter, 1.0, 0.0)
    offsets = np.random.default_rng(seed).normal(0, 2, (200, 2))
    counted = np.array([source.mean_and_jitter(x, y)[0] for x, y in offsets])
    assert source.beam is None
    true = at_worst_height(site, charger, offsets + np.array([charger.x, charger.y]))
    assert (true <= counted * (1 + 1e-9)).all()


@pytest.mark.parametrize("index", range(8))
def test_each_number_of_an_antenna_is_checked_and_is_in_the_digest(index):
    config = configs_of(varied_site(0))["c1"]
    before, told = digest_of(config), wire.as_dict(config.neighbours["c0"])
    told["antenna"][index] += 0.01
    assert digest_of(config) != before
    told["antenna"][index] = 1e12
    with pytest.raises(wire.WireError, match="antenna"):
        wire.from_dict(Emitter, told)
