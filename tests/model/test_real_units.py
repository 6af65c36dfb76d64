"""Datasheets and standards, from the file to the verdict."""

import math

import pytest

import safewatt
from physical_sites import TRANSMITTER, physical_document, physical_site, rows
from safewatt_model.inputs import toml_text
from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.schema import validate
from safewatt_model.physics.standards import STANDARDS
from safewatt_model.referee.assumptions import assumptions_of
from safewatt_model.site import Site
from support import EXAMPLES, make_site

PLAIN = {"alpha": 40, "beta": 0.6, "range": 6}


@pytest.mark.parametrize(
    ("standard", "limits"),
    [
        ("fcc-public", (5.787, 6.1, 10, 10)),
        ("fcc-occupational", (28.93, 30.5, 50, 50)),
        ("icnirp-1998-public", (4.34, 4.575, 10, 10)),
        ("icnirp-1998-occupational", (21.7, 22.875, 50, 50)),
        ("icnirp-2020-public", (4.34, 4.575, 10, 10)),
        ("icnirp-2020-occupational", (21.7, 22.875, 50, 50)),
        ("safety-code-6-public", (2.669, 2.767, 5.424, 9.774)),
        ("safety-code-6-occupational", (19.02, 19.53, 31.95, 49.16)),
        ("gb-8702-public", (0.4, 0.4, 0.4, 0.7733)),
        ("gb-9175-grade-1", (0.1, 0.1, 0.1, 0.1)),
        ("gb-9175-grade-2", (0.4, 0.4, 0.4, 0.4)),
    ],
)
def test_limits_in_the_usual_bands(standard, limits):
    found = [STANDARDS[standard].density(mhz * 1e6) for mhz in (868, 915, 2450, 5800)]
    assert found == pytest.approx(limits, rel=3e-4)


@pytest.mark.parametrize("standard", STANDARDS.values(), ids=STANDARDS)
def test_bands_meet_at_the_stricter_value_and_nothing_lies_outside_them(standard):
    for band in standard.bands[1:]:
        below, at, above = (standard.density(band.low_mhz * 1e6 + hz) for hz in (-1, 0, 1))
        assert at == pytest.approx(min(below, above), rel=1e-7)
        assert below == pytest.approx(above, rel=1e-3)
    for hz in (standard.bands[0].low_mhz * 1e6 - 1, standard.bands[-1].high_mhz * 1e6 + 1):
        with pytest.raises(ValueError, match="outside"):
            standard.density(hz)


@pytest.mark.parametrize("antenna", [{}, {"beamwidth": "60 deg"}])
@pytest.mark.parametrize(
    ("standard", "distances_m"),
    [
        ("fcc-public", (0.198, 0.317)),
        ("icnirp-1998-public", (0.228, 0.365)),
        ("icnirp-2020-public", (0.228, 0.365)),
        ("safety-code-6-public", (0.294, 0.470)),
        ("gb-8702-public", (0.773, 1.236)),
        ("gb-9175-grade-1", (1.545, 2.472)),
    ],
)
def test_three_watts_meet_each_limit_at_its_known_distance(standard, distances_m, antenna):
    for reflections, distance_m in zip((1, 2.56), distances_m, strict=True):
        limit = {"standard": standard, "reflections": reflections, "heights": None}
        # The figures are rounded to a millimetre, and the tail takes 0.1% of the limit.
        near, far = distance_m - 0.0005, (distance_m + 0.0005) * 1.0006
        assert not safewatt.check(physical_site(limit=limit, keep_out=near, **antenna)).safe
        assert safewatt.check(physical_site(limit=limit, keep_out=far, **antenna)).safe


def test_exposure_is_in_watts_per_square_metre_and_power_follows_friis():
    site = physical_site(keep_out="1 m", receiver_gain="6 dBi", receiver_efficiency="50 %")
    result = safewatt.check(site)
    assert result.peak - site.limit.background == pytest.approx(0.2387, rel=1e-3)
    path_loss = (299.792458 / 915 / (4 * math.pi * math.sqrt(2))) ** 2
    assert result.utility == pytest.approx(3 * 10**0.6 * 0.5 * path_loss)


