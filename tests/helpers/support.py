"""Sites to test on, and a naive second account of the manual's formulas."""

import csv
import json
import math
import random
import socket
import subprocess
import sys
from pathlib import Path
from statistics import NormalDist

import pytest

from safewatt_agent.core import Agent
from safewatt_agent.guard.memory import first_memory
from safewatt_agent.strategies.heads.strategy import HeadsStrategy
from safewatt_broker.fleet.configs import agent_configs
from safewatt_model.field import Field
from safewatt_model.site import Site
from safewatt_model.site.file import load_site

ROOT = Path(__file__).parents[2]
BOARD_SCRIPTS = Path(__file__).with_name("board")
EXAMPLES = ROOT / "examples"
REFERENCE_SITES = [
    "testbed",
    "intel-lab",
    "grenoble",
    "scape-400",
    "dense-100",
    "rose-30",
    "scp-12",
]
COMMAND = [sys.executable, "-m", "safewatt"]


def reference(name):
    """Return one of the reference sites, and what an independent program found for it."""
    folder = ROOT.parent / "shared" / "sites"
    if not folder.is_dir():
        pytest.skip("the reference sites are not beside this clone")
    with (folder / "reference.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row.pop("site") == name)
    return load_site(folder / name / "site.toml"), {key: float(row[key]) for key in row}


def make_site(places, threshold=1.5, devices=None, limit=None, **model):
    """Chargers a, b, c... that each give 1 at their own place, by default to a device there."""
    chargers = [
        {"id": chr(97 + n), **dict(zip(("x", "y", "z", "heading_deg"), place, strict=False))}
        for n, place in enumerate(places)
    ]
    spots = [place[:2] for place in places] if devices is None else devices
    return Site.model_validate(
        {
            "limit": {"threshold": threshold} | (limit or {}),
            "models": {"default": {"alpha": 100, "beta": 10, "range": 5} | model},
            "chargers": chargers,
            "devices": [{"id": f"d{n}", "x": x, "y": y} for n, (x, y) in enumerate(spots)],
        }
    )


def changed(site, **parts):
    """The site with other parts, checked and derived again."""
    return Site.model_validate(site.model_dump() | parts)


def square(threshold=40, more=(), devices=None):
    """Four chargers on the corners of a 2 m square, each of which alone can pass the limit."""
    places = [(0, 0), (2, 0), (0, 2), (2, 2), *more]
    return make_site(places, threshold, devices, alpha=41.93, beta=0.6428, range=6)


def varied_site(seed, chargers=6, stepped=True):
    """A crowded site with a random mix of everything that a site file can hold."""
    chance = random.Random(seed)
    side = 2.5 * math.sqrt(chargers)

    def model():
        return {
            "alpha": chance.uniform(20, 60),
            "beta": chance.uniform(0.5, 2),
            "range": chance.uniform(2, 7),
            "beam_deg": chance.choice([360, 360, 30, 90, 180, 250]),
            "exposure_factor": chance.choice([1, 1.5]),
            "jitter_alpha": chance.choice([0, 0, 10]),
            "levels": chance.choice([None, None, 2, 4, [0.2, 0.7]]) if stepped else None,
        }

    def place():
        return {"x": round(chance.uniform(0, side), 2), "y": round(chance.uniform(0, side), 2)}

    return Site.model_validate(
        {
            "limit": {
                "threshold": chance.uniform(25, 50),
                "confidence": chance.choice([0.5, 0.9]),
                "background": chance.choice([0, 5]),
                "heights": chance.choice([None, [0, 1.5]]),
            },
            "models": {"one": model(), "two": model()},
            "chargers": [
                place()
                | {
                    "id": f"c{n}",
                    "z": chance.uniform(1, 2.5),
                    "model": chance.choice(["one", "two"]),
                }
                | {"heading_deg": chance.uniform(0, 360)}
                for n in range(chargers)
            ],
            "devices": [
                place() | {"id": f"d{n}", "z": 1, "weight": chance.choice([1, 3])}
                for n in range(5 * chargers)
            ],
        }
    )


def with_keep_out(site, seed):
    """The same site with sharp peaks, cut off by keep-out distances."""
    chance, document = random.Random(seed), site.model_dump()
    for model in document["models"].values():
        model |= {"beta": 0.001, "jitter_beta": 0.001, "keep_out": chance.uniform(0.2, 2)}
    return Site.model_validate(document)


def transformed(site, scale=1.0, shift=0.0):
    """The same site in other units, and moved."""
    document = site.model_dump()
    for key in ("threshold", "background"):
        document["limit"][key] *= scale
    for model in document["models"].values():
        model["alpha"] *= scale
        model["jitter_alpha"] *= scale
    for entry in (*document["chargers"], *document["devices"]):
        entry["x"] += shift / 10
        entry["y"] += shift
    return Site.model_validate(document)


def configs_of(site):
    return agent_configs(Field(site), "test")


def booted_agent(config, strategy=HeadsStrategy, copies=None, has_joined=True, boot=5):
    """An agent whose hardware is off and whose storage has been written."""
    copies = copies or [first_memory(config, has_joined).pack()] * 2
    agent = Agent(config, boot, strategy, copies)
    agent.guard.next_command()
    agent.guard.command_confirmed()
    store(agent, list(copies))
    return agent


def store(agent, copies):
    for copy, parts in agent.orders.begin_write() if agent.orders.has_unstored else ():
        copies[copy] = b"".join(parts)
    agent.orders.write_ended(0)
    agent.review(0)


def naive_exposure(site, power, x, y):
    mean = variance = 0
    for charger in site.chargers:
        model, heights = site.models[charger.model], site.limit.heights
        z = min(max(charger.z, heights[0]), heights[1]) if heights else charger.z
        distance = math.dist((x, y, z), (charger.x, charger.y, charger.z))
        bearing = math.degrees(math.atan2(y - charger.y, x - charger.x))
        is_faced = abs(math.remainder(bearing - charger.heading_deg, 360)) <= model.beam_deg / 2
        if distance <= model.range and (is_faced or (x, y) == (charger.x, charger.y)):
            distance = max(distance, model.keep_out)
            share = model.exposure_factor * power[charger.id]
            mean += share * model.alpha / (distance + model.beta) ** 2
            variance += (share * model.jitter_alpha / (distance + model.jitter_beta) ** 2) ** 2
    quantile = NormalDist().inv_cdf(site.limit.confidence)
    return site.limit.background + mean + quantile * math.sqrt(variance)


def events_in(trace, kind="power"):
    events = map(json.loads, trace.read_text().splitlines())
    return [event for event in events if event["event"] == kind]


def command(*arguments):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300
    )


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
