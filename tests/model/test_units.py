"""Quantities with units."""

import math

import pytest

from safewatt_model.inputs import units


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("3 W", units.POWER, 3),
        ("3w", units.POWER, 3),
        ("2,5 watts", units.POWER, 2.5),
        ("0,125 W", units.POWER, 0.125),
        ("500 mW", units.POWER, 0.5),
        ("1e3 mw", units.POWER, 1),
        ("34.8 dBm", units.POWER, 3.01995172),
        ("\N{MINUS SIGN}10 dBm", units.POWER, 1e-4),
        ("115 uW/cm2", units.POWER_DENSITY, 1.15),
        ("115 \N{MICRO SIGN}W/cm²", units.POWER_DENSITY, 1.15),
        ("115 \N{GREEK SMALL LETTER MU}W / cm^2", units.POWER_DENSITY, 1.15),
        ("0.61 mW/cm2", units.POWER_DENSITY, 6.1),
        ("915 MHz", units.FREQUENCY, 915e6),
        ("2.45\N{NO-BREAK SPACE}GHz", units.FREQUENCY, 2.45e9),
        ("6 ft", units.LENGTH, 1.8288),
        ("-.5 M", units.LENGTH, -0.5),
        ("8 dBi", units.GAIN, 6.30957344),
        ("0 dBd", units.GAIN, 1.64058977),
        ("3 dB", units.RATIO, 1.99526231),
        ("50%", units.RATIO, 0.5),
        ("2 min", units.DURATION, 120),
        ("60°", units.ANGLE, 60),
        (f"{math.pi} rad", units.ANGLE, 180),
        ("2 mWh", units.ENERGY, 7.2),
    ],
)
def test_a_quantity_comes_out_in_its_base_unit(text, kind, value):
    assert units.parse(text, kind) == pytest.approx(value, rel=1e-8)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,234 W", "could mean 1234 or 1.234"),
        ("1,234.5 W", "not a number"),
        ("3 MW", "means mega; for milli, write 'mW'"),
        ("3 m", "'m' is for a length, but this is a power"),
        ("3 dB", "'dB' is for a ratio"),
        ("3 W ERP", "unknown unit 'W ERP'"),
        ("3", "has no unit"),
        ("nan W", "not a number"),
        ("", "not a number"),
        ("1e999 W", "out of range"),
        ("9999 dBm", "out of range"),
    ],
)
def test_a_doubtful_power_is_refused_by_name(text, cause):
    with pytest.raises(ValueError, match=cause):
        units.parse(text, units.POWER)
