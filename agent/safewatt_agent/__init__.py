"""The firmware of a charger's controller.

All of it runs on MicroPython as well as CPython, except `cpython/` and `board/`. That is why it
has no dataclasses or enums, and imports types under a local TYPE_CHECKING.
"""

RELEASE = "0.2.0"