def test_one_transmitter_reads_alike_however_it_is_written():
    antenna = {"eirp": None, "conducted_power": "27 dBm", "gain": "8 dBi"}
    first, second = (
        safewatt.check(physical_site(**model))
        for model in (antenna | {"frequency": "0.915 GHz"}, {"eirp": "35 dBm"})
    )
    assert (first.peak, first.utility) == pytest.approx((second.peak, second.utility))


def test_a_beam_limits_who_is_served_but_not_who_is_exposed():
    document = physical_document(beamwidth="60°")
    document["zones"] = [{"id": "behind", "x": -1, "y": 0, "threshold": "1 uW/cm2"}]
    facing = safewatt.check(Site.model_validate(document))
    document["chargers"][0]["heading_deg"] = "0.6 rad"
    turned = safewatt.check(Site.model_validate(document))
    assert facing.utility > 0 == turned.utility
    assert facing.zones["behind"]["peak"] > 0.2387 / (1 + 0.3**2)


def test_a_device_on_a_charger_gets_less_than_it_sends():
    document = physical_document() | {"devices": [{"id": "d", "x": 0, "y": 0, "z": 2.3}]}
    assert safewatt.check(Site.model_validate(document)).utility == pytest.approx(3 / 4)


def test_frequencies_add_as_shares_of_their_own_limits():
    document = physical_document([(0, 0), (0, 0)], {"background": "0.61 W/m2"}, range="1 km")
    document["models"]["fast"] = TRANSMITTER | {"frequency": "2.45 GHz", "range": "1 km"}
    document["chargers"][1]["model"] = "fast"
    result, density = safewatt.check(Site.model_validate(document)), 0.2387 / 0.3**2
    shares = density / 6.1 + density / 10 + 0.61 / 6.1
    assert result.peak / result.threshold == pytest.approx(shares, rel=1e-3)


def test_a_margin_divides_every_limit():
    document = physical_document(limit={"standard": None, "threshold": "115 uW/cm2", "margin": 2})
    document["zones"] = [{"id": "z", "x": 0, "y": 0, "threshold": "0.5 W/m2"}]
    site = Site.model_validate(document)
    assert (site.limit.threshold, site.zones[0].threshold) == (0.575, 0.25)


@pytest.mark.parametrize("name", ["site.toml", "site.json"])
def test_a_saved_site_keeps_its_units_and_counts_nothing_twice(tmp_path, name):
    limit = {"margin": "3 dB", "background": "1 uW/cm2", "heights": [0, "6 ft"]}
    document = physical_document(rows(9, 3, 4), limit, keep_out="20 cm")
    document["zones"] = [{"id": "z", "x": 0, "y": 0, "threshold": "50 uW/cm2"}]
    document["devices"][0]["least_power"] = "10 uW"
    site = Site.model_validate(document)
    safewatt.save_site(site, tmp_path / name)
    text = (tmp_path / name).read_text()
    for written in ("fcc-public", "3 dB", "1 uW/cm2", "6 ft", "20 cm", "3 W", "50 uW/cm2", "10 uW"):
        assert toml_text.literal(written) in text
    assert not any(key in text for key in ("alpha", "range"))
    assert safewatt.load_site(tmp_path / name) == site == Site.model_validate(dict(site))
    assert Site.model_validate_json(site.model_dump_json()) == site


def test_a_copy_with_more_chargers_or_another_limit_is_derived_again():
    small, large = physical_site(), physical_site(rows(49, 7, 4))
    assert small.model_copy(update={"chargers": large.chargers}).models == large.models
    assert large.models != small.models
    stricter = small.limit.model_copy(update={"margin": 2})
    assert small.model_copy(update={"limit": stricter}).limit.threshold == 3.05


def test_a_site_in_plain_numbers_is_dumped_without_the_keys_of_real_units():
    document = make_site([(0, 0)], range="20 ft").model_dump()
    assert list(document["limit"]) == ["threshold", "confidence", "background", "heights"]
    assert not document["models"]["default"].keys() & {"eirp", "frequency", "beamwidth"}


