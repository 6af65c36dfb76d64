"""One output pin on Linux. gpiozero knows the board, and lgpio can claim a pin at its level."""

import contextlib
import tempfile
from collections.abc import Callable

from gpiozero import Device, OutputDevice

# These set a pin's level as they make it an output. Of the rest, gpiozero writes it afterwards.
_CLAIM_AT_LEVEL = ("RPiGPIOFactory", "MockFactory")


def claim(
    number: int, is_high: bool, must_rest_low: bool
) -> tuple[Callable[[bool], object], Callable[[], object]]:
    """Return how to write the pin, and how to let go of it."""
    if Device.pin_factory is None:
        # lgpio makes a pipe in the working directory, which under a service may be /.
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            Device.ensure_pin_factory()
    factory = Device.pin_factory
    if must_rest_low and any(pin.pull == "up" for _, pin in factory.board_info.find_pin(number)):
        raise ValueError("this board pulls it high, so it would fail on; use another pin")
    kind = type(factory).__name__
    if kind == "LGPIOFactory":
        return _claim_through_lgpio(factory.chip, number, is_high)
    if is_high and kind not in _CLAIM_AT_LEVEL:
        raise ValueError(f"{kind} would first drive it low, which means on; install lgpio")
    device = OutputDevice(number, initial_value=is_high)
    return lambda is_high: device.on() if is_high else device.off(), device.close


def _claim_through_lgpio(
    chip: int, number: int, is_high: bool
) -> tuple[Callable[[bool], object], Callable[[], object]]:
    import lgpio

    handle = lgpio.gpiochip_open(chip)
    try:
        lgpio.gpio_claim_output(handle, number, int(is_high))
    except Exception:
        lgpio.gpiochip_close(handle)
        raise

    def close() -> None:
        lgpio.gpio_claim_input(handle, number, lgpio.SET_PULL_NONE)  # its resistor takes over
        lgpio.gpiochip_close(handle)

    return lambda is_high: lgpio.gpio_write(handle, number, int(is_high)), close
