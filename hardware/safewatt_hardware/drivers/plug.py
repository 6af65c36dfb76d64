"""What smart plugs share. Every "on" starts the plug's own timer, which switches it off again.

So a refresh *is* the command to come on. Under a lease or with pulses nothing else sends one, and
`set_level` only makes ready. With neither, `set_level` and `verify` keep a long timer running.
"""

import asyncio

from safewatt_hardware.drivers.http import Client
from safewatt_hardware.drivers.spec import DriverSpec, board_modules
from safewatt_hardware.transmitter import FULL, Transmitter, TransmitterError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from safewatt_hardware.drivers.url import DriverUrl

_TIMER_LATE_MS = 250  # Tasmota looks at its timers between sleeps of up to this
_CRYSTAL_ERROR = 500  # as one part in this many
_PLAIN_CUTOFF_MS = 20000  # four of the agent's checks
_LATEST_REFRESH_MS = 1000  # that the witness allows for
_DELAYS_PER_CALL = 4  # a call makes a dozen requests at most, which are seldom all slow


class _UnwantedError(TransmitterError):
    """An "on" was overtaken by an "off" before it was sent."""


class Options:
    def __init__(self, url: "DriverUrl", channels: range) -> None:
        self.host, self.port = url.address(80)
        self.channel = url.whole("channel", channels[0], channels[-1], channels[0])
        self.password = url.text("password") if url.has("password") else ""
        if not all(" " <= each <= "~" for each in self.password):
            raise url.error("password must be in plain ASCII")
        self.delay_ms = url.whole("delay_ms", 50, 60000, _LATEST_REFRESH_MS)
        self.run_down_ms = url.whole("run_down_ms", 0, 60000, 250)
        self.error_mdb = url.thousandths("error_db", 0, 20, default=0, round_up=True)

    @property
    def overrun_ms(self) -> int:
        """How long the RF may outlast the plug's timer."""
        return _TIMER_LATE_MS + self.run_down_ms


def plug_spec(kind: "Callable[[Options], Plug]", options: Options, module: str) -> DriverSpec:
    endpoint = Client(options.host, options.port).endpoint
    return DriverSpec(
        lambda: kind(options),
        error_mdb=options.error_mdb,
        steps=[0, FULL],
        can_cut_off=options.delay_ms <= _LATEST_REFRESH_MS,
        overrun_ms=options.overrun_ms,
        run_down_ms=options.run_down_ms,
        endpoint=f"{endpoint}, channel {options.channel}",
        modules=board_modules("http", "plug", module),
    )


class Plug(Transmitter):
    """A make of plug fills in the methods from `timer_within` to `is_on`."""

    has_adjustable_cutoff = True

    def __init__(self, options: Options) -> None:
        self.timeout_ms = _DELAYS_PER_CALL * options.delay_ms + options.run_down_ms
        self.client = Client(options.host, options.port)
        self.options = options
        self.timer_ms = 0
        self.set_cutoff(_PLAIN_CUTOFF_MS + options.overrun_ms)
        self._keeps_itself_on = True
        self.is_wanted_on = False
        self._sent_count = 0  # of commands to come on
        self._unsettled_count = 0  # of those that have not been answered, and so may yet run

    def timer_within(self, most_ms: int) -> int:
        """Return the longest time that its timer can be given, up to `most_ms`, or 0."""
        raise NotImplementedError

    async def check_settings(self) -> None:
        """Raise TransmitterError unless it is set to go off, and to stay off."""
        raise NotImplementedError

    async def store_timer(self) -> None:
        """Give it `timer_ms`, if it keeps that as a setting. `check_settings` has just run."""

    async def check_automation(self) -> None:
        """Raise TransmitterError if a schedule or a program of its own could switch it on."""
        raise NotImplementedError

    async def turn(self, is_on: bool, check: "Callable[[], None] | None" = None) -> None:
        """Return once the relay is confirmed off, or on for `timer_ms`. `check` is the client's."""
        raise NotImplementedError

    async def is_on(self) -> bool:
        raise NotImplementedError

    def unsafe(self, setting: str, remedy: str) -> TransmitterError:
        return self.client.error(f"could come on by itself or stay on, since {setting}; {remedy}")

    def set_cutoff(self, longest_ms: int) -> int:
        most_ms = longest_ms - self.options.overrun_ms - longest_ms // _CRYSTAL_ERROR
        self.timer_ms, self._keeps_itself_on = self.timer_within(max(most_ms, 0)), False
        return self.timer_ms

    async def switch_off(self) -> None:
        self._unsettled_count += 1  # an earlier boot may have sent one
        await self._turn_off()
        await self.check_settings()
        await self.check_automation()

    async def set_level(self, level: int) -> None:
        if level < FULL:
            await self._turn_off()
            return
        await self.check_settings()
        await self.store_timer()
        self.is_wanted_on = True
        if self._keeps_itself_on:
            await self.refresh()

    async def refresh(self) -> None:
        def check() -> None:
            if not self.is_wanted_on:
                raise _UnwantedError

        if not self.is_wanted_on:
            return
        if not self.timer_ms:
            raise self.client.error("cannot time so short a cut-off")
        self._sent_count += 1
        self._unsettled_count += 1
        try:
            await asyncio.wait_for(self.turn(True, check), self.options.delay_ms / 1000)
        except _UnwantedError:
            pass
        except asyncio.TimeoutError:
            raise self.client.error(f"did not come on in {self.options.delay_ms} ms") from None
        self._unsettled_count = max(self._unsettled_count - 1, 0)

    async def verify(self) -> None:
        was_wanted_on, sent_count = self.is_wanted_on, self._sent_count
        if await self.is_on() and not was_wanted_on and sent_count == self._sent_count:
            raise self.client.error("was switched on by something else")
        await self.check_settings()
        if self._keeps_itself_on:
            await self.refresh()

    async def _turn_off(self) -> None:
        self.is_wanted_on, is_in_doubt = False, self._unsettled_count > 0
        await self.turn(False)
        if is_in_doubt:
            await asyncio.sleep(self.options.delay_ms / 1000)
            await self.turn(False)
            self._unsettled_count = 0
        await asyncio.sleep(self.options.run_down_ms / 1000)
