"""Many provisioned chargers' agents in one process, until it is signalled.

Its arguments are their folders. It prints the time, the name and the level whenever a transmitter
is set. The clock is the machine's, so the lines of several processes can be put in order.
"""

import asyncio
import sys
import time
from contextlib import suppress
from unittest.mock import patch

from safewatt_agent.cpython.clock import LeaseClock
from safewatt_agent.cpython.mqtt import MqttNetwork
from safewatt_agent.cpython.process import run_until_signalled
from safewatt_agent.deployment import load_deployment
from safewatt_agent.pace import measure_pace
from safewatt_agent.ports import Ports
from safewatt_agent.shell import Shell
from safewatt_agent.storage import FileStorage
from safewatt_hardware.drivers.sim import NumberTransmitter
from safewatt_hardware.transmitter import FULL


class Printer(NumberTransmitter):
    def __init__(self, name):
        super().__init__()
        self._name = name

    async def switch_off(self):
        await self.set_level(0)

    async def set_level(self, level):
        print(time.monotonic(), self._name, level / FULL, flush=True)


def shell_of(folder):
    deployment, clock = load_deployment(folder), LeaseClock()
    storage = FileStorage(folder, deployment.storage)
    agent, client_id = deployment.boot(storage, clock)
    network = MqttNetwork(deployment.broker, client_id)
    return Shell(agent, Ports(network, clock, storage, Printer(deployment.agent.name)))


def changes_in(*logs):
    """Return the time, the name and the level of each whole line, in order."""
    lines = (line.split() for log in logs for line in log.split("\n")[:-1])
    return sorted((float(at_s), name, float(level)) for at_s, name, level in lines)


async def run(folders):
    pace = measure_pace(LeaseClock().now_ms)  # once, since it takes a tenth of a second
    with patch("safewatt_agent.deployment.measure_pace", return_value=pace):
        shells = list(map(shell_of, folders))
    with suppress(asyncio.CancelledError):
        async with asyncio.TaskGroup() as group:
            for shell in shells:
                group.create_task(shell.run())


if __name__ == "__main__":
    run_until_signalled(run(sys.argv[1:]))
