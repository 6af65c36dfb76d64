"""Keeps a board on its Wi-Fi network."""

import asyncio

from safewatt_agent.board.main import BootError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_CHECK_MS = 500
_CHECKS_PER_ATTEMPT = 40


class Wifi:
    def __init__(self, ssid: str, password: str) -> None:
        """Start the radio, which takes tens of kilobytes."""
        self.has_joined = asyncio.Event()
        self._ssid = ssid
        self._password = password
        try:
            import network

            self._station = network.WLAN(network.STA_IF)
            self._station.active(True)
        except Exception as error:
            raise BootError(f"Wi-Fi does not start: {str(error) or 'out of memory'}") from None

    async def keep_connected(self, report: "Callable[[str], None]" = print) -> None:
        """Join the network, and again whenever it is lost. Report each outage once."""
        is_reported = False
        while True:
            if await self.join():
                is_reported = False
                self.has_joined.set()
            elif not is_reported:
                is_reported = True
                report(f"cannot join the Wi-Fi network '{self._ssid}'; check its name and password")
            await asyncio.sleep_ms(_CHECK_MS)

    async def join(self) -> bool:
        station = self._station
        if station.isconnected():
            return True
        try:
            station.config(pm=station.PM_NONE)  # a dozing radio holds up answers to neighbours
            station.disconnect()  # an ESP32 refuses to connect while it is still trying
            station.connect(self._ssid, self._password)
        except OSError:
            return False
        for _ in range(_CHECKS_PER_ATTEMPT):
            await asyncio.sleep_ms(_CHECK_MS)
            if station.isconnected():
                return True
        return False
