"""Pattern files, and the envelopes that are fitted over them."""

import json
import random
import re

import numpy as np
import pytest

import nec
import safewatt
from antenna_sites import density, room
from reports import in_an_empty_folder, run  # noqa: F401
from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.patterns import load_pattern
from safewatt_model.site.antenna import fitted
from support import ROOT

ANGLES = np.arange(360)


def cut(width_deg, peak_deg=0, ripple=None):
    off_deg = (ANGLES - peak_deg + 180) % 360 - 180
    losses = np.minimum(12 * (off_deg / width_deg) ** 2, 22)
    return (losses * (ripple.uniform(0.6, 1.3, 360) if ripple else 1)).round(2)


def msi(horizontal=None, vertical=None, gain="GAIN 8 dBi"):
    lines = ["NAME Panel 70°", "FREQUENCY 915", gain, "TILT ELECTRICAL"]
    for name, losses in (("HORIZONTAL", horizontal), ("VERTICAL", vertical)):
        losses = cut(70) if losses is None else losses
        lines += [f"{name} 360", *(f"{angle} {loss:.2f}" for angle, loss in enumerate(losses))]
    return "\n".join(lines) + "\n"


def loaded(tmp_path, text, encoding="utf-8"):
    (tmp_path / "a.msi").write_bytes(text.encode(encoding))
    return load_pattern(tmp_path / "a.msi")


def site_with(tmp_path, name, **model):
    document = room("walls", {"file": name}, **model)
    document["chargers"] = [{"id": "c", "x": 0, "y": 0, "z": 2.5}]
    document["limit"]["floor_reflection"] = 0
    (tmp_path / "site.json").write_text(json.dumps(document))
    return safewatt.load_site(tmp_path / "site.json")


def test_a_pattern_of_three_numbers_gives_them_back(tmp_path):
    fit = fitted(loaded(tmp_path, msi(cut(70), cut(30))))
    assert fit.served[:2] == pytest.approx((70, 30), rel=0.02)
    assert fit.envelope[:2] == pytest.approx((70, 30), rel=0.06)


@pytest.mark.parametrize("seed", range(12, 20))
def test_no_value_in_a_file_lies_above_what_the_site_counts(seed, tmp_path):
    chance, ripple = random.Random(seed), np.random.default_rng(seed)
    across = cut(chance.choice([15, 65, 120, 5000]), chance.choice([0, 0, 32, -100]), ripple)
    upright = cut(chance.choice([6, 30, 80]), chance.choice([0, 5, -20]), ripple)
    upright[chance.randrange(360)] = chance.uniform(3, 20)  # a lone side lobe
    loaded(tmp_path, msi(across, upright))
    site, turn = site_with(tmp_path, "a.msi"), np.radians(ANGLES)
    level = np.c_[np.cos(turn), np.sin(turn), 0 * turn]
    rays = [
        (level, across),
        (level * [1, -1, 1], across),
        (-level[:, [0, 2, 1]] * [-1, 1, 1], upright),
    ]
    for directions, losses in rays:
        counted = density(site, site.chargers[0], directions + np.array([0, 0, 2.5]))
        assert (3 / (4 * np.pi) * 10 ** (-losses / 10) <= counted * (1 + 1e-9)).all()


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: text.replace("\n", "\r\n") + "\x1a", "latin-1"),
        (lambda text: text.replace(" ", "\t").replace("\n", "\n  "), "utf-16"),
        (lambda text: text.lower().replace(".", ","), "utf-8-sig"),
        (lambda text: text.replace("NAME ", "").replace("8 dBi", "5.85"), "utf-8"),
        (lambda text: text.replace("GAIN 8 dBi", "GAIN (dBd) 5.85"), "utf-8"),
        (lambda text: text.replace("AL 360", "AL").replace("Y 915", "Y 902-928 MHz"), "utf-8"),
        (lambda text: text.replace("VERTICAL", "360 0.00\n\nVERTICAL") + "COMMENT End\n", "utf-8"),
    ],
)
def test_a_file_as_makers_write_it_reads_like_a_clean_one(change, encoding, tmp_path):
    clean, pattern = loaded(tmp_path, msi()), loaded(tmp_path, change(msi()), encoding)
    assert pattern.peak_dbi == pytest.approx(8)
    assert fitted(pattern).envelope == fitted(clean).envelope


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("\n".join(msi().split("\n")[:500]), "line 500: the VERTICAL cut has 134 values"),
        ("\n".join(msi().split("\n")[:365]), "line 365: there is no VERTICAL cut"),
        (msi().replace("AL 360", "AL")[:-40], "VERTICAL cut has a gap"),
        (msi()[:-6], "line 726: must be an angle and a loss"),
        (msi() + msi(), "line 728: FREQUENCY is given twice"),
        (msi(gain="GAIN 8 dB"), "line 3: the unit of the gain '8 dB' cannot be told"),
        (msi(gain="GAIN (dBd) 8 dBi"), "line 3: the unit of the gain"),
        (msi(-cut(70)), "could be a gain or a loss"),
        (msi().replace("\n9 0.20", "\n8 0.20", 1), "line 15: the angle 8 is given twice"),
        (msi().replace("\n9 0.20", "\n9 nan", 1), "line 15: must be an angle"),
        ("id,x,y\n", "has no HORIZONTAL cut"),
    ],
    ids=range(11),
)
def test_a_bad_file_is_refused_with_its_line(text, error, tmp_path):
    (tmp_path / "a.msi").write_text(text)
    with pytest.raises(InputError, match=rf"models\.default\.antenna\.file: .*a\.msi: .*{error}"):
        site_with(tmp_path, "a.msi")


