"""A fleet wholly on MicroPython, over Mosquitto. Its arguments are SIZE and the HEAP in kB.

SIZE is "testbed", or a count of chargers that are all neighbours. Run it from the repository.
"""

import re
import shutil
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

sys.path.insert(0, "tests")

from deployed import Deployed, eight_chargers
from safewatt_model.generate import grid_site


def side_m(size: str) -> float:
    return min(2 * int(size) ** 0.5, 10)


def most(key: str, log: str) -> int:
    return max(map(int, re.findall(rf"{key} (\d+)", log)), default=0)


def main(size: str, heap_kb: str) -> None:
    site = eight_chargers() if size == "testbed" else grid_site(int(size), side_m=side_m(size))
    micropython = shutil.which("micropython", path=Path(sys.executable).parent)
    probe = Path(__file__).with_name("board_probe.py").resolve()
    with TemporaryDirectory() as scratch, Deployed(Path(scratch), site, "mqtts") as fleet:
        fleet.start_broker("--mosquitto")
        fleet.start_boards(list(fleet.instruments), micropython, heap_kb, probe)
        took_s = fleet.wait_for_share(0.98)
        time.sleep(10)
        logs = [fleet.log(charger) for charger in fleet.instruments]
        waits_us = [most("waited_us", log) for log in logs]
        live_kb = [most("live_bytes", log) / 1024 for log in logs]
        print(f"98% of the optimum after {took_s:.1f} s")
        print(f"Worst peak: {fleet.worst_peak():.6g} of {site.limit.threshold:g}")
        print(f"Boards that ran out of memory: {sum('emory' in log for log in logs)}")
        print(
            f"Most live heap: {median(live_kb):.0f} kB on the median board, {max(live_kb):.0f} at most"
        )
        print(f"Longest wait of an event loop: {max(waits_us) / 1000:.1f} ms")


if __name__ == "__main__":
    main(*sys.argv[1:])
