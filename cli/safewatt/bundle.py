"""What goes onto a MicroPython board: the agent's compiled files, and one charger's folder."""

import ast
import json
import re
import shutil
import subprocess
import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from safewatt.boards.fit import Form, board_named, check_fit
from safewatt.boards.modules import PACKAGES, every_source, sources_for
from safewatt.boards.names import shortened
from safewatt.boards.own_strategy import source_for_board
from safewatt.boards.pruning import pruned
from safewatt.boards.sources import for_board
from safewatt.boards.words import WORD, names_in
from safewatt_agent import RELEASE
from safewatt_agent.deployment import CONFIG_FILE, Deployment, DeploymentError, load_deployment
from safewatt_agent.storage import STORAGE_FOLDER
from safewatt_agent.strategies.own.provisioned import STRATEGY_MODULE
from safewatt_hardware.drivers import DriverUrlError, describe
from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.files import make_folder, write_private

_STRATEGY_API = Path("safewatt_agent/strategies/own")  # whose names a user's strategy knows
# If the firmware cannot even be loaded, the board must still not rest at its prompt.
_MAIN = """\
try:
    from safewatt_agent.board.main import run
except Exception as error:
    import machine, time
    print("error: the firmware does not load:", repr(error), "; the transmitter MAY BE ON")
    time.sleep(5)
    getattr(machine, "reset", machine.soft_reset)()

run(".", {is_guard_only}, {release!r}, {driver!r})
"""
# Modules of two bundles do not agree on names, so none of the last one may stay.
CLEAR_FIRMWARE = f"""\
import os
def clear(path):
    for name, kind, *_ in list(os.ilistdir(path)):
        (clear if kind == 0x4000 else os.remove)(path + '/' + name)
    os.rmdir(path)
for name in {PACKAGES}:
    if 'lib' in os.listdir() and name in os.listdir('lib'): clear('lib/' + name)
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


def load_charger(charger: Path, is_guard_only: bool = False) -> Deployment:
    try:
        deployment = load_deployment(str(charger))
        is_for_boards = describe(deployment.driver).modules is not None
    except DeploymentError as error:
        raise InputError("", "", str(error)) from None
    except DriverUrlError as error:
        raise InputError(charger, "driver", str(error)) from None
    if not is_for_boards:
        raise InputError(charger, "driver", "runs only on CPython")
    if is_guard_only and deployment.own_strategy:
        cause = "the service runs only the default strategy for a board; add --strategy heads"
        raise InputError("--guard-only", "", cause)
    deployment.is_guard_only = is_guard_only
    return deployment


def write_bundle(
    charger: Path,
    out: Path,
    wifi: tuple[str, str] | None,
    is_guard_only: bool = False,
    is_frozen: bool = False,
) -> None:
    """Write the root of a board's file system to `out`. Storage that is there already is kept."""
    deployment = load_charger(charger, is_guard_only)
    compiled = compiled_modules(deployment, is_frozen)
    if deployment.own_strategy:
        compiled[Path(f"{STRATEGY_MODULE}.mpy")] = _compile_strategy(source_for_board(charger))
    make_folder(out, is_private=True)
    for name in PACKAGES:
        shutil.rmtree(out / "lib" / name, ignore_errors=True)
    (out / "lib" / f"{STRATEGY_MODULE}.mpy").unlink(missing_ok=True)
    for relative, code in compiled.items():
        (make_folder(out / "lib" / relative.parent) / relative.name).write_bytes(code)
    main = _MAIN.format(is_guard_only=is_guard_only, release=RELEASE, driver=deployment.driver)
    write_private(out / "main.py", main)
    write_private(out / CONFIG_FILE, (charger / CONFIG_FILE).read_text())
    if wifi:
        write_private(out / "wifi.json", json.dumps({"ssid": wifi[0], "password": wifi[1]}))
    storage = make_folder(out / STORAGE_FOLDER, is_private=True)
    for copy in (charger / STORAGE_FOLDER).glob("*"):
        if not (storage / copy.name).exists():
            shutil.copy(copy, storage)


def judge_fit(board: str, charger: Path, folder: Path, form: Form) -> str:
    """`folder` is the charger's own, or a copy of it that has another strategy."""

    def size(form: Form) -> int:
        modules = compiled_modules(load_charger(folder, form.is_guard_only), is_frozen=False)
        return sum(map(len, modules.values()))

    deployment = load_charger(folder, form.is_guard_only)
    return check_fit(board_named(board), charger, deployment, form, size)


def copy_to_board(bundle: Path, device: str) -> None:
    # A reset stops the watchdog, and the agent leaves a few seconds before it starts it again.
    _run_tool("mpremote", "connect", device, "reset")
    files = [str(path) for path in sorted(bundle.iterdir()) if path.name != STORAGE_FOLDER]
    incoming = (bundle / STORAGE_FOLDER).rename(bundle / "incoming")
    copy = ["exec", CLEAR_FIRMWARE, "+", "cp", "-r", *files, str(incoming), ":"]
    _run_tool(
        "mpremote", "sleep", "2", "connect", device, *copy, "+", "exec", KEEP_STORAGE, "+", "reset"
    )


def compiled_modules(deployment: Deployment, is_frozen: bool) -> dict[Path, bytes]:
    """Return each file that the board needs and does not have frozen in, by its path under lib/."""
    sources = sources_for(deployment, describe(deployment.driver).modules or ())
    frozen = every_source() if is_frozen else {}
    codes = {path: for_board(source) for path, source in sources.items() if path not in frozen}
    if not is_frozen:  # or these would no longer agree with the frozen ones on any name
        public = [_MAIN, *map(str, codes), *(codes[p] for p in codes if p.parent == _STRATEGY_API)]
        codes = dict(zip(codes, _shrunk(tuple(codes.values()), " ".join(public)), strict=True))
    # A traceback shows the module's name, which the board holds anyway, and not one of a file.
    return {
        path.with_suffix(".mpy"): _compile(code, ".".join(path.with_suffix("").parts))
        for path, code in codes.items()
        if names_in(ast.parse(code))  # a folder is a package without its empty __init__.py
    }


@cache
def _shrunk(modules: tuple[str, ...], public: str) -> list[str]:
    kept = WORD.findall(public)
    return shortened(pruned(modules, kept), kept)


def _compile_strategy(code: str) -> bytes:
    try:
        return _compile(code, f"{STRATEGY_MODULE}.py", "-O0")  # which keeps its asserts
    except InputError as error:
        cause = f"does not compile for MicroPython ({error.cause})"
        raise InputError("strategy", error.place, cause) from None


@cache
def _compile(code: str, name: str, optimising: str = "-O3") -> bytes:
    """By default without line numbers, which would take 6 kB of a full agent's heap."""
    with TemporaryDirectory() as scratch:
        target = Path(scratch) / "module.mpy"
        _run_tool("mpy_cross", optimising, "-s", name, "-o", str(target), "-", given=code)
        return target.read_bytes()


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
        said = (done.stderr or done.stdout).strip()
        line = re.search(r"line \d+", said) if given else None
        raise InputError(name, line[0] if line else "", said.rpartition("\n")[2])
