"""A campaign in which ceilings change, chargers join and some crash. It takes RUNS and a SEED.

Besides the referee, a sum of every charger at every sampled point judges each moment of each run,
against the loosest limit that the run has.
"""

import random
import sys
from collections import Counter
from typing import Any

import numpy as np
from whole_field import STRENGTH_W, around, falls, hall, places_of

from safewatt_broker.fleet.record import FleetRecord
from safewatt_model.field import Field
from safewatt_model.site import Site
from safewatt_sim.fleet.broker import SimulatedBroker
from safewatt_sim.fleet.results import Run
from safewatt_sim.fleet.setup import Setup
from safewatt_sim.fleet.simulated import Fleet
from safewatt_sim.fleet.virtual_time import run_in_virtual_time
from safewatt_sim.runs.runner import Runner
from safewatt_sim.scenarios.file import Scenario

SPAN_S = 6
FAULTS = ("power_cut", "deafen", "mute", "partition", "pause", "cut_write", "stuck_hardware")


def setup_of(seed: int) -> Setup:
    """Ranges are so short that much of the field is tail, and the limit binds every charger."""
    chance = random.Random(f"ceilings {seed}")
    document = hall("gb-uneven", chance.choice([2, 2, 3, 3, 4]), seed)
    document["models"]["default"] |= {
        "range": chance.choice([1.7, 2.2, 3]),
        "lease_s": chance.choice([None, None, 4]),
    }
    ids = [each["id"] for each in document["chargers"]]

    def event(do: str, **keys: Any) -> dict[str, Any]:
        return {"at_s": round(chance.uniform(1, SPAN_S), 3), "do": do} | keys

    def fault(do: str) -> dict[str, Any]:
        return event(do, chargers=[chance.choice(ids)], for_s=chance.uniform(0.1, SPAN_S))

    x, y = (chance.uniform(0, 8) for _ in "xy")
    events = [event("join", charger={"id": "new", "x": x, "y": y, "z": 3}), fault("crash")]
    events += map(fault, chance.sample(FAULTS, chance.randint(0, 2)))
    for _ in range(chance.choice([1, 1, 2])):
        events.append(event("set_limit", threshold=f"{chance.choice([0.1, 0.2, 0.3, 0.5])} W/m2"))
    if chance.random() < 0.3:
        events.append(event(chance.choice(["witness_down", "broker_down"]), for_s=3))
    if chance.random() < 0.3:  # it takes whatever its guard allows
        events.append(fault("misbehave") | {"strategy": "erratic"})
    network = {"loss": chance.choice([0, 0, 0.2]), "latency_ms": [5, chance.choice([50, 400])]}
    events.sort(key=lambda each: each["at_s"])
    scenario = Scenario.model_validate({"network": network, "events": events})
    return Setup(Field(Site.model_validate(document)), scenario, seed, explains=False)


def ceilings_of(record: FleetRecord) -> dict[str, int]:
    return {each.name: each.config.ceiling_of(each.config.name) for each in record.members}


async def play(setup: Setup) -> tuple[Run, bool]:
    """Return the run, and whether a founder's ceiling has changed by its end."""
    async with Fleet(setup, "sim", SimulatedBroker(), None) as fleet:
        first, runner = ceilings_of(fleet.store.record), Runner(fleet)
        await runner.run(until_settled=True)
        return runner.result(), not first.items() <= ceilings_of(fleet.store.record).items()


def is_safe_by_sums(run: Run, setup: Setup) -> bool:
    units = run.course.whole_site.chargers
    places = places_of([each.model_dump() for each in units])
    rows = STRENGTH_W * falls(np.concatenate([around(each) for each in places]), places)
    loosest = max(
        site.limit.threshold for site in (setup.field.site, *(s.site for s in setup.steps))
    )
    levels, peak = dict.fromkeys((each.id for each in units), 0.0), 0.0
    for _, unit, level in run.course.changes:
        levels[unit] = level
        if (peak := (rows @ list(levels.values())).max()) > loosest:
            return False
    return peak <= run.threshold


def main(runs: int = 2000, first_seed: int = 0) -> None:
    counts: Counter[str] = Counter()
    for seed in range(first_seed, first_seed + runs):
        run, has_changed = run_in_virtual_time(play(setup := setup_of(seed)))
        failures = {
            "unsafe": not (run.safe and is_safe_by_sums(run, setup)),
            "untrue": bool(run.untrue),
            "unrecovered": not run.settled or bool(run.unconfirmed) or (run.share or 0) < 0.9,
        }
        counts.update(failures | {"runs": 1, "ceilings changed": has_changed})
        counts["under 95%"] += (run.share or 0) < 0.95
        for failure in filter(failures.get, failures):
            print(f"Seed {seed}: {failure}, at {run.share:.1%} of the optimum", flush=True)
    print(", ".join(f"{label}: {count:d}" for label, count in counts.items()))
    sys.exit(counts["unsafe"] + counts["untrue"] + counts["unrecovered"] > 0)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
