"""The firmware of a charger's controller.

Start at `core`, which does no I/O. `shell` joins it to `ports`. `guard/` alone raises a
transmitter, `strategies/` propose levels, and `protocol/` is what goes over MQTT. `pulser`
turns a level into pulses, for a transmitter that is only on or off.

All of it runs on MicroPython as well as CPython, except `cpython/` and `board/`. That is why it
has no dataclasses or enums, and imports types under a local TYPE_CHECKING.
"""

RELEASE = "0.2.0"
