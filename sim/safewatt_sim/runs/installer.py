"""The person who looks after a simulated fleet: runs the real commands, and handles the hardware.

Whatever a command claims is checked against the transmitters.
"""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from functools import partial
from typing import Any, TypeVar

from safewatt_broker.control import commands
from safewatt_broker.fleet.record import FleetRecord, Member
from safewatt_broker.fleet.revision import revise
from safewatt_broker.monitoring.status import FleetStatus
from safewatt_model.inputs.errors import InputError
from safewatt_model.site import Charger
from safewatt_sim.fleet.controller import Controller
from safewatt_sim.fleet.simulated import Fleet
from safewatt_sim.fleet.store import DiskFullError
from safewatt_sim.scenarios.timeline import Step, listed_at_first

T = TypeVar("T")
Undo = Callable[[], None]

_TRY_AGAIN_S = 2.0
_MOST_TRIES = 300
_MOST_REPAIRS = 12
_WAITS_S = {"status": 3, "stop": 10, "resume": 10, "update": 15}  # the commands' own defaults


class Installer:
    def __init__(self, fleet: Fleet) -> None:
        self.worked_until_s = 0.0
        self._fleet, self._store, self._ports = fleet, fleet.store, fleet.ports()
        self._site = fleet.field.site
        self._listed = listed_at_first(self._site) if fleet.setup.steps else {}  # the site file's
        self._units = dict(self._listed)  # as the site file had each, listed or not
        self._retired: set[str] = set()
        self._backups = {unit: each.card for unit, each in fleet.controllers.items()}
        self._job_count = 0
        self._wants_stop = False
        self._halt_count = 0  # of the commands and restores that bear on a stop
        self._resuming_count = 0

    @property
    def is_busy(self) -> bool:
        return self._job_count > 0

    def begin(self, step: Step) -> Undo | None:
        """Begin what an event asks for. Return what ends it, if it lasts."""
        event, controllers = step.on_units, self._fleet.controllers
        self._site, self._listed = step.site, step.listed
        self._units |= step.listed
        match event.do:
            case "stop" | "resume":
                self._start(self._halt(is_stop=event.do == "stop"))
                return lambda: self._start(self._halt(is_stop=False))
            case "status":
                self._start(self._status())
            case "join" | "move_charger" | "replace_charger" | "rename_charger":
                return self._add(step)
            case "retire":
                self._retire_units([u for u in self._units if self._is_of(u, step.event.chargers)])
            case "back_up":
                self._store.back_up()
                self._backups = {unit: each.card for unit, each in controllers.items()}
            case "restore_record":
                self._halt_count += 1
                self._store.restore()
                return lambda: self._start(self._repair())
            case "restore_controller" | "blank_controller":
                for unit in event.chargers:
                    self._change_card(unit, is_blank=event.do == "blank_controller")
            case "full_disk":
                self._fill_disk(1)
                return partial(self._fill_disk, -1)
            case _:
                self._start(self._update())
        return None

    def _start(self, job: Coroutine[Any, Any, object]) -> None:
        async def run() -> None:
            try:
                await job
                await self._retire_unplugged(self._unplug_withdrawn())
            finally:
                self._job_count -= 1
                self.worked_until_s = self._fleet.now_s

        self._job_count += 1
        self._fleet.spawn(run()).add_done_callback(lambda _: job.close())

    def _fill_disk(self, by: int) -> None:
        self._store.full_count += by

    def _is_of(self, unit: str, ids: tuple[str, ...]) -> bool:
        return self._units[unit].id in ids

    # Commands.

    async def _until_saved(self, command: Callable[[], Awaitable[T]]) -> T | None:
        """Try again while the disk is full. Return None if the command is refused."""
        for _ in range(_MOST_TRIES):
            try:
                return await command()
            except DiskFullError:
                await asyncio.sleep(_TRY_AGAIN_S)
            except InputError as error:
                self._fleet.trace.write(self._fleet.now_s, "command", refused=str(error))
                break
        return None

    def _has_succeeded(self, command: str, found: FleetStatus | None) -> bool:
        if found:
            details = {"command": command, "succeeded": not found.problems}
            self._fleet.trace.write(
                self._fleet.now_s, "command", **details, problems=found.problems
            )
        return found is not None and not found.problems

    async def _status(self) -> FleetStatus:
        found = await commands.status(self._ports, _WAITS_S["status"])
        if self._has_succeeded("status", found):
            self._fleet.promises.claim_safe(self._fleet.now_s, "status", self._store.record)
        return found

    async def _halt(self, is_stop: bool) -> bool:
        self._wants_stop = is_stop
        self._halt_count += 1
        return await (self._stop() if is_stop else self._resume())

    async def _stop(self) -> bool:
        count, was_resuming = self._halt_count, self._resuming_count
        found = await commands.stop(self._ports, _WAITS_S["stop"], self._store.record)
        if has_succeeded := self._has_succeeded("stop", found):
            is_last_word = self._wants_stop and not (was_resuming or self._resuming_count)
            if count == self._halt_count or is_last_word:
                self._fleet.promises.claim_stopped(self._fleet.now_s, is_last_word)
        return has_succeeded

    async def _resume(self) -> bool:
        async def resume() -> FleetStatus | None:
            return (
                None if self._wants_stop else await commands.resume(self._ports, _WAITS_S["resume"])
            )

        fleet, has_succeeded = self._fleet, False
        fleet.promises.end_stop()
        self._resuming_count += 1
        for _ in range(_MOST_REPAIRS):
            count, found = self._halt_count, await self._until_saved(resume)
            has_succeeded = self._has_succeeded("resume", found)
            for unit, each in fleet.controllers.items() if count == self._halt_count else ():
                is_admitted = each.agent and each.agent.orders.is_admitted and unit in self._listed
                if has_succeeded and is_admitted and each.agent and each.agent.state == "stopped":
                    fleet.promises.deny(fleet.now_s, "resume was confirmed", f"{unit} was stopped")
            if has_succeeded or not (found and commands.LATER_STOP in found.problems):
                break
        self._resuming_count -= 1
        return has_succeeded

    async def _update(self) -> bool:
        async def update() -> FleetStatus:
            file = self._fleet.setup.site_file(
                self._site.varied(chargers=(*self._listed.values(),))
            )
            return await commands.update(self._ports, _WAITS_S["update"], file)

        fleet, edition_count = self._fleet, len(self._fleet.promises.editions)
        if has_succeeded := self._has_succeeded("update", await self._until_saved(update)):
            fleet.promises.claim_safe(fleet.now_s, "update", self._store.record)
            if edition_count == len(fleet.promises.editions):
                for unit in fleet.controllers:
                    fleet.promises.confirm(fleet.now_s, unit)
        return has_succeeded

    async def _provision(self) -> None:
        def change(record: FleetRecord) -> FleetRecord:
            site = self._site.varied(chargers=(*self._listed.values(),))
            return revise(record, self._fleet.setup.site_file(site)).record

        await self._until_saved(partial(self._store.change, change, with_folders=True))

    async def _retire(self, ids: list[str], only_old: bool) -> None:
        for _ in range(_MOST_REPAIRS):  # its last messages may still be on their way
            if (
                await self._until_saved(partial(commands.retire, self._ports, ids, only_old))
                is not None
            ):
                return
            await asyncio.sleep(_TRY_AGAIN_S)

    # Hardware.

    def _add(self, step: Step) -> Undo:
        event, unit = step.event, step.site.chargers[-1].id
        selves = [u for u in self._units if u != unit and self._is_of(u, (self._units[unit].id,))]

        async def add() -> None:
            await self._provision()
            await asyncio.sleep(event.late_s)
            if event.do == "rename_charger":
                self._retire_units([u for u in self._units if self._is_of(u, event.chargers)])
            if event.installed and unit in self._listed:
                await self._install(unit)
            await self._retire_unplugged([each for each in selves if each in self._retired])

        self._start(add())
        return partial(self._retire_units, selves)

    def _unplug_withdrawn(self) -> list[str]:
        """Provisioning takes back the login of a unit that had yet to join, and says so."""
        withdrawn = []
        for unit, each in self._fleet.controllers.items():
            is_refused = each.deployment and not self._fleet.lets_in(each.deployment.broker)
            if is_refused and unit not in self._listed and not each.transmitter.power:
                withdrawn += [unit] * (not each.is_unplugged)
                each.unplug()
        return withdrawn

    async def _install(self, unit: str) -> None:
        charger, controllers = self._units[unit], self._fleet.controllers
        if not self._member_for(charger):  # the record has been restored since
            await self._provision()
        if unit in self._listed and (member := self._member_for(charger)):
            for other in controllers:
                if other != unit and self._units[other].driver == charger.driver:
                    controllers[other].unplug()  # it is carried to the new place
            self._fleet.promises.install(self._fleet.now_s, unit, self._store.record)
            controllers[unit].insert(self._store.card_of(member.name))

    def _member_for(self, charger: Charger) -> Member | None:
        member = self._store.record.by_id.get(charger.id)
        is_it = member and member.charger == charger
        return (
            member
            if member and is_it and self._store.has_folder(member.name, member.password)
            else None
        )

    def _retire_units(self, units: list[str]) -> None:
        for unit in units:
            self._fleet.controllers[unit].unplug()
        self._retired.update(units)
        self._start(self._retire_unplugged(units))

    async def _retire_unplugged(self, units: list[str]) -> None:
        """Give the word for an id only if it is true of every unit that the word would cover."""
        controllers = self._fleet.controllers
        for charger_id in dict.fromkeys(self._units[unit].id for unit in units):
            selves = [unit for unit in self._units if self._is_of(unit, (charger_id,))]
            latest = self._store.record.by_id.get(charger_id)
            is_kept = selves[-1] in self._listed or controllers[selves[-1]].is_in_use
            is_listed = latest is not None and latest.charger == self._units[selves[-1]]
            covered = selves[:-1] if is_kept else selves
            is_true = not any(controllers[unit].is_in_use for unit in covered)
            if latest and is_true and (is_listed or not is_kept):
                await self._retire([charger_id], only_old=is_kept)

    def _change_card(self, unit: str, is_blank: bool) -> None:
        controller: Controller = self._fleet.controllers[unit]
        if not (controller.deployment and controller.is_in_use):
            return
        login = controller.deployment.broker
        if is_blank and self._store.has_folder(login.username, login.password):
            controller.insert(self._store.card_of(login.username))
        elif not is_blank and (card := self._backups.get(unit)):
            controller.insert(card)

    async def _repair(self) -> None:
        """Do what the manual says after a restore."""
        fleet = self._fleet
        for _ in range(_MOST_REPAIRS):
            await self._provision()
            for unit, each in list(fleet.controllers.items()):
                if each.is_unplugged or (each.deployment and fleet.lets_in(each.deployment.broker)):
                    continue
                if unit in self._listed:
                    await self._install(unit)
                elif each.deployment:
                    each.unplug()
            await self._retire_unplugged(
                [u for u, e in fleet.controllers.items() if e.is_unplugged]
            )
            for stranger in (await self._status()).strangers:
                await self._retire_stranger(stranger)
            is_halted = await self._halt(self._wants_stop)
            if await self._update() and is_halted:
                return

    async def _retire_stranger(self, name: str) -> None:
        units = self._fleet.controllers.values()
        refused = [
            e for e in units if e.deployment and not self._fleet.lets_in(e.deployment.broker)
        ]
        if not any(each.is_in_use for each in refused):
            await self._until_saved(partial(commands.retire, self._ports, [name], only_old=True))
