"""The asyncio shell, which joins the core to its ports: network, clock, storage and transmitter."""

import asyncio

from safewatt_agent.core import LEFT, STATES
from safewatt_agent.guard.rules import SWITCH_OFF
from safewatt_hardware.transmitter import TransmitterError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Coroutine

    from safewatt_agent.core import Agent
    from safewatt_agent.ports import Ports
    from safewatt_agent.pulser import Pulser

    Work = Coroutine[None, None, None]

_SLICE_MS = 5  # the longest that thinking keeps messages waiting, give or take one tick
_LONGEST_SLEEP_MS = 60000
_VERIFY_EVERY_MS = 5000
_REST_AFTER_FAILURE_MS = 1000
_REFRESHES_PER_CUTOFF = 3
_FAREWELL_MS = 200  # for the last report to leave


class Shell:
    """`log` is given one line for each change of state, and for each new trouble."""

    def __init__(
        self, agent: "Agent", ports: "Ports", log: "Callable[[str], None] | None" = None
    ) -> None:
        self.agent = agent
        self.has_switched_off = False  # on its way out
        self._is_leaving = False
        self._ports = ports
        self._clock = ports.clock
        self._log = log
        self._logged_state = ""
        self._troubles: dict[str, str] = {}
        self._alarm = asyncio.Event()
        self._alarm_ms = 0
        self._command: int | None = None
        self._has_command = asyncio.Event()
        self._has_unstored = asyncio.Event()
        self._has_crashed = asyncio.Event()
        self._crash: Exception | None = None
        self._transmitter = ports.transmitter
        self.pulser: Pulser | None = None
        if agent.config.pulses:
            from safewatt_agent import pulser

            self._transmitter = self.pulser = pulser.Pulser(
                agent.config.pulses, agent.guard, ports, self._try_hardware, self.review
            )
            agent.reporter.lit_ms = self.pulser.lit_ms

    async def run(self) -> None:
        """Run until cancelled, or until anything raises. Either way, switch off."""
        self._ports.network.on_connect = lambda: self.review(is_asked=True)
        self.review()
        listening = asyncio.create_task(self._watch(self._listen))
        jobs = [self._think, self._drive, self._store]
        if self.pulser:
            jobs.append(self.pulser.run)
        elif self.agent.guard.lease:
            self._transmitter.set_cutoff(self.agent.config.cutoff_ms)
            jobs.append(self._refresh)
        tasks = [asyncio.create_task(self._watch(job)) for job in jobs]
        try:
            await self._has_crashed.wait()
        finally:
            self._is_leaving = True
            for task in tasks:
                task.cancel()
            try:
                await self._leave()
            finally:
                listening.cancel()
        if self._crash:
            raise self._crash

    def review(self, is_asked: bool = False) -> None:
        """Let the core take in a change that came by no message."""
        if not self._is_leaving:
            self.agent.review(self._clock.now_ms(), is_asked)
            self._flush()

    async def _leave(self) -> None:
        await asyncio.sleep(0)  # so that a command under way has let go of the hardware
        self.has_switched_off = await self._obey(SWITCH_OFF)
        if self.has_switched_off:
            self.agent.reporter.send(self._clock.now_ms(), LEFT, 0)
            self._ports.network.publish(*self.agent.outbox.messages.pop())
            if self._log:
                self._log(STATES[LEFT])
            await self._sleep(_FAREWELL_MS)

    async def _watch(self, job: "Callable[[], Work]") -> None:
        try:
            await job()
        except Exception as error:
            self._fail(error)

    def _fail(self, error: Exception) -> None:
        self._crash = error
        self._has_crashed.set()

    async def _listen(self) -> None:
        await self._ports.network.run(self._deliver)

    def _deliver(self, topic: str, payload: bytes) -> None:
        if self._is_leaving:
            return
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
        guard, transmitter = self.agent.guard, self._transmitter
        while True:
            await self._clock.wait(self._has_command, _VERIFY_EVERY_MS)
            self._has_command.clear()
            command, self._command = self._command, None
            if command is None:
                if not await self._try_hardware(transmitter.verify):
                    guard.distrust_hardware()
            elif await self._obey(command):
                guard.command_confirmed()
            else:
                guard.command_failed()
                if command == SWITCH_OFF:
                    self.agent.review(self._clock.now_ms())
                    await self._sleep(_REST_AFTER_FAILURE_MS)
            self.review()

    async def _obey(self, command: int) -> bool:
        transmitter = self._transmitter
        if command == SWITCH_OFF:
            return await self._try_hardware(transmitter.switch_off)
        return await self._try_hardware(lambda: transmitter.set_level(command))

    async def _try_hardware(self, call: "Callable[[], Work]", timeout_ms: int = 0) -> bool:
        """Make one call of the transmitter, and tell whether it confirmed in time."""
        ended = asyncio.Event()
        trouble = "it did not answer in time"

        async def attempt() -> None:
            nonlocal trouble
            try:
                await call()
                trouble = ""
            except TransmitterError as error:
                trouble = str(error) or "it failed"
            finally:
                ended.set()

        task = asyncio.create_task(self._watch(attempt))
        try:
            await self._clock.wait(ended, timeout_ms or self._transmitter.timeout_ms)
        finally:
            task.cancel()
        self._note_trouble("transmitter", trouble)
        return not trouble

    async def _refresh(self) -> None:
        guard = self.agent.guard
        while True:
            try:
                # Nothing may wait between the check and the pulse.
                if guard.may_refresh(self._clock.now_ms()):
                    await self._transmitter.refresh()
            except TransmitterError as error:
                self._note_trouble("transmitter", str(error))
                guard.distrust_hardware()
            if not guard.is_ready:
                self.review()
            await self._sleep(self.agent.config.cutoff_ms // _REFRESHES_PER_CUTOFF + 1)

    async def _store(self) -> None:
        while True:
            await self._has_unstored.wait()
            is_stored = await self._write_copies()
            self._has_unstored.clear()
            self.review()
            if not is_stored:
                await self._sleep(_REST_AFTER_FAILURE_MS)

    async def _write_copies(self) -> bool:
        orders = self.agent.orders
        for copy, parts in orders.begin_write():
            try:
                await self._ports.storage.write(copy, parts)
            except OSError as error:
                self._note_trouble("storage", str(error))
                orders.write_failed(copy)
                return False
        self._note_trouble("storage", "")
        orders.write_ended(self._clock.now_ms())
        return True

    async def _sleep(self, duration_ms: int) -> None:
        await self._clock.wait(asyncio.Event(), duration_ms)

    def _note_trouble(self, part: str, trouble: str) -> None:
        if self._log and trouble and trouble != self._troubles.get(part):
            self._log(f"warning: {part}: {trouble}")
        self._troubles[part] = trouble

    def _flush(self) -> None:
        """Carry out what the core has asked for."""
        agent, network = self.agent, self._ports.network
        while agent.outbox.subscriptions:
            network.subscribe(agent.outbox.subscriptions.pop())
        while agent.outbox.messages:
            network.publish(*agent.outbox.messages.pop(0))
        command = agent.guard.next_command()
        if command is not None:
            self._command = command
            self._has_command.set()
        if agent.orders.has_unstored:
            self._has_unstored.set()
        if agent.due_ms < self._alarm_ms:
            self._alarm.set()
        if self._log and agent.state != self._logged_state:
            self._logged_state = agent.state
            is_grave = agent.state in ("hardware", "storage", "twin")
            self._log("warning: " * is_grave + STATES[agent.state])
