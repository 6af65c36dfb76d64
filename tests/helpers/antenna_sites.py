"""Sites with antennas, and their field as the manual gives it, apart from both proofs."""

import json
import random
import subprocess

import numpy as np

from safewatt_agent.protocol import wire
from safewatt_model.site import Site
from support import ROOT

YAGI = {"horizontal": "96 deg", "vertical": "62 deg", "side_lobes": "-12 dB"}
P2110B = [(-14, 0), (-12, 2), (-10, 25), (-8, 43), (-5, 56), (-2, 52), (4, 64), (10, 53)]


def room(mounting, antenna=YAGI, limit=None, **model):
    """Twelve chargers in 12 x 8 m, on the "walls" or the "ceiling", and forty devices."""
    if mounting == "walls":
        places = [(x, y, 90 if y == 0 else 270) for x in (1.5, 4.5, 7.5, 10.5) for y in (0, 8)]
        places += [(x, y, 0 if x == 0 else 180) for x in (0, 12) for y in (2.5, 5.5)]
        z, tilt_deg = 2.5, 20
    else:
        places = [(x, y, 0) for x in (1.5, 4.5, 7.5, 10.5) for y in (1.5, 4, 6.5)]
        z, tilt_deg = 3, 90
    chance = random.Random(1)
    return {
        "limit": {"threshold": "0.1 W/m2", "heights": [0, 2], "floor_reflection": 0.6}
        | (limit or {}),
        "models": {"default": {"eirp": "3 W", "frequency": "915 MHz", "antenna": antenna} | model},
        "chargers": [
            {"id": f"c{n}", "x": x, "y": y, "z": z, "heading_deg": heading, "tilt_deg": tilt_deg}
            for n, (x, y, heading) in enumerate(places)
        ],
        "devices": [
            {"id": f"d{n}", "x": chance.randint(2, 46) / 4, "y": chance.randint(2, 30) / 4}
            | {"z": chance.randint(10, 30) / 20}
            for n in range(40)
        ],
    }


def varied_document(seed, count=3):
    """Narrow, wide and absent antennas at any tilt, over people or among them."""
    chance = random.Random(seed)
    limit = {"threshold": "0.5 W/m2"}
    if chance.random() < 0.8:
        limit["heights"] = chance.choice([[0, 2], [0, 2], [0.5, 1.8], [1, 1]])
    if chance.random() < 0.7:
        limit["floor_reflection"] = chance.choice([0.3, 0.6, 1.0])
    models = {}
    for name in "ab":
        models[name] = {"eirp": "3 W", "frequency": "915 MHz", "range": 15}
        models[name]["keep_out"] = chance.choice([0.2, 0.5, 1.2])
        if name == "a" or chance.random() < 0.6:
            models[name]["antenna"] = {
                "horizontal": chance.choice([12, 60, 96, 200, 360]),
                "vertical": chance.choice([8, 30, 62, 130]),
                "side_lobes": f"{chance.choice([-6, -12, -25])} dB",
            }
    chargers = [
        {"id": f"c{n}", "x": chance.uniform(0, 4), "y": chance.uniform(0, 4), "model": "ab"[n % 2]}
        | {"z": chance.choice([0, 1.2, 2.3, 3, 5]), "heading_deg": chance.uniform(0, 360)}
        | {"tilt_deg": chance.choice([0, 20, 90, chance.uniform(-90, 90)])}
        for n in range(count)
    ]
    devices = [
        {"id": f"d{n}", "x": chance.uniform(0, 4), "y": chance.uniform(0, 4), "z": 1}
        for n in range(2 * count)
    ]
    return {"limit": limit, "models": models, "chargers": chargers, "devices": devices}


def varied_site(seed, count=3):
    return Site.model_validate(varied_document(seed, count))


def axes_of(charger):
    """Return the rows ahead, left and up of a charger's own frame."""
    heading, tilt = np.radians([charger.heading_deg, charger.tilt_deg])
    ahead = np.array(
        [np.cos(heading) * np.cos(tilt), np.sin(heading) * np.cos(tilt), -np.sin(tilt)]
    )
    left = np.array([-np.sin(heading), np.cos(heading), 0])
    return np.array([ahead, left, np.cross(ahead, left)])


def density(site, charger, points):
    """Return one charger's W/m2 at full power, at points in three dimensions."""
    model = site.model_of(charger)

    def amplitude(towards):
        ahead, left, up = axes_of(charger) @ (towards - [charger.x, charger.y, charger.z]).T
        gain = 1.0
        if antenna := model.antenna:
            azimuth = np.degrees(np.arctan2(left, ahead)) * (antenna.horizontal < 360)
            elevation = np.degrees(np.arctan2(up, np.hypot(ahead, left))) * (antenna.vertical < 360)
            down_db = 12 * (azimuth / antenna.horizontal) ** 2
            down_db += 12 * (elevation / antenna.vertical) ** 2
            gain = np.maximum(10 ** (-down_db / 10), antenna.side_lobes) * (antenna.excess or 1)
        distance = np.sqrt(ahead**2 + left**2 + up**2)
        fading = np.minimum(2 * distance / model.keep_out, 1) if model.keep_out else 1
        return np.sqrt(gain) * fading / np.maximum(distance, model.keep_out)

    points = np.asarray(points, dtype=float)
    field = amplitude(points) + (site.limit.floor_reflection or 0) * amplitude(points * [1, 1, -1])
    return model.eirp_w / (4 * np.pi) * field**2


def at_worst_height(site, charger, places, count=200):
    low, high = site.limit.heights or (0 if site.limit.floor_reflection else -6, 9)
    heights = np.linspace(low, high, count)
    points = np.c_[np.repeat(places, count, axis=0), np.tile(heights, len(places))]
    return density(site, charger, points).reshape(-1, count).max(axis=1)


def on_board(program, jobs, heap="2M"):
    """Return what `board_proofs.py` makes of each job."""
    text = "".join(json.dumps(job | {"config": wire.as_dict(job["config"])}) + "\n" for job in jobs)
    command = [program, "-X", f"heapsize={heap}", ROOT / "tests/helpers/board/board_proofs.py"]
    path = {"MICROPYPATH": f".frozen:{ROOT / 'agent'}:{ROOT / 'hardware'}"}
    done = subprocess.run(command, input=text, env=path, text=True, capture_output=True, check=True)
    return [json.loads(line) for line in done.stdout.splitlines()]
