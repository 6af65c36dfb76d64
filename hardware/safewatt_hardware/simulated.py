"""A transmitter that exists only as a number, and takes time to obey."""

import asyncio

from safewatt_hardware.transmitter import FULL, Transmitter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence


class SimulatedTransmitter(Transmitter):
    """Obeys commands in order, each after `delay_ms()`, and tells `on_change` its new power.

    `steps` are the fractions of full power that it can emit; with none, it can emit any.
    """

    def __init__(
        self,
        on_change: "Callable[[float], None]",
        delay_ms: "Callable[[], float]",
        steps: "Sequence[float]" = (),
    ) -> None:
        self.power = 0.0
        self._on_change = on_change
        self._delay_ms = delay_ms
        self._steps = steps
        self._queue: list[tuple[int, asyncio.Event]] = []
        self._worker: asyncio.Task[None] | None = None

    async def switch_off(self) -> None:
        await self.set_level(0)

    async def set_level(self, level: int) -> None:
        # The work is a task of its own: like real hardware, it goes on if the caller dies.
        obeyed = asyncio.Event()
        self._queue.append((level, obeyed))
        if len(self._queue) == 1:
            self._worker = asyncio.create_task(self._obey())
        await obeyed.wait()

    async def _obey(self) -> None:
        while self._queue:
            await asyncio.sleep(self._delay_ms() / 1000)
            level, obeyed = self._queue.pop(0)
            self._emit(level / FULL)
            obeyed.set()

    def _emit(self, most: float) -> None:
        power = max(step for step in self._steps if step <= most) if self._steps else most
        if power != self.power:
            self.power = power
            self._on_change(power)
