"""What one charger sends and is sent, against its number of neighbours. Time is virtual."""

import asyncio
from collections import Counter
from unittest.mock import patch

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from safewatt_model.field import Field
from safewatt_model.site.generate import random_site
from safewatt_sim.fleet.broker import SimulatedBroker
from safewatt_sim.fleet.links import Links
from safewatt_sim.fleet.setup import Setup
from safewatt_sim.fleet.simulated import Fleet
from safewatt_sim.fleet.virtual_time import run_in_virtual_time
from safewatt_sim.runs.runner import Runner

CHARGERS = 100
SIDES_M = (500, 330, 230, 160, 120)
REST_S = 100
KEYS = ("messages", "bytes", "deliveries", "delivered_bytes")


def counting_deliveries(carry):
    def counted(links, receiver, arrive, topic, payload):
        links.traffic.update(deliveries=1, delivered_bytes=len(payload))
        carry(links, receiver, arrive, topic, payload)

    return counted


async def row_for(field: Field) -> list[float]:
    broker = SimulatedBroker()
    async with Fleet(Setup(field), "sim", broker, None) as fleet:
        await Runner(fleet).run(until_settled=True)
        to_settle = Counter(fleet.links.traffic)
        await asyncio.sleep(REST_S)
        at_rest = fleet.links.traffic - to_settle
        totals = [sum(map(len, field.neighbours)), sum(map(len, broker.subscribers.values()))]
        totals += [to_settle[key] for key in KEYS] + [at_rest[key] / REST_S for key in KEYS]
        return [total / len(field) for total in totals] + [fleet.changed_s]


def largest_group(field: Field) -> int:
    """Return the most chargers that are joined by a chain of neighbours."""
    pairs = np.array([(one, other) for one, some in enumerate(field.neighbours) for other in some])
    graph = sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(len(field), len(field)))
    return int(np.bincount(connected_components(graph)[1]).max())


def main() -> None:
    phases = [f"{key} {phase}" for phase in ("to settle", "a second at rest") for key in KEYS]
    print(f"| neighbours | subscriptions | {' | '.join(phases)} | settled by |")
    with patch.object(Links, "carry", counting_deliveries(Links.carry)):
        for side_m in SIDES_M:
            row = run_in_virtual_time(row_for(Field(random_site(CHARGERS, side_m=side_m))))
            cells = (f"{each:,.0f}" if each >= 100 else f"{each:.3g}" for each in row)
            print(f"| {' | '.join(cells)} |", flush=True)
    group = largest_group(Field(random_site(100_000, devices=0)))
    print(f"Of 100,000 chargers at SCAPE's density, the largest joined group has {group}")


if __name__ == "__main__":
    main()
