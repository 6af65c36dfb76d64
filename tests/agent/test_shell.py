import asyncio

import pytest

from safewatt_agent.core import Agent
from safewatt_agent.cpython.clock import LoopClock
from safewatt_agent.guard.memory import first_memory
from safewatt_agent.ports import Network, Ports, Storage
from safewatt_agent.shell import Shell
from safewatt_agent.strategies.heads.strategy import HeadsStrategy
from safewatt_hardware.transmitter import FULL, Transmitter, TransmitterError
from safewatt_sim.fleet.virtual_time import run_in_virtual_time
from support import configs_of, make_site


class Recorder(Transmitter):
    def __init__(self, first_raise=None):
        self.commands, self.first_raise = [], first_raise

    async def switch_off(self):
        self.commands.append("off")

    async def set_level(self, level):
        self.commands.append(level)
        if self.first_raise and len(self.commands) == 2:
            await self.first_raise()


class Nowhere(Network):
    async def run(self, deliver):
        await asyncio.Future()

    def subscribe(self, topic_filter):
        pass

    def publish(self, topic, payload):
        pass


class Disk(Storage):
    def __init__(self, is_full=False):
        self.is_full = is_full

    async def write(self, copy, data):
        if self.is_full:
            raise OSError("no space left on device")


def run_alone(transmitter, strategy=HeadsStrategy, disk=None, log=None):
    async def run():
        config = configs_of(make_site([(0, 0)]))["a"]
        agent = Agent(config, 1, strategy, [first_memory(config, True).pack()])
        ports = Ports(Nowhere(), LoopClock(), disk or Disk(), transmitter)
        task = asyncio.create_task(Shell(agent, ports, log).run())
        await asyncio.wait([task], timeout=30)
        task.cancel()
        await asyncio.wait([task])
        if not task.cancelled():
            task.result()

    run_in_virtual_time(run())
    return transmitter.commands


def test_it_switches_off_at_boot_and_when_stopped():
    assert run_alone(Recorder()) == ["off", FULL, "off"]


async def refuse():
    raise TransmitterError


@pytest.mark.parametrize("fault", [refuse, lambda: asyncio.sleep(999)], ids=["error", "timeout"])
def test_after_a_failed_command_it_switches_off_and_starts_over(fault):
    assert run_alone(Recorder(fault)) == ["off", FULL, "off", FULL, "off"]


def test_a_bug_in_the_strategy_switches_off_and_is_raised():
    class Buggy(HeadsStrategy):
        def tick(self):
            super().tick()
            if self.controls.now_ms > 1000:
                raise ZeroDivisionError

    transmitter = Recorder()
    with pytest.raises(ZeroDivisionError):
        run_alone(transmitter, Buggy)
    assert transmitter.commands == ["off", FULL, "off"]


def test_hardware_that_changes_by_itself_is_switched_off_and_named():
    class Wayward(Recorder):
        async def verify(self):
            if len(self.commands) == 2:
                raise TransmitterError("it is at 10 dBm")

    lines = []
    assert run_alone(Wayward(), log=lines.append) == ["off", FULL, "off", FULL, "off"]
    assert "warning: transmitter: it is at 10 dBm" in lines


def test_with_a_full_disk_it_stays_off_and_says_so_once():
    lines = []
    assert run_alone(Recorder(), disk=Disk(is_full=True), log=lines.append) == ["off", "off"]
    assert lines.count("warning: storage: no space left on device") == 1
