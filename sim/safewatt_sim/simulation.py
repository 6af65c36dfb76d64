"""A fleet in virtual time, on a simulated broker."""

from typing import TextIO

from safewatt_sim.fleet import Fleet, Setup
from safewatt_sim.network import SimulatedBroker
from safewatt_sim.record import Run
from safewatt_sim.virtual_time import run_in_virtual_time
from safewatt_sim.watch import Watch


def simulate(setup: Setup, trace: TextIO | None = None) -> Run:
    """Run until the scenario ends, or else until the fleet settles. A seed decides everything."""
    return run_in_virtual_time(_simulate(setup, trace))


async def _simulate(setup: Setup, trace: TextIO | None) -> Run:
    async with Fleet(setup, "sim", SimulatedBroker(), trace) as fleet:
        watch = Watch(fleet)
        await watch.run(until_settled=setup.scenario.until_s is None)
        return watch.result()
