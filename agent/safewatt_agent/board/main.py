"""Booting a board. Whatever goes wrong ends with the output off, one line, and a restart.

The order is that of need: the transmitter, then the Wi-Fi stack, which an ESP32 cannot allocate
once the heap has grown, and only then the agent. So this imports little.
"""

import asyncio
import gc
import io
import json
import os
import sys
import time

from safewatt_agent import RELEASE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from safewatt_agent.board.wifi import Wifi
    from safewatt_hardware.transmitter import Transmitter

_LOADING_GARBAGE_BYTES = 2048  # what stays for good is then packed closely
_OFF_TRIES = 3
_RESTART_AFTER_S = 5  # in which mpremote can break in


class BootError(Exception):
    """A cause that needs no place in the code to explain it."""


class _Boot:
    def __init__(self, folder: str, driver: str) -> None:
        self._folder = folder
        self._driver = driver
        self._transmitter: Transmitter | None = None
        self._wifi: Wifi | None = None

    def serve(self, is_guard_only: bool, release: str) -> None:
        gc.threshold(_LOADING_GARBAGE_BYTES)
        transmitter = self._open_transmitter()
        unload("safewatt_hardware.drivers")  # of which the transmitter keeps what it uses
        if "wifi.json" in os.listdir(self._folder):  # or else it is wired, or boot.py sees to it
            from safewatt_agent.board.wifi import Wifi

            self._wifi = Wifi(*self._read("wifi.json", "ssid", "password"))
        if release != RELEASE:
            raise BootError(f"the firmware is of release {RELEASE}, but this bundle of {release}")
        # asyncio loads each of these on first use. Switching off needs them, even in a full heap.
        _ = asyncio.wait_for_ms, asyncio.wait_for, asyncio.open_connection
        from safewatt_agent.board.serving import serve

        asyncio.run(serve(self._folder, is_guard_only, transmitter, self._wifi))

    async def switch_off(self) -> bool:
        transmitter, wifi = self._transmitter, self._wifi
        if transmitter is None:
            return False
        for _ in range(_OFF_TRIES):
            try:
                await asyncio.wait_for_ms(transmitter.switch_off(), transmitter.timeout_ms)
                return True
            except Exception:
                if wifi:  # an instrument may be out of reach without it
                    await wifi.join()
        return False

    def _open_transmitter(self) -> "Transmitter":
        from safewatt_hardware.drivers import open_transmitter

        try:
            self._driver = self._read("config.json", "driver")[0]
        finally:
            if self._driver:
                self._transmitter = open_transmitter(self._driver)
        if self._transmitter is None:
            raise BootError(f"{self._folder}/config.json: names no driver")
        return self._transmitter

    def _read(self, name: str, *keys: str) -> "list[Any]":
        try:
            with open(f"{self._folder}/{name}") as file:
                fields = json.load(file)
            return [fields[key] for key in keys]
        except (OSError, ValueError, KeyError, TypeError):
            raise BootError(f"{self._folder}/{name}: is missing or damaged") from None


def run(folder: str, is_guard_only: bool = False, release: str = RELEASE, driver: str = "") -> None:
    """Run until Ctrl-C.

    `release` and `driver` are as `flash` knew them. That driver is to switch off with, should the
    folder be unreadable.
    """
    while True:
        boot, failure, is_off = _Boot(folder, driver), Exception(), False
        try:
            boot.serve(is_guard_only, release)
        except Exception as error:
            failure = error
        finally:
            try:
                asyncio.new_event_loop()  # the old one was left without unwinding its tasks
                unload("safewatt_agent.")  # so that even a full heap has room to switch off
                is_off = asyncio.run(boot.switch_off())
            except Exception:  # with no memory even for that
                pass
        cause = _explain(failure)  # only now is there room for it
        print(f"error: {cause}; the transmitter {'is off' if is_off else 'MAY BE ON'}; restarting")
        time.sleep(_RESTART_AFTER_S)
        import machine

        if hasattr(machine, "reset"):  # the unix port has none, and starts again in this process
            machine.reset()


def _explain(error: Exception) -> str:
    if isinstance(error, BootError):
        return str(error)
    cause = "out of memory; safewatt flash --board names a role that fits"
    try:
        if not isinstance(error, MemoryError):
            cause = f"{type(error).__name__}: {' '.join(str(error).split())}"
        text = io.StringIO()
        sys.print_exception(error, text)  # type: ignore[attr-defined,unused-ignore]
        places = [line for line in text.getvalue().split("\n") if line.startswith("  File")]
        place = places[-1].split(", line 1, ")[0]  # as all of a compiled module is
        return f"{cause} ({place.split(', in ')[0].strip()})"
    except (MemoryError, IndexError):
        return cause


def unload(prefix: str) -> None:
    """Let go of modules, so that their code is freed unless something still uses it."""
    for name in list(sys.modules):
        package, _, module = name.rpartition(".")
        if name.startswith(prefix) and not __name__.startswith(name):
            unloaded = sys.modules.pop(name, None)  # None, where the heap ran out in its import
            for part in ("describe", "DriverSpec"):  # which a driver's own code would hold on to
                if hasattr(unloaded, part):
                    delattr(unloaded, part)
            if hasattr(sys.modules.get(package), module):
                delattr(sys.modules[package], module)
    gc.collect()
