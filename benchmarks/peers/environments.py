"""Each peer has a virtual environment of its own, made on first use where git ignores it."""

import subprocess
import sys
import venv
from pathlib import Path

HERE = Path(__file__).resolve().parent
PINS = {
    "mango": ["mango-agents==2.4.0"],
    "disropt": [
        "disropt==0.1.9",
        "cvxopt==1.3.3",
        "cvxpy==1.9.4",
        "mpi4py==4.1.2",
        "mpich==5.0.2",
        "numpy==2.4.6",
    ],
}


def programs_of(peer: str) -> Path:
    """Return the folder of the peer's `python`, after installing the peer if need be."""
    home, pins = HERE / ".venv" / peer, PINS[peer]
    installed = home / "installed"
    if not installed.exists() or installed.read_text().split() != pins:
        print(f"Installing {pins[0]} in {home}", file=sys.stderr)
        venv.create(home, clear=True, with_pip=True)
        pip = [home / "bin/python", "-m", "pip", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*pip, "install", *pins], check=True)
        installed.write_text("\n".join(pins))
    return home / "bin"
