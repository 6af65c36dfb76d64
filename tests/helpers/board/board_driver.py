"""Runs on MicroPython: drives a URL through some levels, and prints every write to a pin."""

import asyncio
import json
import sys


class Pin:
    OUT = 1

    def __init__(self, number, mode, *, value):
        assert mode == Pin.OUT
        self.number = number
        self.value(value)

    def value(self, is_high):
        tell("pin", self.number, bool(is_high))


class Machine:
    Pin = Pin


def tell(*event):
    """Wait until the test has taken this in, so that its model is never behind."""
    print(json.dumps(event))
    sys.stdin.readline()


async def main(url, levels, patience_ms):
    sys.modules["machine"] = Machine
    from safewatt_hardware import drivers
    from safewatt_hardware.transmitter import TransmitterError

    tell("steps", list(drivers.describe(url).steps))
    if hasattr(drivers, "link"):
        drivers.link._NETWORK_DELAY_MS = patience_ms
    transmitter = drivers.open_transmitter(url)
    try:
        await transmitter.switch_off()
        for level in [0] + levels:  # noqa: RUF005
            await transmitter.set_level(level)
            await transmitter.verify()
            tell("level", level)
    except TransmitterError as error:
        tell("error", str(error))
    await transmitter.close()
    tell("modules", [name for name in sys.modules if name.startswith("safewatt")])


asyncio.run(main(sys.argv[1], json.loads(sys.argv[2]), int(sys.argv[3])))
