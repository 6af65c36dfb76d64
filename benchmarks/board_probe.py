"""Run on MicroPython in place of main.py: the agent, and the heap and time that it takes."""

import asyncio
import gc
import time

from safewatt_agent.board.main import run


async def watch():
    longest_us = most_bytes = count = 0
    while True:
        started = time.ticks_us()
        await asyncio.sleep_ms(10)
        waited_us = time.ticks_diff(time.ticks_us(), started) - 10000
        if gc.mem_alloc() > most_bytes:
            gc.collect()
        longest_us, most_bytes = max(longest_us, waited_us), max(most_bytes, gc.mem_alloc())
        count += 1
        if count % 100 == 0:
            gc.collect()
            print("probe", longest_us, most_bytes, gc.mem_alloc())


asyncio.create_task(watch())  # noqa: RUF006 (MicroPython keeps its tasks)
run(".")
