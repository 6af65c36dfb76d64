"""Keeps a host for each charger that reports itself guard-only, each under that charger's login."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from safewatt_agent.config import AgentConfig
from safewatt_agent.ports import Clock, Network
from safewatt_agent.protocol.wire import WireError
from safewatt_broker.hosting.host import Host
from safewatt_model.inputs.errors import InputError

_SLICE_MS = 5  # for all hosts together, so that the witness goes on granting leases in good time
_LONGEST_SLEEP_MS = 60000


@dataclass(frozen=True)
class Guest:
    """A guard-only charger, as the record has it."""

    label: str
    password: str
    digest: str
    config: AgentConfig


@dataclass
class _Stay:
    guest: Guest
    host: Host
    network: Network
    task: "asyncio.Task[None]"
    due_ms: int = 0  # the host's, which is too slow to ask of all hosts after each message


class Hosting:
    def __init__(
        self, connect: Callable[[str], Network], clock: Clock, log: Callable[[str], None]
    ) -> None:
        self._connect = connect
        self._clock = clock
        self._log = log
        self._guests: dict[str, Guest] | None = None  # until they have been followed
        self._stays: dict[str, _Stay] = {}
        self._alarm = asyncio.Event()

    def serve(self, guests: dict[str, Guest]) -> None:
        """Host these chargers from now on, and no others."""
        if guests or self._stays:
            self._guests = guests
            self._alarm.set()

    @property
    def held_back(self) -> dict[str, str]:
        """The word of each strategy that is held back, by its charger's name."""
        strategies = ((name, stay.host.strategy) for name, stay in self._stays.items())
        return {name: each.held_back for name, each in strategies if each and each.held_back}

    async def run(self) -> None:
        """Run until cancelled."""
        async with asyncio.TaskGroup() as group:
            while True:
                self._alarm.clear()
                if self._guests is not None:
                    self._follow(self._guests, group)
                    self._guests = None
                self._think(self._now_ms + _SLICE_MS)
                waits_ms = [stay.due_ms - self._now_ms for stay in self._stays.values()]
                await self._clock.wait(self._alarm, max(0, min([_LONGEST_SLEEP_MS, *waits_ms])))

    def _follow(self, guests: dict[str, Guest], group: asyncio.TaskGroup) -> None:
        for name, stay in list(self._stays.items()):
            if name not in guests or guests[name].password != stay.guest.password:
                self._stays.pop(name).task.cancel()
        for name, guest in guests.items():
            if known := self._stays.get(name):
                known.host.describe(guest.config, guest.digest == known.guest.digest)
                known.guest, known.due_ms = guest, known.host.due_ms
                continue
            try:
                host, network = Host(guest.config), self._connect(name)
            except (InputError, KeyError):  # its login has just gone, or the record is unreadable
                continue
            task = group.create_task(network.run(partial(self._deliver, name)))
            self._stays[name] = _Stay(guest, host, network, task)
            self._work(name, lambda _: None)

    def _think(self, until_ms: int) -> None:
        """Give hosts that are due a tick each, in turn, until none is or the time is up."""
        while due := [n for n, stay in self._stays.items() if stay.due_ms <= self._now_ms]:
            for name in due:
                self._stays[name] = self._stays.pop(name)  # to the back of the queue
                self._work(name, lambda host: host.tick(self._now_ms))
                if self._now_ms >= until_ms:
                    return

    def _deliver(self, name: str, topic: str, payload: bytes) -> None:
        if name in self._stays:
            self._work(name, lambda host: host.receive(self._now_ms, topic, payload))
            self._alarm.set()

    def _work(self, name: str, step: Callable[[Host], None]) -> None:
        stay = self._stays[name]
        try:
            with suppress(WireError):
                step(stay.host)
        except Exception as error:  # the witness must outlive a failed strategy
            label = stay.guest.label
            self._log(f"error: the strategy of {label} failed, and starts again: {error!r}")
            stay.host.strategy = None
        stay.due_ms, outbox = stay.host.due_ms, stay.host.outbox
        while outbox.subscriptions:
            stay.network.subscribe(outbox.subscriptions.pop())
        while outbox.messages:
            stay.network.publish(*outbox.messages.pop(0))

    @property
    def _now_ms(self) -> int:
        return self._clock.now_ms()
