"""A view of a running fleet, and its stop: what the live page and Home Assistant stand on."""

import asyncio
import secrets
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from safewatt_agent.cpython.clock import LoopClock
from safewatt_agent.cpython.mqtt import MqttNetwork
from safewatt_agent.messages import Halt
from safewatt_agent.ports import Network
from safewatt_broker import console
from safewatt_broker.holds import explain_hold
from safewatt_broker.monitor import LIVE, Monitor
from safewatt_broker.presence import last_seen_s
from safewatt_broker.record import OPERATOR_USER, FleetFolder, RecordWatcher
from safewatt_broker.status import ChargerStatus, Roll
from safewatt_model.site import Site

_LINGER_S = 10.0


@dataclass(frozen=True)
class View:
    """The lists are in the order of the site's chargers."""

    site: Site
    link: str  # to the broker: connecting, live or lost
    halt: Halt
    chargers: list[ChargerStatus]  # `has_confirmed` is of the halt; a state may be "unknown"
    last_levels: list[float | None]  # as last heard, however long ago
    emitted: list[float] | None  # known only in a simulation

    @property
    def unconfirmed(self) -> list[str]:
        """The chargers that are not known to be as the last stop or resume wants them."""
        return [
            each.id
            for each in (self.chargers if self.halt.number else ())
            if not each.has_confirmed or (self.halt.is_stopped and each.level != 0)
        ]


class Lookout:
    """It is on the broker only for as long as somebody looks."""

    def __init__(self, fleet: str, log: Callable[[str], None]) -> None:
        self._fleet = fleet
        self._log = log
        self._monitor: Monitor | None = None
        self._clock = LoopClock()
        self._is_looked_at = asyncio.Event()

    async def run(self) -> None:
        """Run until cancelled."""
        while await self._is_looked_at.wait():
            async with asyncio.TaskGroup() as group:
                serving = group.create_task(self._monitor_now().serve(self._connect(), self._clock))
                while self._is_looked_at.is_set():
                    self._is_looked_at.clear()
                    await asyncio.sleep(_LINGER_S)
                serving.cancel()
                self._monitor = None

    def look(self) -> View:
        self._is_looked_at.set()
        monitor, (roll, halt) = self._monitor_now(), self._orders()
        now_ms = self._clock.now_ms()
        monitor.follow(now_ms, (name for name in roll.names if name not in roll.retired), halt)
        statuses = _statuses(now_ms, monitor, roll, self._seen_earlier_s())
        levels = [each.level if each else None for each in map(monitor.contacts.get, roll.names)]
        link = monitor.link(now_ms)
        return View(roll.site, link, monitor.halt, statuses, levels, self._emitted())

    async def stop(self) -> None:
        await self._store_stop(above=self.look().halt.number)
        self._log("stopped the fleet")
        self.look()

    async def resume(self, number: int) -> bool:
        """End the stop of that number. Any later one stands, since the caller has not seen it."""
        is_ended = self.look().halt == Halt(number, True) and await self._store_resume(number)
        if is_ended:
            self._log("resumed the fleet")
            self.look()
        return is_ended

    def _monitor_now(self) -> Monitor:
        if self._monitor is None:
            self._monitor, self._clock = Monitor(self._fleet), LoopClock()
        return self._monitor

    def _connect(self) -> Network:
        raise NotImplementedError

    def _orders(self) -> tuple[Roll, Halt]:
        raise NotImplementedError

    async def _store_stop(self, above: int) -> None:
        raise NotImplementedError

    async def _store_resume(self, number: int) -> bool:
        raise NotImplementedError

    def _seen_earlier_s(self) -> dict[str, float]:
        """Return when others last heard each charger, on the wall clock."""
        return {}

    def _emitted(self) -> list[float] | None:
        return None


class DeployedLookout(Lookout):
    def __init__(self, folder: FleetFolder, log: Callable[[str], None]) -> None:
        self._folder, self._watcher = folder, RecordWatcher(folder)
        self._login = folder.login(self._watcher.record, OPERATOR_USER)
        self._roll = Roll.of(self._watcher.record)
        super().__init__(self._watcher.record.fleet, log)

    def _connect(self) -> Network:
        return MqttNetwork(self._login, f"monitor-{secrets.token_hex(4)}", self._log)

    def _orders(self) -> tuple[Roll, Halt]:
        if self._watcher.has_changed() and (roll := Roll.of(self._watcher.record)) != self._roll:
            self._roll = roll
        return self._roll, self._watcher.record.halt

    # In threads, since another command may hold the folder's lock.

    async def _store_stop(self, above: int) -> None:
        await asyncio.to_thread(console.set_stopped, self._folder, True, above)

    async def _store_resume(self, number: int) -> bool:
        return await asyncio.to_thread(console.end_stop, self._folder, number)

    def _seen_earlier_s(self) -> dict[str, float]:
        return last_seen_s(self._folder)


def _statuses(
    now_ms: int, monitor: Monitor, roll: Roll, seen_earlier_s: Mapping[str, float]
) -> list[ChargerStatus]:
    ids, halt, is_live = roll.ids, monitor.halt, monitor.link(now_ms) == LIVE
    reports = {name: each.report for name, each in monitor.contacts.items() if each.report}

    def status(name: str) -> ChargerStatus:
        if name in roll.retired:
            return ChargerStatus(ids[name], "retired", 0.0, [], None, True)
        contact, ago_s = monitor.contacts[name], None
        if contact.heard_ms is not None:
            ago_s = (now_ms - contact.heard_ms) / 1000
        elif name in seen_earlier_s:
            ago_s = time.time() - seen_earlier_s[name]
        report = contact.report
        has_confirmed = report is not None and report.halt == halt
        if is_live and contact.is_silent(now_ms):
            was_stopped = has_confirmed and halt.is_stopped and contact.level == 0
            level = 0.0 if was_stopped or now_ms < contact.absent_until_ms else None
            return ChargerStatus(ids[name], "silent", level, [], ago_s, has_confirmed)
        if not is_live or report is None:
            return ChargerStatus(ids[name], "unknown", None, [], ago_s, False)
        waiting = roll.waiting_for(report, reports)
        level, hold = contact.level, explain_hold(report.held_back)
        return ChargerStatus(ids[name], report.state, level, waiting, ago_s, has_confirmed, hold)

    return [status(name) for name in roll.names]
