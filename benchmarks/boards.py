"""Fleets wholly on the 32-bit MicroPython, over Mosquitto. Run it from the repository.

    boards.py heap ROLE FORM SITE KB...   whether it boots, settles and tightens in each heap
    boards.py speed ROLE SITE             at a Pico's speed, with its bytecodes counted
    boards.py soak                        the free heap over an hour's worth of events

ROLE is full or guard, and FORM is frozen, tls (which is frozen too) or mpy. SITE is a count of
chargers that are all neighbours, or else a site file.
"""

import re
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import pytest

sys.path.insert(0, "tests/helpers")

import safewatt
from boards import BOARD32, PICO_SPEED, crowd, freeze_into_board32, on_boards, tighten, with_limit
from deployed import Deployed

HERE = Path(__file__).resolve().parent


def site_named(text: str) -> safewatt.Site:
    return crowd(int(text)) if text.isdecimal() else safewatt.load_site(text)


def probed(fleet: Deployed, charger: str, kind: str) -> list[int]:
    return [int(each) for each in re.findall(rf"probe {kind} (\d+)", fleet.log(charger))]


def heap(scratch: Path, role: str, form: str, site: str, *heaps_kb: str) -> None:
    program = BOARD32 if form == "mpy" else freeze_into_board32(scratch / "firmware")
    for heap_kb in heaps_kb:
        kinds = [(program, int(heap_kb), role == "guard")]
        with on_boards(scratch / heap_kb, site_named(site), kinds, form == "tls") as fleet:
            try:
                fleet.wait_for_share(0.97)
                outcome = "fails" if tighten(fleet) else "runs"
                fleet.wait_for_share(0.97)
            except (AssertionError, pytest.fail.Exception):
                outcome = "fails"
            logs = "".join(map(fleet.log, fleet.instruments))
            print(f"{heap_kb} kB: {outcome}; {logs.count('of memory')} ran out", flush=True)


def speed(scratch: Path, role: str, site: str) -> None:
    kinds = [(freeze_into_board32(scratch / "firmware"), 400, role == "guard")]
    probe = HERE / "board_probe.py"
    with on_boards(scratch / "run", site_named(site), kinds, False, PICO_SPEED, probe) as fleet:
        print(f"97% after {fleet.wait_for_share(0.97, patience_s=300):.0f} s", flush=True)
        started_s, dropped = time.monotonic(), tighten(fleet)
        print(f"A limit of 80% was confirmed in {time.monotonic() - started_s:.0f} s")
        print(f"Chargers that dropped to 0: {len(dropped)}")
        for kind in ("tick", "message", "proof"):
            most = max(count for each in fleet.instruments for count in probed(fleet, each, kind))
            print(f"Most bytecodes for one {kind}: {most:,}")


def soak(scratch: Path) -> None:
    """Sixty reconnections under TLS and twelve new limits, on two boards of each role."""
    program, site = freeze_into_board32(scratch / "firmware"), crowd(4)
    kinds = [(program, 160, False), (program, 160, True)]
    with on_boards(scratch / "run", site, kinds, True, script=HERE / "board_soak.py") as fleet:
        fleet.wait_for_share(0.5)
        for share in (0.8, 1) * 6:
            fleet.save(with_limit(site, share))
            fleet.operate("update", fleet.site_path)
            time.sleep(2)
        fleet.wait_until(lambda: all(len(probed(fleet, c, "free")) > 60 for c in fleet.instruments))
        print(f"Worst peak: {fleet.worst_peak():.6g} of {site.limit.threshold:g}")
        for charger in fleet.instruments:
            free = probed(fleet, charger, "free")
            quarters = [free[len(free) * n // 4 : len(free) * (n + 1) // 4] for n in range(4)]
            medians = ", ".join(f"{median(each) / 1000:.1f}" for each in quarters)
            print(f"{charger}: {len(free)} connections; median free kB by quarter: {medians}")


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        {"heap": heap, "speed": speed, "soak": soak}[sys.argv[1]](Path(folder), *sys.argv[2:])
