"""Resets a board whose event loop has stopped turning."""

import asyncio

_TIMEOUT_MS = 8000  # the RP2040 takes at most 8388, and a TLS handshake can block for seconds
_FEED_MS = 500
_GRACE_MS = 5000  # after a reset, for mpremote to break in


async def keep_fed() -> None:
    """Start the watchdog, which nothing can stop: once this ends, the board resets."""
    from machine import WDT

    await asyncio.sleep_ms(_GRACE_MS)
    watchdog = WDT(timeout=_TIMEOUT_MS)
    while True:
        watchdog.feed()
        await asyncio.sleep_ms(_FEED_MS)
