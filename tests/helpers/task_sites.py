"""Sites with tasks, and a naive second account of what rounds deliver, and could."""

import math
import random

import numpy as np
from scipy import optimize, sparse

from support import naive_exposure


def with_tasks(site, wishes):
    """Give the first devices each an energy and a deadline, and drop the rest."""
    devices = tuple(
        device.model_copy(update={"energy": energy, "deadline_s": deadline_s})
        for device, (energy, deadline_s) in zip(site.devices, wishes, strict=False)
    )
    return site.model_copy(update={"devices": devices})


def with_random_tasks(site, count, greed, seed=0, last_s=600):
    """A task wants up to `greed` of what all chargers at full power give it in `last_s`."""
    chance = random.Random(seed)
    wishes = [
        (chance.uniform(0, greed * last_s) * power.sum(), chance.uniform(last_s / 10, last_s))
        for power in naive_power(site)[:count]
    ]
    return with_tasks(site, wishes)


def naive_power(site):
    def power(device, charger):
        model = site.model_of(charger)
        distance = math.dist((device.x, device.y, device.z), (charger.x, charger.y, charger.z))
        bearing = math.degrees(math.atan2(device.y - charger.y, device.x - charger.x))
        is_faced = abs(math.remainder(bearing - charger.heading_deg, 360)) <= model.beam_deg / 2
        return model.alpha / (distance + model.beta) ** 2 * (is_faced and distance <= model.range)

    return np.array([[power(d, charger) for charger in site.chargers] for d in site.devices])


def naive_energy(site, rounds):
    """Return each device's effective energy from rounds, given as `schedule` prints them."""
    energy = {}
    for device, power in zip(site.devices, naive_power(site), strict=True):
        received = sum(
            max(min(each["end_s"], device.deadline_s) - each["start_s"], 0)
            * (power @ [each["power"][charger.id] for charger in site.chargers])
            for each in rounds
        )
        energy[device.id] = min(received, device.energy)
    return energy


def sampled_bound(site, pitch_m, until_s=math.inf):
    """The most energy if the limit held only on a grid and at the chargers. It knows no jitter."""
    xy = np.array([(charger.x, charger.y) for charger in site.chargers])
    axes = [np.arange(low, high, pitch_m) for low, high in zip(xy.min(0), xy.max(0), strict=True)]
    spots = [*xy, *((x, y) for x in axes[0] for y in axes[1])]
    alone = [site.model_copy(update={"chargers": (charger,)}) for charger in site.chargers]
    full = {charger.id: 1 for charger in site.chargers}
    exposure = np.array([[naive_exposure(each, full, *spot) for each in alone] for spot in spots])
    loads = (exposure - site.limit.background) / site.limit.headroom
    loads = loads[loads.sum(axis=1) > 1]
    deadlines_s = np.minimum([device.deadline_s for device in site.devices], until_s)
    ends_s, power = np.unique(deadlines_s), naive_power(site)
    in_time_s = (deadlines_s[:, None] >= ends_s) * np.diff(ends_s, prepend=0)
    supply = np.hstack([each[:, None] * power for each in in_time_s.T])
    rows = sparse.block_array(
        [[-supply, sparse.eye_array(len(power))], [sparse.block_diag([loads] * len(ends_s)), None]]
    )
    limits = np.append(np.zeros(len(power)), np.ones(len(loads) * len(ends_s)))
    costs = np.append(np.zeros(supply.shape[1]), -np.ones(len(power)))
    bounds = [(0, 1)] * supply.shape[1] + [(0, device.energy) for device in site.devices]
    return -optimize.linprog(costs, rows, limits, bounds=bounds).fun
