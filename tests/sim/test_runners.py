"""The two ways in which a command runs its coroutine."""

import asyncio
import inspect
from unittest.mock import Mock

import pytest

from safewatt_agent.cpython.process import run_until_signalled
from safewatt_sim.fleet.virtual_time import run_in_virtual_time


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("step", ["__enter__", "run"])
@pytest.mark.parametrize("run", [run_in_virtual_time, run_until_signalled])
def test_an_interrupt_before_the_work_starts_leaves_nothing_to_warn_of(run, step, monkeypatch):
    monkeypatch.setattr(asyncio.Runner, step, Mock(side_effect=KeyboardInterrupt))
    work = asyncio.sleep(1)
    with pytest.raises(KeyboardInterrupt):
        run(work)
    assert inspect.getcoroutinestate(work) == inspect.CORO_CLOSED
