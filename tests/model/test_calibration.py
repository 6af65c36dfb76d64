import csv
import json
import tomllib

import numpy as np
import pytest
from PIL import Image

from safewatt.text.calibrations import as_json, of_calibration
from safewatt_model.calibration.fit import calibrate
from safewatt_model.calibration.readings import load_readings
from safewatt_model.inputs.errors import InputError
from safewatt_model.site.file import load_site
from support import EXAMPLES, ROOT, command

EXAMPLE = EXAMPLES / "calibration" / "readings.csv"
LORA = ROOT.parent / "shared" / "data" / "lora_rssi_distance_derived.csv"
EXACT = "1,{}\n3,{}\n9,{}\n"  # of 100 / (d + 1)^2 mW: 25, 6.25 and 1


@pytest.fixture
def fit(tmp_path):
    def fit(text, **options):
        if not isinstance(text, str):
            text = "d,p\n" + "".join(f"{d},{p}\n" for d, p in zip(*text, strict=True))
        (tmp_path / "readings.csv").write_text(text, encoding="utf-8")
        return calibrate(load_readings(tmp_path / "readings.csv", **options))

    return fit


def at(model, distance_m):
    return model["alpha"] / (distance_m + model["beta"]) ** 2


@pytest.mark.parametrize(
    ("alpha", "beta", "jitter_alpha", "jitter_beta", "farthest_m"),
    [(41.93, 0.6428, 4, 0.6428, 6), (100, 10, 5, 8, 30), (3e-4, 0.2, 6e-5, 0.5, 4)],
)
def test_known_parameters_are_recovered(fit, alpha, beta, jitter_alpha, jitter_beta, farthest_m):
    distance_m = np.repeat(np.geomspace(farthest_m / 30, farthest_m, 20), 100)
    deviation = jitter_alpha / (distance_m + jitter_beta) ** 2
    power = np.random.default_rng(1).normal(alpha / (distance_m + beta) ** 2, deviation)
    found = as_json(fit((distance_m, power)))
    model = found["model"]
    assert (model["alpha"], model["beta"]) == pytest.approx((alpha, beta), rel=0.04)
    assert model["jitter_alpha"] == pytest.approx(jitter_alpha, rel=0.15)
    assert model["jitter_beta"] == pytest.approx(jitter_beta, rel=0.15)
    assert np.all(at(found["envelope"], distance_m) >= power)
    assert [warning[:16] for warning in found["warnings"]] == ["Nothing is known"]


def test_means_in_decibels_give_what_their_readings_give(fit):
    distance_m = np.geomspace(0.3, 6, 8)
    median_dbm = 10 * np.log10(5 / (distance_m + 0.4) ** 2)
    dbm = np.random.default_rng(2).normal(median_dbm, 2, (1000, 8))
    raw = fit((np.tile(distance_m, 1000), dbm.ravel()), unit="dBm").model
    rows = zip(distance_m, dbm.mean(0), dbm.std(0), strict=True)
    summed = fit("dist,mean_dbm,sd_db\n" + "".join("{},{},{}\n".format(*row) for row in rows)).model
    assert (summed.alpha, summed.beta) == pytest.approx((raw.alpha, raw.beta), rel=0.01)
    assert summed.jitter_alpha == pytest.approx(raw.jitter_alpha, rel=0.06)


@pytest.mark.parametrize(
    ("text", "options", "unit", "alpha"),
    [
        (EXACT.format(25, 6.25, 1), {}, "", 100),
        ("Distance (m),Power (mW)\n" + EXACT.format(25, 6.25, 1), {}, "mW", 100),
        ("range_cm;rx_w\n100;0,025\n300;0,00625\n900;0,001\n", {}, "W", 0.1),
        ("Distance M,Mean Rx W,Stdev\n" + EXACT.format(25, 6.25, 1), {}, "W", 100),
        ("m,dBm\n" + EXACT.format(13.9794, 7.9588, 0), {}, "mW", 100),
        ("d,RSSI\n" + EXACT.format(-16.0206, -22.0412, -30), {"unit": "dbm"}, "mW", 0.1),
        ("distance,power\n" + EXACT.format("25000 µW", "6.25 mW", "0 dBm"), {}, "uW", 1e5),
        ("distance_m,s_uw_cm2\n" + EXACT.format(25, 6.25, 1), {}, "uW/cm2", 100),
        ("d,tx_power_dbm,rx_mw\n" + EXACT.format("9,25", "9,6.25", "9,1"), {}, "mW", 100),
        (
            "Abstand,Pegel (W),Power\n" + EXACT.format("25,7", "6.25,7", "1,7"),
            {"named": {"distance": "abstand", "reading": "Pegel"}},
            "W",
            100,
        ),
    ],
)
def test_readings_may_be_in_any_unit(fit, text, options, unit, alpha):
    found = fit(text, **options)
    assert (found.readings.unit, found.model.alpha, found.model.beta) == (unit, alpha, 1)
    assert found.model.jitter_alpha < alpha * 1e-4


