"""Fleets on the 32-bit MicroPython of `make board32`."""

import subprocess

from safewatt.boards.freezing import write_frozen_sources
from safewatt_model.site.generate import grid_site
from support import ROOT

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
