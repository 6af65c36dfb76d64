"""`safewatt broker`: a fleet's broker, its witness, its task keeper, and a tireless operator."""

import asyncio
from collections.abc import Callable

from safewatt_agent.cpython.clock import LoopClock
from safewatt_agent.cpython.mqtt import MqttNetwork
from safewatt_agent.cpython.process import BusyError, locked
from safewatt_broker.access import write_mosquitto_files
from safewatt_broker.configs import lease_times_ms
from safewatt_broker.embedded import EmbeddedBroker
from safewatt_broker.fleet_keeper import FleetKeeper
from safewatt_broker.keeper import Planner
from safewatt_broker.mosquitto import Mosquitto
from safewatt_broker.open_files import allow_many_sockets
from safewatt_broker.operator_client import Operator
from safewatt_broker.presence import Presence
from safewatt_broker.record import OPERATOR_USER, WITNESS_USER, FleetFolder, RecordWatcher
from safewatt_broker.witness import Witness, silence_ms
from safewatt_model.errors import InputError

_LOOK_EVERY_S = 0.25
_ENQUIRE_EVERY_MS = 120_000  # a board may come back with other storage than it left with


class Daemon:
    """With no `broker` to run, it joins one that is already there."""

    def __init__(
        self,
        folder: FleetFolder,
        broker: EmbeddedBroker | Mosquitto | None,
        planner: Planner,
        log: Callable[[str], None],
    ) -> None:
        self._folder = folder
        self._broker = broker
        self._log = log
        self._watcher = RecordWatcher(folder)
        fleet = self._watcher.record.fleet
        self._witness, self._operator = Witness(fleet), Operator(fleet)
        self._presence = Presence(fleet, folder)
        self._keeper = FleetKeeper(fleet, planner, folder, log)

    async def run(self) -> None:
        """Run until cancelled."""
        allow_many_sockets()
        try:
            # Two witnesses could each answer for a charger whose lease the other had granted.
            with locked(self._folder.broker, should_wait=False):
                await self._serve()
        except BusyError:
            raise InputError(self._folder.root, "", "its broker is already running") from None

    async def _serve(self) -> None:
        record, clock = self._watcher.record, LoopClock()
        try:
            if self._broker:
                await self._broker.start()
            self._keeper.recall(clock.now_ms())
            self._follow_record(clock.now_ms())
            self._log(f"serving {record.fleet} at {self._folder.login(record, WITNESS_USER)}")
            async with asyncio.TaskGroup() as group:
                for service, user in (
                    (self._witness, WITNESS_USER),
                    (self._operator, OPERATOR_USER),
                    (self._presence, OPERATOR_USER),
                    (self._keeper, OPERATOR_USER),
                ):
                    client_id = f"{user}-{type(service).__name__}"
                    log = self._log if service is self._witness else None
                    network = MqttNetwork(self._folder.login(record, user), client_id, log)
                    group.create_task(service.serve(network, clock))
                group.create_task(self._keeper.run(clock))
                await self._supervise(clock)
        finally:
            self._presence.save()
            if self._broker:
                self._broker.stop()

    async def _supervise(self, clock: LoopClock) -> None:
        enquired_ms = 0
        while True:
            await asyncio.sleep(_LOOK_EVERY_S)
            try:
                await self._look(clock.now_ms())
            except InputError as error:  # the witness must outlive a full disk or a taken port
                self._log(f"error: {error}")
                await asyncio.sleep(5)
            if clock.now_ms() - enquired_ms > _ENQUIRE_EVERY_MS:
                enquired_ms = clock.now_ms()
                self._operator.enquire()

    async def _look(self, now_ms: int) -> None:
        if self._broker and not self._broker.is_running:
            self._log("the broker has stopped; starting it again")
            await self._broker.start()
        in_service = {member.name for member in self._watcher.record.in_service}
        if replaced := in_service & self._witness.retired.keys():
            with self._folder.changing() as record:
                revised = record.with_retired(replaced)
                self._folder.save(revised)
                write_mosquitto_files(self._folder, revised)
            self._log(f"retired {', '.join(sorted(replaced))}, now that it has moved")
        self._open_gates()
        if self._watcher.has_changed():
            self._follow_record(now_ms)
            if self._broker:
                self._broker.reload()

    def _open_gates(self) -> None:
        record, reports = self._watcher.record, self._operator.reports
        shut = [gate for gate in record.gates if not gate.is_open]
        if cleared := {gate.name for gate in shut if not gate.awaited(record.retired, reports)}:
            with self._folder.changing() as record:
                self._folder.save(record.with_opened(cleared))
            self._log("every charger has made room for the new background")

    def _follow_record(self, now_ms: int) -> None:
        record = self._watcher.record
        self._witness.retire(record.retired)
        self._witness.retire(gate.name for gate in record.gates if gate.is_open)
        for member in record.in_service:
            self._witness.enrol(now_ms, member.name, silence_ms(*lease_times_ms(member.model)))
            self._witness.successions[member.name] = member.replaces
        self._keeper.follow(now_ms, record.task_site())
        self._operator.command(record.orders, record.halt)
