"""A limit on the mean: what a site may say, and the referee of windows."""

import random

import pytest

import safewatt
from pulsed_sites import pulsed, row, tutorial_shop, worst_mean_of_row
from safewatt_model.field import Field
from safewatt_model.inputs.errors import InputError
from safewatt_model.referee.assumptions import assumptions_of
from safewatt_model.referee.windows import WindowReferee
from safewatt_model.site import Zone
from safewatt_model.site.generate import hall_site

SITE = """
chargers = [{{ id = "a", x = 0, y = 0, z = 2.4 }}]
{more}
[limit]
standard = "{standard}"
heights = [0, 2]
{limit}
[models.default]
eirp = "3 W"
frequency = "{frequency}"
{model}
"""
USUAL = {"standard": "icnirp-1998-public", "frequency": "915 MHz", "more": ""}
USUAL |= {"limit": 'averaging = "6 min"', "model": "levels = 2\nperiod_s = 10"}
COT = 'zones = [{ id = "cot", x = 0, y = 0, radius = 1, threshold = "0.1 W/m2" }]'


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"limit": ""}, "period_s: needs a limit on the mean"),
        ({"limit": 'averaging = "7 min"'}, "averaging: 7 min is longer than the 6 min of ICNIRP"),
        ({"frequency": "24 GHz"}, "averaging: 6 min is longer than the 145 s"),
        ({"standard": "fcc-public", "limit": 'averaging = "31 min"'}, "than the 30 min"),
        ({"standard": "gb-9175-grade-2"}, "averaging: no averaging time is known"),
        ({"limit": "averaging = 6"}, "period_s: must be no more than half of averaging"),
        ({"limit": "peak_factor = 2", "model": ""}, "peak_factor: needs averaging"),
        ({"model": "levels = 4\nperiod_s = 10"}, "period_s: is for on and off alone"),
        (
            {"standard": "gb-8702-public", "limit": 'averaging = "6 min"\npeak_factor = 3.7'},
            "peak_factor: .* is 3.73\\d? times the limit",  # 3 W / (4 pi 0.4^2) / 0.4
        ),
        ({"more": COT}, "peak_factor: .* 14.9\\d times the limit of the zone 'cot'"),
    ],
)
def test_bad_input_is_refused_by_name(tmp_path, changes, words):
    (path := tmp_path / "site.toml").write_text(SITE.format(**USUAL | changes))
    with pytest.raises(InputError, match=f"site.toml.*{words}"):
        safewatt.load_site(path)


@pytest.mark.parametrize("site", [row(), pulsed(tutorial_shop())], ids=["plain", "real"])
def test_the_pulse_factor_is_counted_once_however_a_site_is_copied(site, tmp_path):
    safewatt.save_site(site, tmp_path / "site.toml")
    copies = safewatt.load_site(tmp_path / "site.toml"), site.model_copy(update=dict(site))
    assert [safewatt.check(each).peak for each in copies] == [safewatt.check(site).peak] * 2


def test_pulses_cost_their_factor_and_averaging_alone_changes_nothing():
    shop = tutorial_shop()
    plans = [safewatt.plan(each) for each in (shop, pulsed(shop), pulsed(shop, period_s=None))]
    assert plans[0].utility / plans[1].utility == pytest.approx(1 + 1.25 * 10 / 360, rel=1e-3)
    assert plans[2].utility == 0
    assert "pulse it with averaging and period_s" in plans[2].warnings[0]
    assert "FCC does not accept" in plans[1].warnings[0]
    assert "may not accept averaging" in " ".join(assumptions_of(pulsed(shop)))
    assert "averag" not in " ".join(assumptions_of(shop)) + str(shop.model_dump())


def test_next_door_neighbours_begin_far_apart_in_the_period():
    phases = Field(pulsed(hall_site(25))).trains.phases.reshape(5, 5)
    for gaps in (phases[1:] - phases[:-1], phases[:, 1:] - phases[:, :-1]):
        assert abs((gaps + 0.5) % 1 - 0.5).min() > 0.16


def judged(site, changes, end_s, *allowed):
    referee = WindowReferee(Field(site))
    for change in changes:
        referee.observe(*change)
    for each in allowed:
        referee.allow(*each)
    return referee.judge(end_s)


def pulses(*spans, charger="c1"):
    return [(at_s, charger, power) for span in spans for at_s, power in zip(span, (1, 0))]  # noqa: B905


@pytest.mark.parametrize("seed", range(12))
def test_the_verdict_is_that_of_brute_force(seed):
    chance, site = random.Random(seed), row()
    changes = []
    for charger in site.chargers:
        starts_s = [4 * n + round(chance.uniform(0, 1.5), 2) for n in range(20)]
        spans = [(each, each + round(chance.uniform(0.2, 2.2), 2)) for each in starts_s]
        changes += pulses(*spans, charger=charger.id)
    verdict, worst = judged(site, changes, 80), worst_mean_of_row(site, changes, 80, 0.01)
    assert (verdict.breach is None) == (worst <= 1)
    assert worst * (1 - 1e-5) <= verdict.worst_mean <= worst * 1.02


def test_a_window_slides_across_any_boundary():
    assert judged(row(), pulses((22.6, 37.4)), 90).breach is None
    breach = judged(row(), pulses((22.4, 37.6)), 90).breach
    assert (breach.of, breach.charger, breach.at_s) == ("mean", "c1", 37.6)
    assert breach.exposure == pytest.approx(2 * 15.2 / 30, rel=1e-3)


def test_an_instant_is_held_to_the_peak_factor():
    site = row()
    site = site.varied(limit=site.limit.model_copy(update={"peak_factor": 2.4}))
    apart, together = (pulses((0, 1)) + pulses((at_s, 2), charger="c2") for at_s in (1, 0.99))
    assert judged(site, apart, 9).breach is None
    breach = judged(site, together, 9).breach
    assert (breach.of, breach.at_s) == ("instant", 0.99)


def test_a_stricter_limit_holds_for_each_window_that_begins_after_it():
    stricter = [(20, charger, 0.5, []) for charger in ("c1", "c2", "c3")]
    assert judged(row(), pulses((13, 27)), 90, *stricter).breach is None
    assert judged(row(), pulses((13, 27.6)), 90, *stricter).breach.at_s == 50


def test_a_looser_limit_excuses_nothing_before_it():
    assert judged(row(), pulses((0, 20)), 90, (14, "c1", 2, [])).breach is None
    assert judged(row(), pulses((0, 20)), 90, (16, "c1", 2, [])).breach.at_s == 16


def test_a_zone_has_a_mean_of_its_own():
    site = row().model_copy(update={"zones": (Zone(id="cot", x=0, y=0, radius=1, threshold=0.5),)})
    assert judged(site, pulses((0, 7.4)), 40).breach is None
    assert judged(site, pulses((0, 7.6)), 40).breach.zone == "cot"
