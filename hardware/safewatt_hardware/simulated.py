"""A transmitter that exists only as a number, and takes time to obey."""

import asyncio

from safewatt_hardware.transmitter import FULL, Transmitter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence


class SimulatedTransmitter(Transmitter):
    """Obeys commands in order, each after `delay_ms()`, and tells `on_change` its new power.

    `steps` are the fractions of full power that it can emit; with none, it can emit any. With a
    `cutoff_ms` it emits only for that long after each refresh, as behind a retriggerable timer.
    """

    def __init__(
        self,
        on_change: "Callable[[float], None]",
        delay_ms: "Callable[[], float]",
        steps: "Sequence[float]" = (),
        cutoff_ms: int = 0,
    ) -> None:
        self.power = 0.0
        self._on_change = on_change
        self._delay_ms = delay_ms
        self._steps = steps
        self._cutoff_ms = cutoff_ms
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
        if self._timer:
            self._timer.cancel()
        self._timer = asyncio.create_task(self._run_out())
        self._emit()

    def cut_power(self) -> None:
        """Go off, and forget every command."""
        for task in (self._worker, self._timer):
            if task:
                task.cancel()
        self._queue, self._setting, self._timer = [], 0.0, None
        self._emit()

    async def _obey(self) -> None:
        while self._queue:
            await asyncio.sleep(self._delay_ms() / 1000)
            level, obeyed = self._queue.pop(0)
            most = level / FULL
            self._setting = max(s for s in self._steps if s <= most) if self._steps else most
            self._emit()
            obeyed.set()

    async def _run_out(self) -> None:
        await asyncio.sleep(self._cutoff_ms / 1000)
        self._timer = None
        self._emit()

    def _emit(self) -> None:
        power = self._setting if self._timer or not self._cutoff_ms else 0.0
        if power != self.power:
            self.power = power
            self._on_change(power)
