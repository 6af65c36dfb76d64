"""Output pins: through `machine` on MicroPython, and gpiozero on Linux."""

import sys

from safewatt_hardware.transmitter import TransmitterError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class Pins:
    """The pins of one transmitter. The libraries under it raise errors of every kind."""

    def __init__(self, starts: "list[tuple[int, bool]]") -> None:
        """Claim each pin in turn, high or low from its first instant as an output."""
        self._writers: dict[int, Callable[[bool], object]] = {}
        self._closers: list[Callable[[], object]] = []
        for number, is_high in starts:
            try:
                self._claim(number, is_high)
            except Exception as error:
                self.close()
                raise _failure(number, error) from None

    def write(self, number: int, is_high: bool) -> None:
        try:
            self._writers[number](is_high)
        except Exception as error:
            raise _failure(number, error) from None

    def close(self) -> None:
        while self._closers:
            self._closers.pop()()

    def _claim(self, number: int, is_high: bool) -> None:
        if sys.implementation.name == "micropython":
            from machine import Pin

            self._writers[number] = Pin(number, Pin.OUT, value=int(is_high)).value
        else:
            from gpiozero import OutputDevice

            device = OutputDevice(number, initial_value=is_high)
            self._writers[number] = lambda is_high: device.on() if is_high else device.off()
            self._closers.append(device.close)


def _failure(number: int, error: Exception) -> TransmitterError:
    cause = " ".join(str(error).split()) or type(error).__name__
    return TransmitterError(f"cannot drive pin {number}: {cause}")
