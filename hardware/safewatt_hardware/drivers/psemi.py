"""pe4302://, pe4312:// and pe43711://: pSemi's attenuators, a shift register behind a latch."""

from safewatt_hardware.drivers.attenuator import Attenuator, Ladder, attenuator_spec
from safewatt_hardware.drivers.switch import Switch, Wiring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from safewatt_hardware.drivers.spec import DriverSpec
    from safewatt_hardware.drivers.url import DriverUrl

# The wrong order turns 16 dB into 0.5 dB.
_SIX_BITS_HIGHEST_FIRST = (5, 4, 3, 2, 1, 0)
_EIGHT_BITS_LOWEST_FIRST = (0, 1, 2, 3, 4, 5, 6, 7)
_PE4302_ERROR = (150, 5000)  # 0.15 dB and 5% of the setting, up to 2.2 GHz


def describe(url: "DriverUrl") -> "DriverSpec":
    wiring = Wiring(url)
    pins = (
        url.pin("latch", "the pin wired to LE"),
        url.pin("clock", "the pin wired to CLK"),
        url.pin("data", "the pin wired to the serial input"),
    )
    bit_order: Sequence[int]
    if url.scheme == "pe43711":
        ladder, bit_order = Ladder(url, 250, 127), _EIGHT_BITS_LOWEST_FIRST
    else:
        stated_error = _PE4302_ERROR if url.scheme == "pe4302" else None
        ladder, bit_order = Ladder(url, 500, 63, stated_error), _SIX_BITS_HIGHEST_FIRST
    return attenuator_spec(
        lambda: SerialAttenuator(Switch(wiring, pins), ladder, pins, bit_order),
        wiring,
        ladder,
        ["psemi"],
    )


class SerialAttenuator(Attenuator):
    """Three plain outputs, not SPI, whose select line idles high and so leaves the latch open."""

    def __init__(
        self,
        switch: Switch,
        ladder: Ladder,
        pins: "tuple[int, int, int]",
        bit_order: "Sequence[int]",
    ) -> None:
        super().__init__(switch, ladder)
        self._latch, self._clock, self._data = pins
        self._bit_order = bit_order

    async def write(self, code: int) -> None:
        # The part needs 30 ns between edges, far less than any call from Python takes.
        drive = self._switch.pins.write
        drive(self._latch, False)  # while it is high, every passing word reaches the RF path
        for bit in self._bit_order:
            drive(self._clock, False)
            drive(self._data, bool(code >> bit & 1))
            drive(self._clock, True)
        drive(self._clock, False)
        drive(self._latch, True)
        drive(self._latch, False)
