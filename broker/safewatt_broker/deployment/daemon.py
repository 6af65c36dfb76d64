"""`safewatt broker`: a fleet's broker, and its service."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from safewatt_agent.cpython.process import BusyError, locked
from safewatt_broker.control.service import RivalError, Service
from safewatt_broker.deployment.monitor import Monitor
from safewatt_broker.deployment.ports import FolderStore, ports_of
from safewatt_broker.fleet.folder import FleetFolder
from safewatt_broker.fleet.record import FleetRecord
from safewatt_broker.mqtt.access import write_mosquitto_files
from safewatt_broker.mqtt.embedded import EmbeddedBroker
from safewatt_broker.mqtt.mosquitto import Mosquitto, brokers_here
from safewatt_broker.mqtt.open_files import allow_many_sockets
from safewatt_broker.tasks.scheduler import Planner
from safewatt_broker.tasks.storage import recall_accounts, save_accounts
from safewatt_model.inputs.errors import InputError

_LOOK_EVERY_S = 0.25
_RETRY_AFTER_S = 5
_WAIT_FOR_RIVAL_MS = 500


class Daemon:
    """With no `broker` to run, it joins one that is already there."""

    def __init__(
        self,
        folder: FleetFolder,
        broker: EmbeddedBroker | Mosquitto | None,
        planner: Planner,
        log: Callable[[str], None],
        monitor: Monitor | None = None,
    ) -> None:
        self.is_serving = asyncio.Event()
        self._monitor = monitor
        self._folder = folder
        self._broker = broker
        self._planner = planner
        self._log = log
        self._last_seen = FolderStore(folder).last_seen
        self._tasks_path = folder.broker / "tasks.json"
        self._may_save_tasks = True

    async def run(self) -> None:
        """Run until cancelled."""
        allow_many_sockets()
        try:
            with locked(self._folder.broker):
                await self._serve()
        except (BusyError, RivalError):
            cause = "its service is already running, and a fleet may have only one"
            raise InputError(self._folder.root, "", cause) from None

    async def _serve(self) -> None:
        folder, record = self._folder, self._folder.load()
        with suppress(InputError):  # a folder of release 0.1 has none
            folder.save_spare_login(record)
        try:
            if self._broker:
                await self._broker.start()
            wait_ms = 0 if self._broker else _WAIT_FOR_RIVAL_MS  # a port has only one listener
            service = Service(ports_of(folder, self._log), self._planner, wait_ms)
            self._recall_tasks(service)
            self._log(f"serving {record.title} at {', '.join(record.broker_urls.values())}")
            self.is_serving.set()
            supervising = asyncio.create_task(self._supervise(service, record))
            monitoring = self._monitor and asyncio.create_task(self._monitor.run(self._log))
            try:
                await service.run()
            finally:
                supervising.cancel()
                self._last_seen.save(service.clock.now_ms(), service.operator.heard_ms)
                with suppress(InputError):
                    self._save_tasks(service)
                if monitoring:  # before the broker goes, so that the history ends with no gap
                    monitoring.cancel()
                    await asyncio.wait([monitoring])
        finally:
            if self._broker:
                self._broker.stop()

    def _recall_tasks(self, service: Service) -> None:
        def on_plan() -> None:
            scheduler = service.operator.scheduler
            met = sum(each.received >= each.wanted for each in scheduler.accounts.values())
            wanted = len(scheduler.goals)
            self._log(f"tasks: {met} of {len(scheduler.accounts)} met, {wanted} chargers wanted")
            self._save_tasks(service)

        service.on_plan = on_plan
        try:
            recall_accounts(self._tasks_path, service.operator.scheduler, service.clock.now_ms())
        except InputError as error:
            self._may_save_tasks = False
            self._log(f"error: {error}; it is left as it is, and every task starts again, unsaved")

    def _save_tasks(self, service: Service) -> None:
        if self._may_save_tasks:
            save_accounts(self._tasks_path, service.operator.scheduler, service.clock.now_ms())

    async def _supervise(self, service: Service, followed: FleetRecord) -> None:
        operator = service.operator
        while True:
            await asyncio.sleep(_LOOK_EVERY_S)
            now_ms, record = service.clock.now_ms(), operator.roster.record
            operator.warning = self._monitor.trouble if self._monitor else ""
            try:
                if record is not followed:
                    self._follow(followed, record)
                    followed = record
                    self._save_tasks(service)
                if self._broker and not self._broker.is_running:
                    self._log("the broker has stopped; starting it again")
                    await self._broker.start()
            except InputError as error:  # the witness must outlive a full disk or a taken port
                self._log(f"error: {error}")
                await asyncio.sleep(_RETRY_AFTER_S)
            if self._last_seen.is_due(now_ms, operator.heard_ms):
                await asyncio.to_thread(self._last_seen.save, now_ms, dict(operator.heard_ms))

    def _follow(self, before: FleetRecord, record: FleetRecord) -> None:
        if (record.brokers, record.uses_tls) != (before.brokers, before.uses_tls):
            address = ", ".join(record.broker_urls.values())
            self._log(
                f"the record now has the broker at {address}; restart safewatt broker for that"
            )
        if record.logins != before.logins:
            write_mosquitto_files(self._folder, record)
            if self._broker:
                self._broker.reload()
            here = brokers_here(record) if self._broker else {1}
            for number in sorted(record.brokers.keys() - here):
                self._log(f"copy {self._folder.of_broker(number)} to its broker, and reload that")
