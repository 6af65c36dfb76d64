"""gpio://, a transmitter that one pin turns on and off. It is also each attenuator's off switch."""

import asyncio
import time

from safewatt_hardware.drivers.pins import Pins
from safewatt_hardware.drivers.spec import DriverSpec, board_modules
from safewatt_hardware.transmitter import FULL, Transmitter, TransmitterError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from safewatt_hardware.drivers.url import DriverUrl

_PULSE_S = 0.001


def describe(url: "DriverUrl") -> DriverSpec:
    wiring = Wiring(url)
    return DriverSpec(
        lambda: Switch(wiring),
        error_mdb=url.thousandths("error_db", 0, 20, default=0, round_up=True),
        steps=[0, FULL],
        can_cut_off=wiring.pulse is not None,
        run_down_ms=wiring.delay_ms,
        modules=board_modules("pins", "switch"),
    )


class Wiring:
    def __init__(self, url: "DriverUrl", default_delay_ms: int = 100) -> None:
        self.enable = url.pin("enable", "the pin of a switch that really turns the output off")
        self.is_on_high = url.choice("active", ("high", "low"), "high") == "high"
        self.pulse = url.pin("pulse", "the cut-off timer's pin") if url.has("pulse") else None
        self.delay_ms = url.whole("delay_ms", 0, 60000, default_delay_ms)
        # A pulse pin that is held high holds some timers on.
        self.on_if_high = [self.enable] * self.is_on_high
        self.on_if_high += [] if self.pulse is None else [self.pulse]


class Switch(Transmitter):
    def __init__(self, wiring: Wiring, other_pins: "Sequence[int]" = ()) -> None:
        """Drive the switch off, and only then the pulse pin and `other_pins` low."""
        low_pins = ([] if wiring.pulse is None else [wiring.pulse]) + list(other_pins)
        starts = [(wiring.enable, not wiring.is_on_high)] + [(pin, False) for pin in low_pins]
        self.pins = Pins(starts, wiring.on_if_high)
        self.timeout_ms = Transmitter.timeout_ms + wiring.delay_ms
        self._wiring = wiring
        self._is_on = False

    def turn(self, is_on: bool) -> None:
        self._is_on = is_on
        self.pins.write(self._wiring.enable, is_on == self._wiring.is_on_high)

    async def switch_off(self) -> None:
        self.turn(False)
        await asyncio.sleep(self._wiring.delay_ms / 1000)  # a relay opens, a supply runs down

    async def set_level(self, level: int) -> None:
        if level >= FULL:
            self.turn(True)
        else:
            await self.switch_off()

    async def refresh(self) -> None:
        pin = self._wiring.pulse
        if pin is None:
            raise TransmitterError("no cut-off timer to refresh: the driver has no pulse pin")
        # No await: a cancelled pulse would leave the pin high, which holds some timers on.
        try:
            self.pins.write(pin, True)
            time.sleep(_PULSE_S)
        finally:
            self.pins.write(pin, False)

    async def verify(self) -> None:
        self.turn(self._is_on)

    async def close(self) -> None:
        self.pins.close()