@pytest.mark.parametrize("seed", range(10))
def test_the_printed_envelope_loads_and_covers_every_reading(fit, tmp_path, seed):
    chance = np.random.default_rng(seed)
    distance_m = chance.uniform(0.1, 9, chance.integers(3, 30))
    power = chance.lognormal(chance.uniform(-30, 20), 1, len(distance_m)) / distance_m ** (seed / 2)
    text = of_calibration(fit((distance_m, power)), None)
    site = f"chargers = [{{id = 'a', x = 0, y = 0}}]\nlimit.threshold = 1\n{text}"
    (tmp_path / "site.toml").write_text(site)
    envelope = dict(load_site(tmp_path / "site.toml").models["default"])
    assert envelope["range"] >= distance_m.max()
    assert 1 <= np.min(at(envelope, distance_m) / power) < 1.002


@pytest.mark.parametrize(
    ("exponent", "phrases"),
    [
        (1.35, ["more slowly than the model: with an exponent of 1.3", "under-predicts beyond"]),
        (3, ["faster than the model", "under-predicts nearer than", "under-predicts from 0.5 to"]),
        (8, ["follow no power of distance"]),
        (-1, ["hardly fall with distance, or rise"]),
    ],
)
def test_a_field_of_another_form_is_warned_of(fit, exponent, phrases):
    distance_m = np.repeat(np.geomspace(0.5, 10, 10), 20)
    power = np.random.default_rng(3).lognormal(0, 0.05, 200) / distance_m**exponent
    warnings = " ".join(as_json(fit((distance_m, power)))["warnings"])
    assert [phrase for phrase in phrases if phrase not in warnings] == []


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("d,p\n1,4\n1,5\n2,1\n", {}, "needs readings at 3 distances or more, and this has 2"),
        ("", {}, "and this has 0"),
        ("d,p,sd_db\n1,1e15,30\n2,1e15,30\n3,1e15,30\n", {}, "use other units"),
        ("d,p\n0,4\n", {}, "line 2: the distance must be from 0.001 to 100,000 m, not 0"),
        ("d,p\n1,-40\n", {}, "line 2: the power must be over 0, not -40; if it is in dBm, add"),
        ("d,p (mW)\n1,0\n", {}, "line 2: the power must be over 0, not 0"),
        ("d,p (dBm)\n1,nan\n", {}, "line 2: nan dBm is out of range"),
        ("d,p\n1,\n", {}, "line 2: the power is missing"),
        ("d,p,sd\n1,4,-1\n", {}, "line 2: the deviation must be 0 or more"),
        ("d,p,n\n1,4,0\n", {}, "line 2: the count of samples must be from 1"),
        ("d,p\n1,4 mW\n2,1 W/m2\n", {}, "line 3: this is in W/m2, and cannot be compared"),
        ("d,p (ft)\n1,4\n", {}, "'ft' is for a length"),
        ("d,p (mW)\n1,4\n", {"unit": "dBm"}, "the power is in mW, and --unit says dBm"),
        ("d,p\n1,4\n", {"unit": "V/m"}, "--unit: V/m is for a field strength"),
        ("d,rssi_a,rssi_b\n1,4,4\n", {}, "could both be reading; choose with --power"),
        ("a,b\n1,4\n", {}, "line 1: expected a header such as"),
        ("d,p\n1,4\n", {"named": {"deviation": "spread"}}, "with 'spread' (--deviation)"),
    ],
)
def test_bad_readings_are_refused(fit, text, options, message):
    with pytest.raises(InputError) as refusal:
        fit(text, **options)
    assert message in str(refusal.value)


def test_lora_readings_fall_more_slowly_than_the_model_and_are_covered():
    if not LORA.exists():
        pytest.skip("the published data are not beside this clone")
    found = json.loads(command("calibrate", LORA, "--json").stdout)
    assert "falls more slowly than the model" in found["warnings"][0]
    assert 1.1 < found["exponent"] < 1.33  # as in its two rooms
    assert (found["readings"], found["unit"]) == (54, "mW")
    for row in csv.DictReader(LORA.read_text().splitlines()):
        highest_dbm = float(row["mean_rssi_dbm"]) + 3 * float(row["stdev_db"])
        assert at(found["envelope"], float(row["distance_m"])) >= 10 ** (highest_dbm / 10)


def test_the_command_prints_a_model_and_draws_it(tmp_path):
    (readings := tmp_path / "$\\bad$ 読.csv").write_bytes(EXAMPLE.read_bytes())
    done = command("calibrate", readings, "--plot", tmp_path / "fit.png")
    assert (done.returncode, done.stderr) == (0, "")
    assert tomllib.loads(done.stdout)["models"]["fit"]["alpha"] == pytest.approx(3.2, rel=0.05)
    with Image.open(tmp_path / "fit.png") as image:
        colours = {colour for _, colour in image.convert("RGB").getcolors(1 << 24)}
    assert {(0x00, 0x72, 0xB2), (0xD5, 0x5E, 0x00)} <= colours


def test_the_plot_never_takes_the_place_of_the_readings(tmp_path):
    (readings := tmp_path / "readings.svg").write_bytes(EXAMPLE.read_bytes())
    done = command("calibrate", readings, "--plot", readings)
    assert (done.returncode, readings.read_bytes()) == (2, EXAMPLE.read_bytes())
