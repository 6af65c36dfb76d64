"""`safewatt agent`: one provisioned charger, as a process of its own."""

import asyncio
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from safewatt_agent.cpython.clock import LeaseClock
from safewatt_agent.cpython.deployed_strategy import load_function, strategy_for
from safewatt_agent.cpython.mqtt import MqttNetwork
from safewatt_agent.cpython.own_strategy import Function, StrategyError
from safewatt_agent.cpython.process import BusyError, locked, run_until_signalled
from safewatt_agent.deployment import Deployment, DeploymentError, FileStorage, load_deployment
from safewatt_agent.ports import Ports
from safewatt_agent.shell import Shell
from safewatt_hardware.drivers import DriverUrlError, open_transmitter
from safewatt_hardware.transmitter import TransmitterError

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
    shell, ports = _assemble(folder, deployment, function)
    with suppress(asyncio.CancelledError):
        await shell.run()
    await ports.transmitter.close()
    return 0 if shell.has_switched_off else _EXIT_NOT_OFF


def _assemble(
    folder: str, deployment: Deployment, function: Function | None
) -> tuple[Shell, Ports]:
    def log(line: str) -> None:
        with suppress(OSError):  # a full disk or a closed pipe is no reason to stop guarding
            print(f"{deployment.agent.name}: {line}", file=sys.stderr, flush=True)

    transmitter = open_transmitter(deployment.driver)
    storage = _SyncedStorage(folder, deployment.storage)
    clock = LeaseClock()
    provisioned = deployment.own_strategy
    own = strategy_for(folder, provisioned, function, log) if function or provisioned else None
    agent, client_id = deployment.boot(storage, clock, own)
    ports = Ports(MqttNetwork(deployment.broker, client_id, log), clock, storage, transmitter)
    return Shell(agent, ports, log), ports
