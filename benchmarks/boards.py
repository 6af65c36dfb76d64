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

sys.path.insert(0, "tests/helpers")

from deployed import Deployed, eight_chargers
from safewatt_model.site import Site
from safewatt_model.site.generate import grid_site


def crowd(size: int) -> Site:
    return grid_site(size, side_m=min(2 * size**0.5, 10))


def main(size: str, heap_kb: str) -> None:
    site = eight_chargers() if size == "testbed" else crowd(int(size))
    micropython = shutil.which("micropython") or sys.exit("micropython is not on the PATH")
    probe = Path(__file__).with_name("board_probe.py").resolve()
    with TemporaryDirectory() as scratch, Deployed(Path(scratch), site, "mqtts") as fleet:
        fleet.start_broker("--mosquitto")
        fleet.start_boards(list(fleet.instruments), micropython, heap_kb, probe)
        took_s = fleet.wait_for_share(0.98)
        time.sleep(20)
        logs = [fleet.log(charger) for charger in fleet.instruments]
        print(f"98% of the optimum after {took_s:.1f} s")
        print(f"Worst peak: {fleet.worst_peak():.6g} of {site.limit.threshold:g}")
    probes = [map(int, re.findall(r"probe (\d+) (\d+) (\d+)", log)[-1]) for log in logs]
    waits_us, most_bytes, last_bytes = zip(*probes, strict=True)
    print(f"Boards that ran out of memory: {sum('emory' in log for log in logs)}")
    print(f"Live heap at rest, on the median board: {median(last_bytes) / 1024:.1f} kB")
    print(f"Most live heap that was seen on any: {max(most_bytes) / 1024:.1f} kB")
    print(f"Longest wait of an event loop: {max(waits_us) / 1000:.1f} ms")


if __name__ == "__main__":
    main(*sys.argv[1:])
