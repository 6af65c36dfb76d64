"""`safewatt agent`: one provisioned charger, as a process of its own."""

import asyncio
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path

from safewatt_agent.cpython import logs
from safewatt_agent.cpython.clock import LeaseClock
from safewatt_agent.cpython.deployed_strategy import load_function, strategy_for
from safewatt_agent.cpython.mqtt import MqttNetwork
from safewatt_agent.cpython.own_strategy import Function, StrategyError
from safewatt_agent.cpython.process import BusyError, locked, run_until_signalled
from safewatt_agent.deployment import Deployment, DeploymentError, load_deployment
from safewatt_agent.ports import Ports
from safewatt_agent.shell import Shell
from safewatt_agent.storage import FileStorage
from safewatt_hardware.drivers import DriverUrlError, open_transmitter
from safewatt_hardware.transmitter import Transmitter, TransmitterError

_EXIT_NOT_OFF = 1
_EXIT_BAD_INPUT = 2


class _SyncedStorage(FileStorage):
    async def write(self, copy: int, parts: Iterable[bytes]) -> None:
        data = b"".join(parts)
        await asyncio.to_thread(self._write, copy, data)  # an SD card can take seconds

    def _write(self, copy: int, data: bytes) -> None:
        with open(self.path(copy), "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())


def run_agent(folder: str, strategy: str | None = None) -> int:
    """Run until a signal, and return the exit code. `strategy` is in place of the folder's."""
    try:
        function = None if strategy is None else load_function(strategy)
        with locked(Path(folder)):
            return run_until_signalled(_run(folder, function))
    except KeyboardInterrupt:
        return 0
    except BusyError:
        problem = f"{folder}: a second agent with this charger's id is already running here"
    except (DriverUrlError, TransmitterError) as error:
        problem = f"{folder}: driver: {error}"
    except (DeploymentError, StrategyError) as error:
        problem = str(error)
    except (FileNotFoundError, PermissionError) as error:
        problem = f"{folder}: cannot be read ({error.strerror})"
    print(f"error: {problem}", file=sys.stderr)
    return _EXIT_BAD_INPUT


async def _run(folder: str, function: Function | None) -> int:
    try:
        deployment = load_deployment(folder)
    except DeploymentError as error:
        if error.driver:  # the last run may have left it on
            with suppress(DriverUrlError, TransmitterError):
                await open_transmitter(error.driver).switch_off()
        raise
    return await serve(folder, deployment, open_transmitter(deployment.driver), function)


async def serve(
    folder: str, deployment: Deployment, transmitter: Transmitter, function: Function | None = None
) -> int:
    """Run until cancelled, and return the exit code."""
    log = partial(logs.log, charger=str(deployment.charger_id or deployment.agent.name))
    storage = _SyncedStorage(folder, deployment.storage)
    clock = LeaseClock()
    provisioned = deployment.own_strategy
    own = strategy_for(folder, provisioned, function, log) if function or provisioned else None
    agent, client_id = deployment.boot(storage, clock, own)
    ports = Ports(MqttNetwork(deployment.broker, client_id, log), clock, storage, transmitter)
    shell = Shell(agent, ports, log)
    with suppress(asyncio.CancelledError):
        await shell.run()
    await transmitter.close()
    return 0 if shell.has_switched_off else _EXIT_NOT_OFF
