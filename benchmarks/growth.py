"""What ten times the chargers cost, at SCAPE's density. Its arguments are the smaller SIZEs.

Each figure comes from a fresh process. Its time leaves out the loading of libraries and of the
site. Its memory is the peak of the whole process, and also what that adds to the libraries.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

from costs import memory_kb

import safewatt
from safewatt_model.site.generate import random_site

COMMANDS = {"check": "check", "plan": "plan", "sim": "simulate"}
REPEATS = {"check": 5, "plan": 3, "sim": 2}  # the least of these counts


def cost(command: str, path: Path) -> dict[str, float]:
    function, libraries_kb = getattr(safewatt, COMMANDS[command]), memory_kb("VmRSS")
    site = safewatt.load_site(path)
    started_s = time.process_time()
    result = function(site)
    cpu_s = time.process_time() - started_s
    if not result.safe and command != "check":
        sys.exit(f"{command} was unsafe on {path.name}")
    costs = {"CPU s": cpu_s, "MB": memory_kb("VmHWM") / 1024}
    costs["MB added"] = costs["MB"] - libraries_kb / 1024
    if command == "sim":
        costs |= {"messages": result.messages, "bytes": result.bytes}
    return costs


def least_cost(command: str, path: Path) -> dict[str, float]:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        costs = [pool.submit(cost, command, path).result() for _ in range(REPEATS[command])]
    return {key: min(each[key] for each in costs) for key in costs[0]}


def main(sizes: list[int]) -> None:
    for size in sizes:
        with TemporaryDirectory() as scratch:
            paths = [Path(scratch, f"{count}.json") for count in (size, 10 * size)]
            for path in paths:
                safewatt.save_site(random_site(int(path.stem)), path)
            for command in COMMANDS:
                small, large = (least_cost(command, path) for path in paths)
                ratios = (
                    f"{key} {small[key]:.4g} to {large[key]:.4g} ({large[key] / small[key]:.1f}x)"
                    for key in small
                )
                print(f"{size:,} to {10 * size:,}, {command}: {'; '.join(ratios)}", flush=True)


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [400, 1000])
