"""The pulser on the real gpio driver, judged by a model of the wiring that sees only the pins."""

import asyncio
import random
from types import SimpleNamespace

import numpy as np
import pytest

from safewatt_agent.config import FULL, Pulses
from safewatt_agent.cpython.clock import LoopClock
from safewatt_agent.pulser import Pulser
from safewatt_hardware.drivers import open_transmitter, switch
from safewatt_model.site.limit import CARRIED_PERIODS
from safewatt_sim.fleet.virtual_time import run_in_virtual_time

ENABLE, PULSE = 17, 27
PERIOD_MS, CUTOFF_MS, RUN_DOWN_MS, END_MS = 5000, 400, 100, 70_000


async def emitted(monkeypatch, levels, dies_at_ms):
    """Return for each millisecond whether there was RF."""
    clock, (enabled, timed) = LoopClock(), np.zeros((2, END_MS), dtype=bool)

    def write(pin, is_high):
        now_ms = clock.now_ms()
        if pin == ENABLE:
            enabled[now_ms:] = is_high
        elif is_high:
            timed[now_ms : now_ms + CUTOFF_MS - RUN_DOWN_MS] = True

    async def attempt(call, _):
        await call()
        return True

    monkeypatch.setattr(switch, "Pins", lambda *_: SimpleNamespace(write=write))
    monkeypatch.setattr(switch, "_PULSE_S", 0)
    hardware = open_transmitter(f"gpio://?enable={ENABLE}&pulse={PULSE}&delay_ms={RUN_DOWN_MS}")
    guard = SimpleNamespace(may_refresh=lambda _: True)
    ports = SimpleNamespace(transmitter=hardware, clock=clock)
    pulser = Pulser(Pulses(PERIOD_MS, CUTOFF_MS, 0), guard, ports, attempt, None)
    running = asyncio.create_task(pulser.run())
    asyncio.get_running_loop().call_later(dies_at_ms / 1000, running.cancel)
    for at_ms, level in levels:
        await asyncio.sleep((at_ms - clock.now_ms()) / 1000)
        await pulser.set_level(round(level * FULL))
    await asyncio.wait([running])
    return np.convolve(enabled & timed, np.ones(RUN_DOWN_MS + 1))[:END_MS] > 0


@pytest.mark.parametrize("seed", range(12))
def test_no_span_holds_more_than_was_earned_in_it_and_carried_into_it(monkeypatch, seed):
    chance, allowed = random.Random(seed), np.zeros(END_MS)
    levels = [(12_000 * n + chance.randrange(9000), chance.random()) for n in range(4)]
    for at_ms, level in levels:  # a fall counts from when it is confirmed
        allowed[at_ms + (RUN_DOWN_MS + 1) * (level < allowed[at_ms]) :] = level
    is_on = run_in_virtual_time(emitted(monkeypatch, levels, chance.randrange(50_000, 60_000)))
    spent = np.concatenate([[0], np.cumsum(is_on - allowed)])
    most_after = np.maximum.accumulate(spent[::-1])[::-1] - spent
    assert (most_after[:-1] <= CARRIED_PERIODS * PERIOD_MS * allowed + 1).all()
    assert spent.max() <= 0  # nothing is spent before it is earned
    assert is_on.sum() > 0.3 * allowed[:50_000].sum()
    assert not is_on[-1]
