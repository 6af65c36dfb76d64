"""Turns the guard's level into the duty cycle of a transmitter that is only on or off.

*Earn, then spend.* Credit is time on. It is earned at the level, and never stands above a little
more than one period of the present level, so a lower level takes credit away at once. A pulse is
paid for beforehand, at the longest that the hardware's own timer could let it run. Once it is seen
to have ended, what it did not use is given back.

So the time on in any window is at most what was earned in it, plus the credit at its start. The
levels are safe together at every instant, which bounds the mean: docs/internals/safety.md.
"""

import asyncio

from safewatt_hardware.transmitter import FULL, Transmitter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable

    from safewatt_agent.config import Pulses
    from safewatt_agent.guard.rules import Guard
    from safewatt_agent.ports import Ports
    from safewatt_agent.shell import Work

    Attempt = Callable[[Callable[[], Work], int], Awaitable[bool]]

# In periods of earning. The price is over 1, so that the hardware's timer is as a rule only a
# backstop, and the rest absorbs a slow command. The site's CARRIED_PERIODS must cover the credit.
_PRICE, _USUAL_CREDIT, _MOST_CREDIT = 1.1, 1.125, 1.15
_FASTEST_CLOCK = 1.04
_SHORTEST_PULSE_MS = 20
_REFRESHES_PER_CUTOFF = 3
_WAKING_MS = 15  # a wait ends late, and the last refresh must not


