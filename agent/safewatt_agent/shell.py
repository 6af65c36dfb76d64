"""The asyncio shell, which joins the core to a network, a clock and a transmitter."""

import asyncio

from safewatt_agent.guard import SWITCH_OFF
from safewatt_hardware.transmitter import TransmitterError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Coroutine

    from safewatt_agent.core import Agent
    from safewatt_agent.ports import Clock, Network
    from safewatt_hardware.transmitter import Transmitter

    Job = Callable[[], Coroutine[None, None, None]]

_SLICE_MS = 5  # the longest that thinking keeps messages waiting, give or take one tick
_LONGEST_SLEEP_MS = 60000
_HARDWARE_REST_MS = 1000


class Shell:
    def __init__(
        self, agent: "Agent", network: "Network", clock: "Clock", transmitter: "Transmitter"
    ) -> None:
        self.agent = agent
        self._network = network
        self._clock = clock
        self._transmitter = transmitter
        self._alarm = asyncio.Event()
        self._alarm_ms = 0
        self._command: int | None = None
        self._has_command = asyncio.Event()
        self._has_crashed = asyncio.Event()
        self._crash: Exception | None = None

    async def run(self) -> None:
        """Run until cancelled, or until anything raises. Either way, switch off."""
        self._flush()
        jobs = (self._listen, self._think, self._drive)
        tasks = [asyncio.create_task(self._watch(job)) for job in jobs]
        try:
            await self._has_crashed.wait()
        finally:
            for task in tasks:
                task.cancel()
            await self._obey(SWITCH_OFF)
        if self._crash:
            raise self._crash

    async def _watch(self, job: "Job") -> None:
        try:
            await job()
        except Exception as error:
            self._fail(error)

    def _fail(self, error: Exception) -> None:
        self._crash = error
        self._has_crashed.set()

    async def _listen(self) -> None:
        await self._network.run(self._deliver)

    def _deliver(self, topic: str, payload: bytes) -> None:
        try:
            self.agent.receive(self._clock.now_ms(), topic, payload)
            self._flush()
        except Exception as error:  # which the network would take for a fault of its own
            self._fail(error)

    async def _think(self) -> None:
        agent, clock = self.agent, self._clock
        while True:
            started_ms = now_ms = clock.now_ms()
            while agent.due_ms <= now_ms < started_ms + _SLICE_MS:
                agent.tick(now_ms)
                now_ms = clock.now_ms()
            self._flush()
            self._alarm_ms = agent.due_ms
            self._alarm.clear()
            await clock.wait(self._alarm, max(0, min(self._alarm_ms - now_ms, _LONGEST_SLEEP_MS)))

    async def _drive(self) -> None:
        guard = self.agent.guard
        while True:
            await self._has_command.wait()
            self._has_command.clear()
            if self._command is not None and await self._obey(self._command):
                guard.command_confirmed()
            else:
                await self._rest_after_failure()
            self._flush()

    async def _rest_after_failure(self) -> None:
        was_ready = self.agent.guard.is_ready
        self.agent.guard.command_failed()
        if not was_ready:  # the first attempt to switch off comes at once
            await self._clock.wait(asyncio.Event(), _HARDWARE_REST_MS)

    async def _obey(self, command: int) -> bool:
        """Give the transmitter one command, and tell whether it confirmed in time."""
        ended = asyncio.Event()
        is_confirmed = False

        async def attempt() -> None:
            nonlocal is_confirmed
            try:
                if command == SWITCH_OFF:
                    await self._transmitter.switch_off()
                else:
                    await self._transmitter.set_level(command)
                is_confirmed = True
            except TransmitterError:
                pass
            finally:
                ended.set()

        task = asyncio.create_task(self._watch(attempt))
        try:
            await self._clock.wait(ended, self._transmitter.timeout_ms)
        finally:
            task.cancel()
        return is_confirmed

    def _flush(self) -> None:
        """Carry out what the core has asked for."""
        outbox = self.agent.outbox
        while outbox.subscriptions:
            self._network.subscribe(outbox.subscriptions.pop())
        while outbox.messages:
            self._network.publish(*outbox.messages.pop(0))
        command = self.agent.guard.next_command()
        if command is not None:
            self._command = command
            self._has_command.set()
        if self.agent.due_ms < self._alarm_ms:
            self._alarm.set()
