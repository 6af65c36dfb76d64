"""A fleet in virtual time, on a simulated network."""

from typing import TextIO

from safewatt_sim.fleet import GIVE_UP_S, Fleet, Setup
from safewatt_sim.network import SimulatedBroker
from safewatt_sim.record import Run
from safewatt_sim.virtual_time import run_in_virtual_time


def simulate(setup: Setup, trace: TextIO | None = None) -> Run:
    """Run until the scenario ends, or else until the fleet settles. A seed decides everything."""
    return run_in_virtual_time(_simulate(setup, trace))


async def _simulate(setup: Setup, trace: TextIO | None) -> Run:
    until_s = setup.scenario.until_s
    broker = SimulatedBroker(setup.scenario.network, setup.chance("network"))
    async with Fleet(setup, "sim", broker.connect, trace) as fleet:
        await fleet.watch(GIVE_UP_S if until_s is None else until_s, until_s is None)
        fleet.trace.end(fleet.now_s)
        return fleet.result()
