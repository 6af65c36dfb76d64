"""How well `calibrate` recovers known models, and how often it warns of a form that is right."""

import numpy as np

from safewatt_model.calibration.fit import calibrate
from safewatt_model.calibration.readings import Readings

KEYS = ("alpha", "beta", "jitter_alpha", "jitter_beta")
# Those four, and the farthest distance.
MODELS = [(41.93, 0.6428, 4, 0.6428, 6), (100, 10, 5, 8, 30), (3e-4, 0.2, 6e-5, 0.5, 4)]
SEEDS = 100

for repeats in (5, 100):
    for *truth, farthest_m in MODELS:
        alpha, beta, jitter_alpha, jitter_beta = truth
        distance_m = np.repeat(np.geomspace(farthest_m / 30, farthest_m, 20), repeats)
        mean, ones = alpha / (distance_m + beta) ** 2, np.ones(len(distance_m))
        errors, warned = [], 0
        for seed in range(SEEDS):
            chance = np.random.default_rng(seed)
            power = chance.normal(mean, jitter_alpha / (distance_m + jitter_beta) ** 2)
            found = calibrate(Readings("", distance_m, power, 0 * ones, power, ones, ""))
            errors.append(np.array([getattr(found.model, key) for key in KEYS]) / truth - 1)
            warned += found.trend.departs or bool(found.shortfalls)
        medians = ", ".join(f"{each:.1%}" for each in np.median(np.abs(errors), axis=0))
        print(f"{len(distance_m)} readings of {truth}: errors {medians}; {warned} warnings")
