"""The guard's proof against the referee's, with which it shares no code."""

import random

import numpy as np
import pytest

from boards import crowd
from safewatt_agent.config import Emitter
from safewatt_agent.guard import exposure, proof
from safewatt_agent.guard.proof import DiscProof
from safewatt_hardware.transmitter import FULL
from safewatt_model.field import Field
from safewatt_model.referee.search import highest_load
from support import configs_of, make_site, transformed, varied_site, with_keep_out


def prove(config, levels, headroom):
    others = [(emitter, levels[name]) for name, emitter in config.neighbours.items()]
    config = config.copy()
    config.headroom = headroom
    attempt = DiscProof(config, levels[config.name], others)
    attempt.advance(10**7)
    return attempt


def round_to_32_bits(monkeypatch, configs):
    """numpy keeps 32 bits through arithmetic with plain numbers, as a board would."""
    for function in (np.sqrt, np.sin, np.cos, np.radians):
        monkeypatch.setattr(exposure, function.__name__, lambda x, f=function: f(np.float32(x)))
    exact = Emitter.offset_m
    monkeypatch.setattr(Emitter, "offset_m", lambda *both: tuple(np.float32(exact(*both))))
    for config in configs.values():
        for key, value in vars(config.emitter).items():
            if isinstance(value, float):
                setattr(config.emitter, key, np.float32(value))


@pytest.mark.parametrize("bits", [64, 32])
@pytest.mark.parametrize("seed", range(60))
def test_it_refuses_just_over_the_limit_and_proves_just_under(seed, bits, monkeypatch):
    site, chance = transformed(varied_site(seed), shift=5_400_000), random.Random(seed)
    site = site if seed < 40 else with_keep_out(site, seed)
    field, configs = Field(site), configs_of(site)
    levels = {name: chance.randrange(1, FULL) for name in configs}
    power = field.as_array(levels) / FULL
    peak = highest_load(field, power)
    lighters = [index for index in range(len(field)) if reaches(field, index, peak.place)]
    config = configs[field.ids[chance.choice(lighters)]]
    if bits == 32:
        round_to_32_bits(monkeypatch, configs)
    assert not prove(config, levels, config.headroom * peak.load * 0.99999).is_safe
    assert prove(config, levels, config.headroom * peak.bound * 1.002).is_safe


@pytest.mark.parametrize("bits", [64, 32])
@pytest.mark.parametrize("seed", range(12))
def test_no_point_of_a_box_or_of_a_quarter_passes_its_bound(seed, bits, monkeypatch):
    chance = random.Random(seed)
    site = crowd(9, seed) if seed < 3 else with_keep_out(varied_site(seed), seed)
    configs = configs_of(site)
    origin = next(iter(configs.values())).emitter

    def sources(doubt_m):
        return [(exposure.Source(c.emitter, origin, 20, doubt_m), 1.0) for c in configs.values()]

    exact, boxes = sources(0.0), []
    for _ in range(60):
        x, y, half = chance.uniform(-3, 6), chance.uniform(-3, 6), 2.0 ** chance.randint(-5, 1)
        steps = [(i * half / 2, j * half / 2) for i in range(-2, 3) for j in range(-2, 3)]
        boxes.append(
            (x, y, half, {at: exposure.load_at(exact, x + at[0], y + at[1]) for at in steps})
        )
    if bits == 32:
        round_to_32_bits(monkeypatch, configs)
    for x, y, half, loads in boxes:
        paraboloid, _ = exposure.paraboloid_over(sources(3e-5), x, y, half, 0, 0, 0)
        for dx, dy, part in ((0, 0, half), (half / 2, -half / 2, half / 2), (-half, half, 0)):
            inside = [v for (i, j), v in loads.items() if max(abs(i - dx), abs(j - dy)) <= part]
            assert max(inside) <= exposure.top_of(paraboloid, dx, dy, part) + 1e-6 * paraboloid[0]


def reaches(field, index, place):
    offset, chargers = (place - field.xy[index])[None, :], np.array([index])
    return field.reaches(chargers, offset, field.clearance_m[chargers], 5e-7)[0]


@pytest.mark.parametrize("bits", [64, 32])
@pytest.mark.parametrize(("overlap_m", "is_safe"), [(1e-4, False), (0, False), (-0.01, True)])
def test_discs_that_barely_meet_add_up(overlap_m, is_safe, bits, monkeypatch):
    apart_m = 10 - overlap_m
    configs = configs_of(make_site([(0, 0), (0.6 * apart_m, 0.8 * apart_m)], alpha=1e4, beta=100))
    if bits == 32:
        round_to_32_bits(monkeypatch, configs)
    assert prove(configs["a"], {"a": FULL, "b": FULL}, 1.5).is_safe == is_safe


def test_it_refuses_when_its_work_runs_out(monkeypatch):
    config, levels = configs_of(make_site([(0, 0), (1, 0)]))["a"], {"a": FULL, "b": FULL // 2}
    assert prove(config, levels, 1.42).is_safe
    monkeypatch.setattr(proof, "MAX_BOXES", 3)
    attempt = prove(config, levels, 1.42)
    assert (attempt.is_safe, attempt.failed_at) == (False, None)
