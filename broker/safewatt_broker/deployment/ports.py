"""The operator's ports on a real machine: the fleet's folder, and its broker."""

import asyncio
import secrets
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import TypeVar

from safewatt_agent.cpython.clock import LoopClock
from safewatt_agent.cpython.mqtt import MqttNetwork
from safewatt_agent.deployment import Login
from safewatt_agent.ports import Network
from safewatt_broker.control.ports import Change, OperatorPorts
from safewatt_broker.deployment.every_broker import EveryBroker
from safewatt_broker.deployment.provision import write_folders
from safewatt_broker.deployment.signing import Signer
from safewatt_broker.fleet.folder import FleetFolder
from safewatt_broker.fleet.record import OPERATOR_USER, WITNESS_USER, Broker, FleetRecord
from safewatt_broker.monitoring.last_seen import LastSeenFile
from safewatt_model.inputs.errors import InputError
from safewatt_model.site import Limit

T = TypeVar("T")
_SERVICE = Signer()


class FolderStore:
    def __init__(self, folder: FleetFolder, signer: Signer = _SERVICE) -> None:
        self.last_seen = LastSeenFile(folder.broker / "seen.json")
        self._folder = folder
        self._signer = signer

    def load(self) -> FleetRecord:
        return self._folder.load()

    async def change(self, change: Change, with_folders: bool = False) -> FleetRecord:
        folder = FleetFolder(self._folder.root)  # its own, since this runs in another thread

        def work() -> FleetRecord:
            folder.load()  # so that a folder with no fleet is named as that
            with folder.lock():
                before = folder.load()
                record = self._signer.signed(before, change(before))
                write_folders(folder, record) if with_folders else folder.save(record)
                return folder.load()

        return await in_thread(work)

    def seconds_since_seen(self) -> dict[str, float]:
        return self.last_seen.seconds_ago()


def ports_of(
    folder: FleetFolder, log: Callable[[str], None], signer: Signer = _SERVICE
) -> OperatorPorts:
    record = folder.load()
    logins = {user: folder.login(record, user) for user in (OPERATOR_USER, WITNESS_USER)}
    return _ports(folder, record, logins, log, signer)


def ports_for_stop(
    folder: FleetFolder, log: Callable[[str], None]
) -> tuple[OperatorPorts, FleetRecord]:
    """Without a record that can be read, return one that is enough to reach the broker."""
    signer = Signer.here("stop")
    try:
        return ports_of(folder, log, signer), folder.load()
    except InputError as error:
        try:
            fleet, login, more_brokers = folder.spare_login()
        except InputError:
            raise error from None
    where = {"host": login.host, "port": login.port, "uses_tls": bool(login.ca_pem)}
    bare = where | {"fleet": fleet, "passwords": {}, "limit": Limit(threshold=1)}
    record = FleetRecord.model_validate(bare | {"more_brokers": more_brokers})
    return _ports(folder, record, {OPERATOR_USER: login}, log, signer), record


def _ports(
    folder: FleetFolder,
    record: FleetRecord,
    logins: dict[str, Login],
    log: Callable[[str], None],
    signer: Signer,
) -> OperatorPorts:
    first, more = record.brokers[1], record.more_brokers

    def brokers() -> list[Broker]:
        """The first stays until a restart, since the service may be running it."""
        nonlocal more
        with suppress(InputError):  # the last record stands
            more = folder.load().more_brokers
        return [first, *more]

    def connect(user: str, report: Callable[[str], None]) -> Network:
        def client(login: Login) -> Network:
            return MqttNetwork(login, f"{user}.{secrets.token_hex(4)}", report)

        def client_of(broker: Broker) -> Network:
            own = logins[user]
            return client(Login(broker.host, broker.port, user, own.password, own.ca_pem))

        if user in logins:
            return EveryBroker(record.fleet, brokers, client_of)
        return client(folder.login(folder.load(), user))

    store = FolderStore(folder, signer)
    return OperatorPorts(store, connect, LoopClock, lambda: secrets.token_hex(4), in_thread, log)


async def in_thread(work: Callable[[], T]) -> T:
    """Unlike `asyncio.to_thread`, this lets the process end while a disk or a lock hangs."""
    outcome: Future[T] = Future()

    def run() -> None:
        if outcome.set_running_or_notify_cancel():
            try:
                outcome.set_result(work())
            except Exception as error:
                outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(outcome)
