import math
import random

import numpy as np
import pytest

import safewatt
from safewatt_model.field import Field
from safewatt_model.referee.boxes import Boxes, measure
from safewatt_model.referee.runs import Referee
from support import (
    REFERENCE_SITES,
    make_site,
    naive_exposure,
    reference,
    transformed,
    varied_site,
    with_keep_out,
)


@pytest.mark.parametrize("name", REFERENCE_SITES)
def test_full_power_agrees_with_an_independent_program(name):
    site, known = reference(name)
    result = safewatt.check(site)
    assert known["all_on_peak_at_least"] <= result.peak <= known["all_on_peak_at_least"] * 1.002
    assert result.utility == pytest.approx(known["all_on_utility"], rel=1e-6)
    assert not result.safe


def any_site(seed):
    return varied_site(seed) if seed < 30 else with_keep_out(varied_site(seed), seed)


@pytest.mark.parametrize("seed", range(45))
def test_no_point_of_a_box_is_over_its_bound(seed):
    site, chance = any_site(seed), random.Random(seed)
    field = Field(site)
    power = {charger: chance.random() for charger in field.ids}
    for half_m in (2, 0.3, 0.02):
        places = [(chance.uniform(0, 6), chance.uniform(0, 6)) for _ in range(10)]
        centres = field.relative(places)
        boxes = Boxes(centres, half_m, np.arange(10), *field.near(centres, 2 * half_m))
        bounds = measure(field, field.as_array(power), boxes).bounds
        for (x, y), bound in zip(places, bounds, strict=True):
            steps = np.linspace(-half_m, half_m, 4)
            highest = max(naive_exposure(site, power, x + a, y + b) for a in steps for b in steps)
            assert highest <= site.limit.background + bound * site.limit.headroom * (1 + 1e-7)


@pytest.mark.parametrize("seed", range(45))
def test_the_peak_is_really_reached_beside_the_place_named(seed):
    site = any_site(seed)
    result = safewatt.check(site)
    (x, y), turns = result.peak_at, np.linspace(0, 2 * math.pi, 90)
    around = [(x + 2e-5 * math.cos(turn), y + 2e-5 * math.sin(turn)) for turn in turns]
    around += [(charger.x, charger.y) for charger in site.chargers]
    highest = max(naive_exposure(site, result.power, *place) for place in around)
    assert highest <= result.peak <= highest * 1.002


@pytest.mark.parametrize("shift", [0, 5_400_000])
@pytest.mark.parametrize(("overlap_m", "is_safe"), [(1e-4, False), (0, False), (-1e-4, True)])
def test_discs_that_barely_meet_add_up(overlap_m, is_safe, shift):
    apart_m = 10 - overlap_m
    site = make_site([(0, 0), (apart_m * 0.6, apart_m * 0.8)], alpha=10_000, beta=100)
    result = safewatt.check(transformed(site, shift=shift))
    assert result.safe == is_safe
    if not is_safe:
        assert result.peak == pytest.approx(2 * (100 / 105) ** 2, rel=1e-3)
        assert result.peak_at == pytest.approx((shift / 10 + 3, shift + 4), abs=0.05)


def test_sectors_back_to_back_both_light_their_shared_edge():
    site = make_site([(0, 0, 0, 120), (math.sqrt(3), 1, 0, 300)], beam_deg=180)
    assert safewatt.check(site).peak == pytest.approx(1 + 100 / 144, rel=1e-3)


@pytest.mark.parametrize(("threshold", "is_safe"), [(1.000001, True), (0.999999, False)])
def test_a_threshold_very_near_the_peak_is_decided(threshold, is_safe):
    assert safewatt.check(make_site([(0.3, 0.7)], threshold)).safe == is_safe


def test_a_charger_whose_range_ends_above_people_adds_nothing():
    site = make_site([(0, 0, 9)], limit={"heights": [0, 2], "background": 0.25})
    assert safewatt.check(site).peak == pytest.approx(0.25)


def test_a_device_on_the_very_edge_is_lit():
    site = make_site([(0.1, 0.2, 0, 45)], devices=[(3.1, 4.2), (0.1, 1.2), (0, 1.2)], beam_deg=90)
    for shift in (0, 5_400_000):
        utility = safewatt.check(transformed(site, shift=shift)).utility
        assert utility == pytest.approx(100 / 15**2 + 100 / 11**2)


def test_a_rise_before_the_matching_fall_is_a_breach_however_brief():
    referee = Referee(Field(make_site([(0, 0), (1, 0), (50, 0)])))
    for at_s, charger, power in [(0, "a", 1), (1, "b", 0.2), (2, "b", 1), (2, "c", 1), (2, "a", 0)]:
        referee.observe(at_s, charger, power)
    assert referee.worst_peak() == pytest.approx(1 + 100 / 121, rel=1e-3)
    assert (referee.breach.at_s, referee.breach.charger) == (2, "b")


@pytest.mark.parametrize("seed", range(10))
def test_judging_rises_together_equals_judging_every_change(seed):
    site, chance = varied_site(seed, chargers=12), random.Random(seed)
    referee, peaks = Referee(Field(site)), []
    for at_s in range(25):
        referee.observe(at_s, chance.choice(site.chargers).id, chance.random() ** 2)
        peaks.append(safewatt.check(site, referee.power).peak)
    assert referee.worst_peak() == pytest.approx(max(peaks), rel=5e-4)
    first = next((at_s for at_s, peak in enumerate(peaks) if peak > site.limit.threshold), None)
    assert (referee.breach and referee.breach.at_s) == first
