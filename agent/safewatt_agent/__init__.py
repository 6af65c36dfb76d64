"""The firmware of a charger's controller.

All of it runs on MicroPython as well as CPython, except the ports in `cpython.py`. That is why it
has no dataclasses or enums, and imports types under a local TYPE_CHECKING.
"""