class Pulser(Transmitter):
    """Stands between the shell and the hardware. `attempt` and `review` are the shell's."""

    def __init__(
        self,
        pulses: "Pulses",
        guard: "Guard",
        ports: "Ports",
        attempt: "Attempt",
        review: "Callable[[], None]",
    ) -> None:
        hardware, clock = ports.transmitter, ports.clock
        self.level = 0
        self.on_level: Callable[[], None] | None = None
        self.timeout_ms = 4 * hardware.timeout_ms  # a pulse's three commands may be ahead
        self._pulses = pulses
        self._guard = guard
        self._hardware = hardware
        self._clock = clock
        self._attempt = attempt
        self._review = review
        self._credit_ms = 0.0
        self._earned_until_ms = clock.now_ms()
        self._has_fallen = False  # the level, since the present pulse was begun
        self._ending_ms = 0  # how long the last pulse took to end
        self._lit_ms = self._lit_from_ms = self._lit_until_ms = 0
        self._alarm = asyncio.Event()
        self._hardware_lock = asyncio.Lock()

    async def switch_off(self) -> None:
        self._take(0)
        async with self._hardware_lock:
            await self._hardware.switch_off()

    async def set_level(self, level: int) -> None:
        if self._take(level):
            # A pulse that ends in failure has told the guard so by now.
            async with self._hardware_lock:
                pass

    async def verify(self) -> None:
        if not self._hardware_lock.locked():
            async with self._hardware_lock:
                await self._hardware.verify()

    def lit_ms(self, now_ms: int) -> int:
        """Return how long the transmitter has been on in this boot."""
        return self._lit_ms + min(now_ms, self._lit_until_ms) - self._lit_from_ms

    async def run(self) -> None:
        """Give a pulse in each period, as soon after its start as the credit allows."""
        clock, period_ms = self._clock, self._pulses.period_ms
        due_ms = clock.now_ms() + (self._pulses.phase_ms - clock.shared_ms()) % period_ms
        while True:
            await self._wait_until(due_ms)
            if clock.now_ms() < due_ms:
                continue
            if self.level and self._earn() < self._price_ms:
                lacking_ms = min((self._price_ms - self._credit_ms) / self._rate, period_ms // 2)
                await self._wait_until(clock.now_ms() + int(lacking_ms) + 1)
            due_ms += ((clock.now_ms() - due_ms) // period_ms + 1) * period_ms
            async with self._hardware_lock:
                if self.level and not await self._pulse(due_ms):
                    self._take(0)
                    self._guard.distrust_hardware()
                    self._review()

    async def _wait_until(self, at_ms: int) -> None:
        """Wait until then, or until the level falls."""
        self._alarm.clear()
        await self._clock.wait(self._alarm, max(at_ms - self._clock.now_ms(), 0))

    # Credit.

    @property
    def _rate(self) -> float:
        return self.level / FULL

    @property
    def _price_ms(self) -> float:
        return _PRICE * self._rate * self._pulses.period_ms

    @property
    def _most_credit_ms(self) -> float:
        return _MOST_CREDIT * self._rate * self._pulses.period_ms

    def _earn(self) -> float:
        now_ms = self._clock.now_ms()
        earned_ms = self._rate * (now_ms - self._earned_until_ms)
        self._credit_ms = min(self._credit_ms + earned_ms, self._most_credit_ms)
        self._earned_until_ms = now_ms
        return self._credit_ms

    def _take(self, level: int) -> bool:
        """Take a new level, and tell whether it is lower."""
        self._earn()
        is_lower, is_new = level < self.level, level != self.level
        self.level = level
        self._earn()
        if is_lower:
            self._has_fallen = True
            self._alarm.set()
        if is_new and self.on_level:
            self.on_level()
        return is_lower

    # One pulse.

    async def _pulse(self, next_ms: int) -> bool:
        """Give one, if it can be paid for and timed. Tell whether the hardware obeyed."""
        hardware, clock, price_ms = self._hardware, self._clock, self._price_ms
        longest_ms = int(price_ms / _FASTEST_CLOCK)
        timed_ms = self._set_cutoff(longest_ms)
        if self._earn() < price_ms or min(timed_ms, self._spare_ms(next_ms)) < _SHORTEST_PULSE_MS:
            self._ending_ms //= 2  # or one slow command could bar all later pulses
            return True
        self._has_fallen, began_ms = False, clock.now_ms()
        if not await self._obeys(lambda: hardware.set_level(FULL)):
            return False
        if hardware.has_adjustable_cutoff:  # it is still off, whereas a fixed timer may be running
            began_ms = clock.now_ms()
        ends_ms = min(clock.now_ms() + self._spare_ms(next_ms), began_ms + timed_ms)
        self._credit_ms -= price_ms
        if not await self._keep_on(ends_ms, began_ms + longest_ms - self._pulses.cutoff_ms):
            return False
        self._lit_until_ms = min(self._lit_until_ms, ending_ms := clock.now_ms())
        if not await self._obeys(lambda: hardware.set_level(0)):
            return False
        now_ms = clock.now_ms()
        self._ending_ms = now_ms - ending_ms
        # It pays for a late start too, since credit that waits is credit held for too long.
        self._credit_ms = max(self._earn() + price_ms - (now_ms - began_ms), 0)
        return True

    async def _obeys(self, call: "Callable[[], Work]") -> bool:
        return await self._attempt(call, self._hardware.timeout_ms)

    def _set_cutoff(self, longest_ms: int) -> int:
        """Return how long a pulse can run that must be gone in `longest_ms`, whatever fails."""
        if self._hardware.has_adjustable_cutoff:
            return self._hardware.set_cutoff(longest_ms)
        return longest_ms if self._pulses.cutoff_ms + _WAKING_MS < longest_ms else 0

    def _spare_ms(self, next_ms: int) -> int:
        """Return how long to be on from now, for the credit to be as usual at `next_ms`."""
        early_ms = next_ms - self._clock.now_ms() - _USUAL_CREDIT * self._pulses.period_ms
        return int(self._earn() + self._rate * early_ms) - self._ending_ms

    async def _keep_on(self, ends_ms: int, last_refresh_ms: int) -> bool:
        """Start an adjustable timer once, and a fixed one again and again until its last time."""
        hardware, clock = self._hardware, self._clock
        is_once, step_ms = hardware.has_adjustable_cutoff, self._pulses.cutoff_ms
        self._lit_ms = self.lit_ms(clock.now_ms())
        self._lit_from_ms = self._lit_until_ms = 0

        async def refresh() -> None:
            # Nothing may wait between these checks and the hardware.
            now_ms = clock.now_ms()
            is_in_time = now_ms <= (ends_ms if is_once else last_refresh_ms)
            if is_in_time and not self._has_fallen and self._guard.may_refresh(now_ms):
                await hardware.refresh()
                if not self._lit_until_ms:
                    self._lit_from_ms = clock.now_ms()
                    self._lit_until_ms = max(ends_ms, self._lit_from_ms)

        while not self._has_fallen and clock.now_ms() < ends_ms:
            if not await self._obeys(refresh):
                return False
            left_ms = 0 if is_once else last_refresh_ms - _WAKING_MS - clock.now_ms()
            wake_ms = clock.now_ms() + min(left_ms, step_ms // _REFRESHES_PER_CUTOFF + 1)
            if not self._has_fallen:
                await self._wait_until(min(wake_ms, ends_ms) if left_ms > 0 else ends_ms)
            if left_ms <= 0:
                break
        return True