@pytest.mark.parametrize(
    ("limit", "model", "message"),
    [
        ({}, {"eirp": 3}, "default.eirp: 3 needs a unit"),
        ({}, {"eirp": "3 m"}, "default.eirp: 'm' is for a length"),
        ({}, {"eirp": "1,234 W"}, "could mean 1234 or 1.234"),
        ({}, {"eirp": "-3 W"}, "default.eirp: must be greater"),
        ({}, {"frequency": None}, "default.frequency: is missing"),
        ({}, {"frequency": "200 GHz"}, "default.frequency: 200,000 MHz is outside"),
        ({}, {"gain": "8 dBi"}, "default.gain: cannot go with eirp"),
        ({}, {"eirp": None, "conducted_power": "1 W"}, "default.gain: is missing"),
        ({}, {"alpha": 40}, "default.alpha: cannot go with eirp"),
        ({}, {"beam_deg": 60}, "as beamwidth"),
        ({"heights": None}, {}, "default.keep_out: people can touch charger 'c0'"),
        ({"heights": [0, 3]}, {}, "default.keep_out: people can touch charger 'c0'"),
        ({"heights": None}, {"keep_out": "3 cm"}, "its near field"),
        ({"standard": "fcc"}, {}, "limit.standard: unknown standard 'fcc'; the choices are"),
        ({"standard": "SC6"}, {}, "the choices are safety-code-6-public, safety-code-6-occ"),
        ({"standard": "fcc-pubic"}, {}, "the choices are fcc-public, fcc-occupational, icnirp"),
        ({"background": "6 V/m"}, {}, "V/m is for a field strength"),
        ({"keep_out": 1}, {}, "limit.keep_out: unknown key; it belongs under"),
        ({}, {"ERP": "2 W"}, "an ERP is less than the EIRP"),
        ({}, {"tx_power": "2 W"}, "give eirp, or else conducted_power and gain"),
        ({"standard": None}, {}, "limit.threshold: is missing"),
        ({"standard": None, "threshold": 20}, {}, "limit.threshold: 20 needs a unit"),
        ({"threshold": "1 W/m2"}, {}, "limit.threshold: cannot go with standard"),
        ({"background": 1}, {}, "limit.background: 1 needs a unit"),
        ({"background": "7 W/m2"}, {}, "leaves no room"),
        ({"margin": "20 %"}, {}, "limit.margin: '20 %' would raise the limit"),
    ],
)
def test_a_doubtful_site_is_refused_with_its_place(tmp_path, limit, model, message):
    with pytest.raises(InputError) as refusal:
        validate(Site, physical_document(limit=limit, **model), tmp_path)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"limit": {"standard": "fcc-public"}}, "limit.standard"),
        ({"limit": {"threshold": "115 uW/cm2"}}, "limit.threshold"),
        ({"limit": {"threshold": 1, "reflections": 2}}, "limit.reflections"),
        ({"zones": [{"id": "z", "x": 0, "y": 0, "threshold": "1 W/m2"}]}, "zones"),
        ({"devices": [{"id": "d", "x": 0, "y": 0, "least_power": "1 mW"}]}, "devices"),
        ({"models": {"default": PLAIN, "other": TRANSMITTER}}, "models.default"),
    ],
)
def test_real_units_do_not_mix_with_alpha(tmp_path, change, place):
    with pytest.raises(InputError, match="known unit") as refusal:
        validate(Site, make_site([(0, 0)]).model_dump() | change, tmp_path)
    assert refusal.value.place.startswith(place)


def test_assumptions_follow_the_site():
    shop = " ".join(assumptions_of(safewatt.load_site(EXAMPLES / "shop" / "site.toml")))
    for fact in ("3 W EIRP at 915 MHz", "FCC", "margin of 2", "factor of 2.56", "from 0 to 2 m"):
        assert fact in shop
    bare = " ".join(assumptions_of(physical_site(limit={"heights": None}, keep_out=0.1)))
    for fact in ("Reflections are not counted", "no safety margin", "within 0.1 m", "SAR"):
        assert fact in bare
    plain = " ".join(assumptions_of(make_site([(0, 0)], beam_deg=60, jitter_alpha=1)))
    for fact in ("no side or back lobes", "Nothing is counted beyond", "half of the time"):
        assert fact in plain
