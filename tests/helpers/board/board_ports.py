"""Runs on MicroPython: one scene for the clock, the Wi-Fi or the watchdog, on a fake board.

Time is a count that wraps as a board's does, starts just under the wrap, and passes only in sleep.
"""

import asyncio
import json
import sys

PERIOD = 1 << 30
log = []


class Time:
    elapsed_ms = 0

    @staticmethod
    def ticks_ms():
        return (PERIOD - 100 + Time.elapsed_ms) % PERIOD

    @staticmethod
    def ticks_diff(later, earlier):
        return (later - earlier + PERIOD // 2) % PERIOD - PERIOD // 2


async def sleep_ms(delay_ms, yield_ms=asyncio.sleep_ms):
    assert delay_ms < PERIOD // 2
    await yield_ms(0)
    Time.elapsed_ms += delay_ms


async def run_for(duration_ms, coroutine):
    task = asyncio.create_task(coroutine)
    while Time.elapsed_ms < duration_ms and not task.done():
        await asyncio.sleep(0)
    task.cancel()


class Wdt:
    def __init__(self, timeout):
        log.append(timeout)

    def feed(self):
        log.append(Time.elapsed_ms)


class Wlan:
    """The access point is away for the second and third minutes, and for the fifth."""

    PM_NONE = 0

    def __init__(self, interface):
        self.is_active = self.is_trying = self.is_joined = False

    def active(self, is_active):
        self.is_active = is_active

    def config(self, pm):
        pass

    def disconnect(self):
        self.is_trying = False

    def connect(self, ssid, password):
        if self.is_trying or not self.is_active or Time.elapsed_ms == 0:
            raise OSError("Wifi Internal Error")
        self.is_trying = True
        self.is_joined = self.is_in_reach() and (ssid, password) == ("lab", "secret")
        if self.is_joined:
            log.append(Time.elapsed_ms // 60000)

    def isconnected(self):
        self.is_joined = self.is_joined and self.is_in_reach()
        return self.is_joined

    def is_in_reach(self):
        return Time.elapsed_ms // 60000 not in (1, 2, 4)


async def clock():
    from safewatt_agent.board.clock import TickClock

    clock = TickClock()
    for timeout_ms in (0, 99, 2, 3 * PERIOD):
        event = asyncio.Event()
        await clock.wait(event, timeout_ms)
        log.append([event.is_set(), clock.now_ms()])


async def early_wake():
    from safewatt_agent.board.clock import TickClock

    event = asyncio.Event()
    event.set()
    await TickClock().wait(event, 1000)
    event.clear()
    for _ in range(5):
        await asyncio.sleep(0)
    log.extend([event.is_set(), Time.elapsed_ms])


async def keep_alive():
    from safewatt_agent.board.mqtt import BoardMqtt

    client = BoardMqtt("127.0.0.1", int(sys.argv[2]), "board", report=log.append)
    await run_for(20000, client.run(print))


async def wifi():
    from safewatt_agent.board.wifi import Wifi

    await run_for(360000, Wifi("lab", "secret").keep_connected(log.append))


async def watchdog():
    from safewatt_agent.board.watchdog import keep_fed

    await run_for(20000, keep_fed())


sys.modules["time"] = Time
sys.modules["machine"] = type("", (), {"WDT": Wdt})
sys.modules["network"] = type("", (), {"WLAN": Wlan, "STA_IF": 0})
asyncio.sleep_ms = sleep_ms
asyncio.run(globals()[sys.argv[1]]())
print(json.dumps(log))
