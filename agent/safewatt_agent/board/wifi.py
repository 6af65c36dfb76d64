"""Keeps a board on its Wi-Fi network."""

import asyncio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from network import WLAN

_CHECK_MS = 500
_CHECKS_PER_ATTEMPT = 40


async def keep_connected(ssid: str, password: str, report: "Callable[[str], None]" = print) -> None:
    """Join the network, and again whenever it is lost. Report each outage once."""
    import network

    station = network.WLAN(network.STA_IF)
    is_reported = False
    while True:
        if station.isconnected() or await _join(station, ssid, password):
            is_reported = False
        elif not is_reported:
            is_reported = True
            report(f"cannot join the Wi-Fi network '{ssid}'; check its name and password")
        await asyncio.sleep_ms(_CHECK_MS)


async def _join(station: "WLAN", ssid: str, password: str) -> bool:
    try:
        station.active(True)
        station.config(pm=station.PM_NONE)  # a dozing radio holds up answers to neighbours
        station.disconnect()  # an ESP32 refuses to connect while it is still trying
        station.connect(ssid, password)
    except OSError:
        return False
    for _ in range(_CHECKS_PER_ATTEMPT):
        await asyncio.sleep_ms(_CHECK_MS)
        if station.isconnected():
            return True
    return False
