"""Run on MicroPython in place of main.py: the agent, and the longest that its loop kept waiting."""

import asyncio
import time

from safewatt_agent.board.main import run


async def watch_the_loop():
    longest_us = 0
    while True:
        started = time.ticks_us()
        await asyncio.sleep_ms(1)
        waited_us = time.ticks_diff(time.ticks_us(), started) - 1000
        if waited_us > longest_us:
            longest_us = waited_us
            print("waited_us", waited_us)


asyncio.create_task(watch_the_loop())  # noqa: RUF006 (MicroPython keeps its tasks)
run(".")
