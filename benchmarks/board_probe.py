"""Run on MicroPython in place of main.py: the agent, and the most that it takes of heap and time."""

import asyncio
import gc
import time

from safewatt_agent.board.main import run


async def watch():
    longest_us = most_bytes = 0
    while True:
        started = time.ticks_us()
        await asyncio.sleep_ms(10)
        waited_us = time.ticks_diff(time.ticks_us(), started) - 10000
        if gc.mem_alloc() > most_bytes:
            gc.collect()
        if waited_us > longest_us or gc.mem_alloc() > most_bytes:
            longest_us, most_bytes = max(longest_us, waited_us), max(most_bytes, gc.mem_alloc())
            print("waited_us", longest_us, "live_bytes", most_bytes)


asyncio.create_task(watch())  # noqa: RUF006 (MicroPython keeps its tasks)
run(".")
