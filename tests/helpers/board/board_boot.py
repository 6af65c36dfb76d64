"""Runs on MicroPython in a bundle's folder: its main.py, on a board with one fault.

What the board does to its pins, and its reset, are printed among its own lines.
"""

import asyncio  # noqa: F401 (before the time that it uses is replaced)
import sys
import time

fault = sys.argv[1]
hoard = []


class Pin:
    OUT = 1

    def __init__(self, number, mode, value):
        self._number = number
        self.value(value)

    def value(self, level):
        print("pin", self._number, int(level))


class Wlan:
    PM_NONE = 0

    def __init__(self, interface):
        print("wifi")
        if fault == "no_radio":
            raise RuntimeError("Wifi Unknown Error 0x0101")
        if fault == "no_room_for_radio":
            raise MemoryError

    def active(self, is_active):
        pass

    def isconnected(self):
        if fault == "radio_dies" and not hoard:
            hoard.append(None)
            raise RuntimeError("Wifi Internal Error")
        if fault == "leak":
            fill_heap()
        return True


def fill_heap():
    chain = None
    hoard.append(None)
    if len(hoard) == 3:  # by when the agent is running
        while True:
            chain = hoard[0] = (chain, bytes(40))


class Time:
    ticks_ms, ticks_diff = time.ticks_ms, time.ticks_diff
    sleep = staticmethod(lambda _: None)


def reset():
    print("reset")
    sys.exit()


sys.modules["time"] = Time
sys.modules["machine"] = type("", (), {"Pin": Pin, "reset": reset, "soft_reset": reset})
sys.modules["network"] = type("", (), {"WLAN": Wlan, "STA_IF": 0})
with open("main.py") as file:
    exec(file.read())
