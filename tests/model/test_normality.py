"""The tests of normality in `calibrate`."""

import numpy as np
import pytest

from safewatt.text.calibrations import as_json, of_calibration
from safewatt_model.calibration.fit import calibrate
from safewatt_model.calibration.readings import load_readings

REPEATED, SCATTERED = np.repeat([1.0, 2, 4], 60), np.linspace(1, 4, 150)


@pytest.fixture
def fit(tmp_path):
    def fit(distance_m, noise, more=""):
        rows = (
            f"{d},{100 / (d + 1) ** 2 * n}{more}\n" for d, n in zip(distance_m, noise, strict=True)
        )
        (tmp_path / "readings.csv").write_text(f"d,power{more and ',sd'}\n" + "".join(rows))
        return calibrate(load_readings(tmp_path / "readings.csv"))

    return fit


@pytest.mark.parametrize(("distance_m", "places"), [(REPEATED, [1, 2, 4]), (SCATTERED, [None])])
def test_normal_jitter_passes_and_fading_does_not(fit, distance_m, places):
    chance = np.random.default_rng(1)
    normal = as_json(fit(distance_m, chance.normal(1, 0.1, len(distance_m))))
    assert [each["distance_m"] for each in normal["normality"]] == places
    assert not any("normally" in each for each in normal["warnings"])
    faded = as_json(fit(distance_m, chance.exponential(1, len(distance_m)) + 0.01))
    assert all(each["anderson_darling"] < 0.002 for each in faded["normality"])
    assert "do not scatter normally" in faded["warnings"][0]


def test_only_the_distance_at_fault_is_named(fit):
    noise = np.random.default_rng(1).normal(1, 0.02, len(REPEATED))
    noise[60:120:2] += 0.3  # a door that is open half of the time
    assert "Warning: The readings at 2 m do not" in of_calibration(fit(REPEATED, noise), None)


def test_means_are_not_taken_for_a_pass(fit):
    found = fit(SCATTERED, np.ones(150), ",0.5")
    assert as_json(found)["normality"] == []
    assert "not tested for normality" in of_calibration(found, None)
