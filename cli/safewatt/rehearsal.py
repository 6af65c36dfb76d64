"""A provisioned fleet's broker and agents on this machine, with no hardware.

It runs a copy, on loopback and with other passwords. Beside the real fleet, a rehearsed agent would
answer "0" for a transmitter that is on.
"""

import asyncio
import secrets
from contextlib import suppress

from safewatt_agent.cpython.main import serve
from safewatt_agent.deployment import DeploymentError, load_deployment
from safewatt_broker.deployment.daemon import Daemon
from safewatt_broker.deployment.own_strategy import load_strategy, save_strategy
from safewatt_broker.deployment.provision import folder_name, write_folders
from safewatt_broker.fleet.folder import FleetFolder
from safewatt_broker.fleet.record import Stage
from safewatt_broker.mqtt.listening import LOOPBACK, listening_socket
from safewatt_hardware.transmitter import Transmitter
from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.files import make_folder

_LOOK_EVERY_S = 0.5


def write_copy(fleet: FleetFolder, copy: FleetFolder) -> None:
    """Every charger is as it will be once it has been installed, and has joined."""
    record, strategy = fleet.load(), load_strategy(fleet)
    if copy.root.exists() and (not copy.root.is_dir() or any(copy.root.iterdir())):
        raise InputError(copy.root, "", "is not empty; a rehearsal needs a new folder")
    fresh = {"stage": Stage.SERVING, "broker": 1, "replaces": (), "takes_over": (), "legacy": None}
    members = tuple(
        member.model_copy(
            update=fresh | {"password": secrets.token_hex(16), "storage": secrets.token_hex(6)}
        )
        for member in record.by_id.values()
        if member.is_wanted
    )
    with listening_socket("", LOOPBACK, 0) as probe:
        where = {"host": LOOPBACK, "port": probe.getsockname()[1], "uses_tls": False}
    record = record.changed(
        **where,
        more_brokers=(),
        passwords={user: secrets.token_hex(16) for user in record.passwords},
        members=members,
        is_rehearsal=True,
        is_stopped=False,
        orders=(),
        gates=(),
        wishes={},
    )
    make_folder(copy.root)
    if strategy:
        save_strategy(copy, strategy)
    write_folders(copy, record, is_founding=True)


async def rehearse(copy: FleetFolder, daemon: Daemon) -> None:
    """Run until cancelled. An agent is started anew whenever its charger is provisioned anew."""
    serving = asyncio.create_task(daemon.run())
    agents: dict[str, tuple[str, asyncio.Task[int]]] = {}  # storage and task, by id
    try:
        await asyncio.wait(
            [serving, waiting := asyncio.create_task(daemon.is_serving.wait())],
            return_when=asyncio.FIRST_COMPLETED,
        )
        waiting.cancel()
        while not serving.done():
            with suppress(InputError, DeploymentError):  # it is being written
                await _follow(copy, agents)
            await asyncio.wait([serving], timeout=_LOOK_EVERY_S)
        serving.result()
    finally:
        for tasks in ([task for _, task in agents.values()], [serving]):  # agents say farewell
            await _end(*tasks)


async def _follow(copy: FleetFolder, agents: dict[str, tuple[str, "asyncio.Task[int]"]]) -> None:
    for charger, member in copy.load().by_id.items():
        storage, task = agents.get(charger, ("", None))
        if task and task.done():
            task.result()
        if member.is_wanted and storage != member.storage:
            folder = str(copy.chargers / folder_name(charger))
            deployment = load_deployment(folder)
            await _end(*filter(None, [task]))
            task = asyncio.create_task(serve(folder, deployment, _NoTransmitter()))
            agents[charger] = deployment.storage, task


async def _end(*tasks: "asyncio.Task[object]") -> None:
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)


class _NoTransmitter(Transmitter):
    """It does whatever any hardware could, by doing nothing."""

    has_adjustable_cutoff = True

    async def switch_off(self) -> None:
        pass

    async def set_level(self, level: int) -> None:
        pass

    async def refresh(self) -> None:
        pass

    def set_cutoff(self, longest_ms: int) -> int:
        return longest_ms
