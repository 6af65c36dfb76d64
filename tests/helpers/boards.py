"""Fleets on the 32-bit MicroPython of `make board32`."""

import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import safewatt
from deployed import Deployed
from safewatt.boards.freezing import write_frozen_sources
from safewatt_model.site.generate import grid_site
from support import ROOT

BOARD32 = ROOT / ".venv" / "board32" / "micropython"
BUILD = ROOT / ".ci" / "board32" / "build"
TLS_ON_HEAP = {"BOARD32_TLS_ON_HEAP": "1"}
PICO_SPEED = {"BOARD32_BYTECODES_PER_S": "400000"}


def crowd(size, seed=0):
    """Chargers that are all neighbours."""
    return grid_site(size, side_m=min(2 * size**0.5, 10), seed=seed)


def freeze_into_board32(folder):
    """Return an interpreter that has this checkout's firmware frozen in."""
    write_frozen_sources(folder)
    manifest, program = folder / "board32.py", folder / "micropython"
    manifest.write_text('include("$(MPY_DIR)/extmod/asyncio")\ninclude("manifest.py")\n')
    subprocess.run([BUILD, manifest, program], check=True, stdout=subprocess.DEVNULL)
    return program


def with_limit(site, share):
    threshold = share * site.limit.threshold
    changes = {
        "threshold": f"{threshold} W/m2" if site.is_physical else threshold,
        "standard": None,
    }
    limit = type(site.limit).model_validate(site.limit.model_dump() | changes)
    return site.model_copy(update={"limit": limit})


@contextmanager
def on_boards(folder, site, kinds, has_tls=False, settings=None, script="main.py"):
    """A fleet wholly of boards, on Mosquitto, which take `kinds` in turn.

    A kind is an interpreter, its heap in kB, and whether it is guard-only.
    """
    folder.mkdir(exist_ok=True)
    with Deployed(folder, site, "mqtts" if has_tls else "mqtt") as fleet:
        fleet.start_broker("--mosquitto")
        settings = (settings or {}) | (TLS_ON_HEAP if has_tls else {})
        fleet.wait_until(lambda: "serving" in fleet.log("broker"))
        for first, (program, heap_kb, is_guard_only) in enumerate(kinds):
            ids = list(fleet.instruments)[first :: len(kinds)]
            form = {"is_guard_only": is_guard_only, "is_frozen": Path(program) != BOARD32}
            fleet.start_boards(ids, program, heap_kb, script, settings, **form)
        yield fleet


def tighten(fleet, share=0.8):
    """Send a stricter limit, have all confirm it, and return who went to 0 on the way."""
    before, started_s = fleet.power, time.monotonic()
    assert fleet.worst_peak() <= fleet.site.limit.threshold
    fleet.save(with_limit(fleet.site, share))
    assert fleet.operate("update", fleet.site_path)["unconfirmed"] == []
    assert safewatt.check(fleet.site, fleet.power).safe
    return [
        name
        for name, instrument in fleet.instruments.items()
        if before[name] and any(at_s > started_s and not p for at_s, p in instrument.history)
    ]
