"""A driver, run on MicroPython."""

import json
import os
import subprocess

from support import BOARD_SCRIPTS, ROOT


def on_micropython(micropython, url, levels, patience_ms=20000):
    """Yield what board_driver.py tells."""
    script = BOARD_SCRIPTS / "board_driver.py"
    with subprocess.Popen(
        [micropython, "-X", "heapsize=128k", script, url, json.dumps(levels), str(patience_ms)],
        env=os.environ | {"MICROPYPATH": f".frozen:{ROOT / 'hardware'}"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        bufsize=1,
    ) as board:
        for line in board.stdout:
            yield json.loads(line)
            board.stdin.write("\n")
    assert board.returncode == 0