def test_a_files_gain_goes_with_conducted_power_and_a_saved_site_needs_no_file(tmp_path):
    loaded(tmp_path, msi())
    for gain, dbi in (({}, 8), ({"gain": "6 dBi"}, 8), ({"gain": "9 dBi"}, 9)):
        site = site_with(tmp_path, "a.msi", eirp=None, conducted_power="0.1 W", **gain)
        assert site.models["default"].eirp_w == pytest.approx(0.1 * 10 ** (dbi / 10))
    safewatt.save_site(site, tmp_path / "saved.toml")
    (tmp_path / "a.msi").unlink()
    assert safewatt.load_site(tmp_path / "saved.toml") == site


def test_the_command_reports_the_fit_and_draws_it(tmp_path):
    loaded(tmp_path, msi(cut(30, 32)))
    assert "not on the boresight" in run("antenna", "a.msi", "--plot", "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    keys = json.loads(run("antenna", "a.msi", "--json"))["antenna"]
    by_numbers = safewatt.Site.model_validate(room("walls", keys)).models["default"].antenna
    assert by_numbers.envelope == site_with(tmp_path, "a.msi").models["default"].antenna.envelope


@pytest.mark.parametrize("wires", [nec.YAGI, nec.PANEL], ids=["yagi", "panel"])
def test_no_value_of_nec_lies_above_what_the_site_counts(wires, nec2c, tmp_path):
    text = nec.write_pattern(nec2c, tmp_path / "a.out", wires, tilt_deg=10)
    lines = text[text.index("RADIATION PATTERNS") :].split("\n")[5 : 5 + 37 * 73]
    theta, phi, gain_dbi = np.loadtxt(lines, usecols=(0, 1, 4)).T
    theta, phi = np.radians([theta, phi])
    points = np.c_[np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), 2.5 + np.cos(theta)]
    site = site_with(tmp_path, "a.out")
    true = 3 / (4 * np.pi) * 10 ** ((gain_dbi - gain_dbi.max()) / 10)
    assert (true <= density(site, site.chargers[0], points) * (1 + 1e-9)).all()


def test_nec_is_read_at_the_models_frequency_and_only_when_whole(nec2c, tmp_path):
    path = tmp_path / "a.out"
    text = nec.write_pattern(nec2c, path, nec.YAGI, frequencies=(850, 915))
    assert load_pattern(path, 915e6).frequency_hz == 915e6
    with pytest.raises(InputError, match=r"line \d+: .* none at 2400 MHz"):
        load_pattern(path, 2.4e9)
    for length, cause in ((text.index("\n", 50_000), "ends after"), (50_030, "numbers, and a row")):
        path.write_text(text[:length])
        with pytest.raises(InputError, match=rf"line \d+: .*{cause}"):
            load_pattern(path)
    nec.write_pattern(nec2c, path, nec.YAGI, z=2, ground="GN 1")
    with pytest.raises(InputError, match="has a ground in it"):
        load_pattern(path)
    cuts = ["RP 0 1 73 1000 90 0 0 5", "RP 0 73 1 1000 -180 0 5 0"]
    nec.solve(nec2c, path, nec.YAGI, cuts)
    assert not load_pattern(path).is_whole_sphere
    nec.solve(nec2c, path, nec.YAGI, cuts[:1])
    with pytest.raises(InputError, match="covers neither"):
        load_pattern(path)


def test_what_is_amiss_with_a_file_is_a_warning_of_every_result(tmp_path):
    loaded(tmp_path, msi())
    assert safewatt.check(site_with(tmp_path, "a.msi")).warnings == []
    loaded(tmp_path, msi(cut(30, 32)).replace("915", "1845"))
    safewatt.save_site(site_with(tmp_path, "a.msi"), tmp_path / "saved.toml")
    turned, band = safewatt.check(safewatt.load_site(tmp_path / "saved.toml")).warnings
    assert turned.startswith("Pattern 'a.msi': The beam is not on the boresight")
    assert "1845 MHz" in band


def test_no_value_of_a_makers_file_lies_above_its_envelope():
    paths = sorted((ROOT.parent / "shared" / "data" / "antennas").glob("*"))
    if not paths:
        pytest.skip("the makers' files are not beside this clone")
    for path in paths:
        rows = re.findall(r"^\s*([\d.]+)\s+([\d.]+)\s*$", path.read_text("latin-1"), re.MULTILINE)
        (turn_deg, across_db), (down_deg, upright_db) = (
            np.array(rows, float).reshape(2, -1, 2).swapaxes(1, 2)
        )
        gain_db = fitted(load_pattern(path)).envelope.gain_db
        elevation_deg = np.degrees(np.arcsin(np.sin(np.radians(down_deg))))
        is_behind = np.cos(np.radians(down_deg)) < 0
        assert (-across_db <= gain_db(np.minimum(turn_deg, 360 - turn_deg), 0) + 1e-9).all()
        assert (-upright_db <= gain_db(180 * is_behind, elevation_deg) + 1e-9).all()
