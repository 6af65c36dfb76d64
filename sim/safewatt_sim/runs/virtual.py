"""A fleet in virtual time, on a simulated broker."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from safewatt_sim.fleet.broker import SimulatedBroker
from safewatt_sim.fleet.own_strategies import seeding_for
from safewatt_sim.fleet.results import Run
from safewatt_sim.fleet.setup import Setup
from safewatt_sim.fleet.simulated import Fleet
from safewatt_sim.fleet.virtual_time import run_in_virtual_time
from safewatt_sim.runs.runner import Runner


def simulate(setup: Setup, trace: TextIO | None = None) -> Run:
    """Run until the scenario ends, or else until the fleet settles. A seed decides everything."""
    with seldom_collecting(), seeding_for(setup.strategy, setup.seed):
        return run_in_virtual_time(_simulate(setup, trace))


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """Spare a fleet most of the cycle collector's walks, which are long and find little."""
    thresholds = gc.get_threshold()
    gc.set_threshold(thresholds[0] and max(thresholds[0], 100_000), *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


async def _simulate(setup: Setup, trace: TextIO | None) -> Run:
    async with Fleet(setup, "sim", SimulatedBroker(), trace) as fleet:
        runner = Runner(fleet, fills_window=True)
        await runner.run(until_settled=setup.scenario.until_s is None)
        return runner.result()
