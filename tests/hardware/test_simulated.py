import asyncio

from safewatt_hardware.simulated import SimulatedTransmitter
from safewatt_hardware.transmitter import FULL
from safewatt_sim.fleet.virtual_time import run_in_virtual_time


def history_of(story, steps=()):
    history = []

    async def run():
        loop = asyncio.get_running_loop()
        await story(
            SimulatedTransmitter(lambda p: history.append((loop.time(), p)), lambda: 500, steps)
        )

    run_in_virtual_time(run())
    return history


def test_it_takes_time_and_rounds_down_to_a_step():
    async def story(transmitter):
        await transmitter.set_level(FULL // 2)
        await transmitter.set_level(FULL)

    assert history_of(story, (0, 1 / 3, 1)) == [(0.5, 1 / 3), (1.0, 1)]


def test_an_abandoned_command_still_runs_and_switching_off_outlasts_it():
    async def story(transmitter):
        caller = asyncio.create_task(transmitter.set_level(FULL))
        await asyncio.sleep(0.1)
        caller.cancel()
        await transmitter.switch_off()

    assert history_of(story) == [(0.5, 1), (1.0, 0)]
