"""hmc472://: six lines and no latch. A line that is low attenuates."""

from safewatt_hardware.drivers.attenuator import Attenuator, Ladder, attenuator_spec
from safewatt_hardware.drivers.switch import Switch, Wiring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_hardware.drivers.spec import DriverSpec
    from safewatt_hardware.drivers.url import DriverUrl


def describe(url: "DriverUrl") -> "DriverSpec":
    wiring = Wiring(url)
    lines = url.pins("lines", 6, "the pins wired to V1 (16 dB) through V6 (0.5 dB)")
    ladder = Ladder(url, 500, 63)
    return attenuator_spec(
        lambda: ParallelAttenuator(Switch(wiring, lines), ladder, lines), wiring, ladder, ["hmc472"]
    )


class ParallelAttenuator(Attenuator):
    def __init__(self, switch: Switch, ladder: Ladder, lines: "list[int]") -> None:
        super().__init__(switch, ladder)
        self._line_by_bit = lines[::-1]

    async def write(self, code: int) -> None:
        # The lines change one by one, so add the new sections before releasing the old ones.
        for is_attenuating in (True, False):
            for bit, line in enumerate(self._line_by_bit):
                if bool(code >> bit & 1) == is_attenuating:
                    self._switch.pins.write(line, not is_attenuating)
