"""sim://, a transmitter that only holds a number, for trying a deployment with no hardware."""

from safewatt_hardware.drivers.spec import DriverSpec, board_modules
from safewatt_hardware.transmitter import Transmitter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_hardware.drivers.url import DriverUrl


def describe(url: "DriverUrl") -> DriverSpec:
    return DriverSpec(NumberTransmitter, overrun_ms=0, modules=board_modules("sim"))


class NumberTransmitter(Transmitter):
    has_adjustable_cutoff = True

    def __init__(self) -> None:
        self.level = 0

    def set_cutoff(self, longest_ms: int) -> int:
        return longest_ms

    async def switch_off(self) -> None:
        self.level = 0

    async def set_level(self, level: int) -> None:
        self.level = level

    async def refresh(self) -> None:
        pass
