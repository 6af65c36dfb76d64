"""The firmware as MicroPython's own build takes it, to run from flash and not from the heap."""

import shutil
from pathlib import Path

from safewatt.boards.modules import PACKAGES, every_source
from safewatt.boards.sources import for_board
from safewatt_model.inputs.files import make_folder, replacing

_SAFEWATT = "".join(f'package("{name}", base_path="source")\n' for name in PACKAGES)
# FROZEN_MANIFEST takes the place of a board's own manifest, so each of these includes that.
_MANIFESTS = {
    "manifest.py": _SAFEWATT,
    "esp32.py": 'include("$(PORT_DIR)/boards/manifest.py")\ninclude("manifest.py")\n',
    "pico-w.py": 'include("$(BOARD_DIR)/manifest.py")\ninclude("manifest.py")\n',
}


def write_frozen_sources(out: Path) -> None:
    """Write every module that any board may need. One firmware then serves a whole fleet."""
    make_folder(out)
    for name in PACKAGES:  # a module of an earlier release must not be frozen with these
        shutil.rmtree(out / "source" / name, ignore_errors=True)
    for relative, source in every_source().items():
        with replacing(make_folder(out / "source" / relative.parent) / relative.name) as file:
            file.write(for_board(source))
    for name, text in _MANIFESTS.items():
        with replacing(out / name) as file:
            file.write(text)
