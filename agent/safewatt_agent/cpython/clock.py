"""Clocks for an asyncio event loop."""

import asyncio
import time

from safewatt_agent.ports import Clock


class LoopClock(Clock):
    """The time of the running event loop, since this clock was made."""

    def __init__(self) -> None:
        self._zero_s = self._now_s()

    def now_ms(self) -> int:
        return round((self._now_s() - self._zero_s) * 1000)

    async def wait(self, event: asyncio.Event, timeout_ms: int) -> None:
        await wait_at_most(event, timeout_ms / 1000)

    def _now_s(self) -> float:
        return asyncio.get_running_loop().time()


class LeaseClock(LoopClock):
    """On Linux the loop's time stands still through a suspend, which a lease does not."""

    def shared_ms(self) -> int:
        return round(time.time() * 1000)

    def _now_s(self) -> float:
        is_linux = hasattr(time, "CLOCK_BOOTTIME")
        return time.clock_gettime(time.CLOCK_BOOTTIME) if is_linux else super()._now_s()


async def wait_at_most(event: asyncio.Event, timeout_s: float) -> None:
    timer = asyncio.get_running_loop().call_later(timeout_s, event.set)
    try:
        await event.wait()
    finally:
        timer.cancel()
