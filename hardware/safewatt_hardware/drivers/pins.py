"""Output pins: through `machine` on MicroPython, and `linux_pins` on Linux."""

import sys

from safewatt_hardware.transmitter import TransmitterError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence


class Pins:
    """The pins of one transmitter. The libraries under it raise errors of every kind."""

    def __init__(self, starts: "list[tuple[int, bool]]", on_if_high: "Sequence[int]" = ()) -> None:
        """Claim each pin in turn, high or low from its first instant as an output.

        Those `on_if_high` must not be pins that the controller itself pulls high.
        """
        self._writers: dict[int, Callable[[bool], object]] = {}
        self._closers: list[Callable[[], object]] = []
        for number, is_high in starts:
            try:
                self._claim(number, is_high, number in on_if_high)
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

    def _claim(self, number: int, is_high: bool, must_rest_low: bool) -> None:
        if sys.implementation.name == "micropython":
            from machine import Pin

            self._writers[number] = Pin(number, Pin.OUT, value=int(is_high)).value
        else:
            from safewatt_hardware.drivers.linux_pins import claim

            self._writers[number], close = claim(number, is_high, must_rest_low)
            self._closers.append(close)


def _failure(number: int, error: Exception) -> TransmitterError:
    cause = " ".join(str(error).split()) or type(error).__name__
    return TransmitterError(f"cannot drive pin {number}: {cause}")
