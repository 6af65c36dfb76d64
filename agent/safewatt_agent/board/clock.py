"""The clock of a board, whose ticks wrap every 12 days."""

import asyncio
import time

from safewatt_agent.ports import Clock

_LONGEST_SLEEP_MS = 3600000


class TickClock(Clock):
    """The time since this clock was made. It must be read, or waited on, every six days."""

    def __init__(self) -> None:
        self._ticks = time.ticks_ms()
        self._now_ms = 0

    def now_ms(self) -> int:
        ticks = time.ticks_ms()
        self._now_ms += time.ticks_diff(ticks, self._ticks)
        self._ticks = ticks
        return self._now_ms

    async def wait(self, event: asyncio.Event, timeout_ms: int) -> None:
        if timeout_ms <= 0:  # the shell's way to yield between slices of work, so it needs no task
            await asyncio.sleep_ms(0)
            event.set()
            return
        timer = asyncio.create_task(self._set_later(event, timeout_ms))
        try:
            await event.wait()
        finally:
            timer.cancel()

    async def _set_later(self, event: asyncio.Event, delay_ms: int) -> None:
        due_ms = self.now_ms() + delay_ms
        while delay_ms > 0:
            await asyncio.sleep_ms(min(delay_ms, _LONGEST_SLEEP_MS))
            delay_ms = due_ms - self.now_ms()
        event.set()
