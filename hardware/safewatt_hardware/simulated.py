"""A transmitter that exists only as a number, and takes time to obey."""

import asyncio

from safewatt_hardware.transmitter import FULL, Transmitter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence


_SHORTEST_TIMER_MS = 20
_REFRESH = -1


class Timer:
    """A cut-off timer. The RF is gone `cutoff_ms` after the last refresh.

    With an `overrun_ms` that time can be adjusted, though so much of it cannot be counted on. RF
    lasts for `run_down_ms` after a command to go off. A refresh waits its turn unless `is_prompt`.
    """

    def __init__(
        self,
        cutoff_ms: int,
        overrun_ms: "int | None" = None,
        run_down_ms: int = 0,
        is_prompt: bool = True,
    ) -> None:
        self.cutoff_ms = cutoff_ms
        self.overrun_ms = overrun_ms
        self.run_down_ms = run_down_ms
        self.is_prompt = is_prompt or overrun_ms is None


class SimulatedTransmitter(Transmitter):
    """Obeys commands in order, each after `delay_ms()`, and tells `on_change` its new power.

    `steps` are the fractions of full power that it can emit; with none, it can emit any. With a
    `cutoff_ms`, or a `timer`, it emits only for a while after each refresh.
    """

    def __init__(
        self,
        on_change: "Callable[[float], None]",
        delay_ms: "Callable[[], float]",
        steps: "Sequence[float]" = (),
        cutoff_ms: int = 0,
        timer: "Timer | None" = None,
    ) -> None:
        self._timing = timer = timer or Timer(cutoff_ms)
        self.has_adjustable_cutoff = timer.overrun_ms is not None
        self.timeout_ms = Transmitter.timeout_ms + timer.run_down_ms
        self.power = 0.0
        self._on_change = on_change
        self._delay_ms = delay_ms
        self._steps = steps
        self._cutoff_ms = timer.cutoff_ms
        self._setting = 0.0
        self._queue: list[tuple[int, asyncio.Event]] = []
        self._worker: asyncio.Task[None] | None = None
        self._timer: asyncio.Task[None] | None = None

    async def switch_off(self) -> None:
        await self.set_level(0)

    async def set_level(self, level: int) -> None:
        # The work is a task of its own: like real hardware, it goes on if the caller dies.
        obeyed = asyncio.Event()
        self._queue.append((level, obeyed))
        if len(self._queue) == 1:
            self._worker = asyncio.create_task(self._obey())
        await obeyed.wait()

    async def refresh(self) -> None:
        if self._timing.is_prompt:
            self._start_timer()
        else:
            await self.set_level(_REFRESH)

    def set_cutoff(self, longest_ms: int) -> int:
        overrun_ms = self._timing.overrun_ms
        if overrun_ms is None or longest_ms < overrun_ms + _SHORTEST_TIMER_MS:
            return 0
        self._cutoff_ms = longest_ms
        return longest_ms - overrun_ms

    def cut_power(self) -> None:
        """Go off, and forget every command."""
        for task in (self._worker, self._timer):
            if task:
                task.cancel()
        self._queue, self._setting, self._timer = [], 0.0, None
        self._emit()

    async def _obey(self) -> None:
        while self._queue:
            run_down_ms = 0 if self._queue[0][0] else self._timing.run_down_ms
            await asyncio.sleep((self._delay_ms() + run_down_ms) / 1000)
            level, obeyed = self._queue.pop(0)
            if level == _REFRESH:
                self._start_timer()
            else:
                self._set(level / FULL)
            obeyed.set()

    def _set(self, most: float) -> None:
        self._setting = max(s for s in self._steps if s <= most) if self._steps else most
        if self.has_adjustable_cutoff and self._timer and not self._setting:
            self._timer.cancel()
            self._timer = None
        self._emit()

    def _start_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = asyncio.create_task(self._run_out(self._cutoff_ms))
        self._emit()

    async def _run_out(self, cutoff_ms: int) -> None:
        await asyncio.sleep(cutoff_ms / 1000)
        self._timer = None
        self._emit()

    def _emit(self) -> None:
        power = self._setting if self._timer or not self._cutoff_ms else 0.0
        if power != self.power:
            self.power = power
            self._on_change(power)
