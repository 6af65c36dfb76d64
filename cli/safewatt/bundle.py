"""What goes onto a MicroPython board: the agent's compiled files, and one charger's folder."""

import json
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

from safewatt.boards.modules import sources_for
from safewatt_agent.deployment import (
    CONFIG_FILE,
    STORAGE_FOLDER,
    Deployment,
    DeploymentError,
    load_deployment,
)
from safewatt_hardware.drivers import describe
from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.files import make_folder, write_private

_MAIN = """\
from safewatt_agent.board.main import run

run(".")
"""
# The board's own storage holds what it has acknowledged, so that of the bundle never replaces it.
KEEP_STORAGE = f"""\
import os
try: os.mkdir('{STORAGE_FOLDER}')
except OSError: pass
for name in os.listdir('incoming'):
    if name in os.listdir('{STORAGE_FOLDER}'): os.remove('incoming/' + name)
    else: os.rename('incoming/' + name, '{STORAGE_FOLDER}/' + name)
os.rmdir('incoming')
"""


def write_bundle(charger: Path, out: Path, wifi: tuple[str, str] | None) -> None:
    """Write the root of a board's file system to `out`. Storage that is there already is kept."""
    try:
        deployment = load_deployment(str(charger))
    except DeploymentError as error:
        raise InputError("", "", str(error)) from None
    sources = _sources(charger, deployment)
    make_folder(out, is_private=True)
    for relative, source in sources.items():
        target = make_folder(out / "lib" / relative.parent) / f"{relative.stem}.mpy"
        _compile(source, target)
    write_private(out / "main.py", _MAIN)
    write_private(out / CONFIG_FILE, (charger / CONFIG_FILE).read_text())
    if wifi:
        write_private(out / "wifi.json", json.dumps({"ssid": wifi[0], "password": wifi[1]}))
    storage = make_folder(out / STORAGE_FOLDER, is_private=True)
    for copy in (charger / STORAGE_FOLDER).glob("*"):
        if not (storage / copy.name).exists():
            shutil.copy(copy, storage)


def copy_to_board(bundle: Path, device: str) -> None:
    # A reset stops the watchdog, and the agent leaves a few seconds before it starts it again.
    _run_tool("mpremote", "connect", device, "reset")
    files = [str(path) for path in sorted(bundle.iterdir()) if path.name != STORAGE_FOLDER]
    incoming = (bundle / STORAGE_FOLDER).rename(bundle / "incoming")
    copy = ["cp", "-r", *files, str(incoming), ":"]
    _run_tool(
        "mpremote", "sleep", "2", "connect", device, *copy, "+", "exec", KEEP_STORAGE, "+", "reset"
    )


def _sources(charger: Path, deployment: Deployment) -> dict[Path, Path]:
    """Return each file that the board needs, by its path under lib/."""
    modules = describe(deployment.driver).modules
    if modules is None:
        raise InputError(charger, "driver", "runs only on CPython")
    return sources_for(deployment, modules)


def _compile(source: Path, target: Path) -> None:
    """Leave out what would only take heap: the names of types, and with -O3 the line numbers."""
    code = source.read_text("utf-8").replace(
        "TYPE_CHECKING = False\nif TYPE_CHECKING:", "if False:"
    )
    _run_tool("mpy_cross", "-O3", "-s", source.name, "-o", str(target), "-", given=code)


def _tool(name: str) -> list[str]:
    """Return the command for a tool of the `board` extra."""
    try:
        module = import_module(name)
    except ImportError:
        cause = "is missing; install Safewatt with its extra, as in pip install '.[board]'"
        raise InputError(name, "", cause) from None
    # mpy_cross names its binary, which spares a Python start-up for each file.
    return [module.mpy_cross] if name == "mpy_cross" else [sys.executable, "-m", name]


def _run_tool(name: str, *arguments: str, given: str | None = None) -> None:
    command = [*_tool(name), *arguments]
    done = subprocess.run(
        command, input=given, capture_output=True, encoding="utf-8", errors="replace"
    )
    if done.returncode:
        raise InputError(name, "", (done.stderr or done.stdout).strip().rpartition("\n")[2])
