"""A user's strategy as one file that can go to a controller."""

import ast
import inspect
import json
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

from safewatt_agent.cpython.own_strategy import StrategyError, StrategyFile, find_strategy
from safewatt_agent.deployment import CONFIG_FILE, DeploymentError, load_deployment
from safewatt_agent.protocol import wire
from safewatt_agent.strategies.own.provisioned import STRATEGY_MODULE, OwnFunction
from safewatt_broker.deployment.own_strategy import FleetStrategy, write_strategy_file
from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.files import write_private


def fleet_strategy(spec: str, is_for_board: bool = False) -> FleetStrategy | Literal["heads"]:
    """Take FILE.py:NAME or module:NAME. Raises InputError unless it loads, from that file alone."""
    if spec == "heads":
        return "heads"
    if ":" not in spec and not spec.endswith(".py"):
        raise InputError("--strategy", "", "a fleet runs heads, or your own as FILE.py:NAME")
    try:
        file = find_strategy(spec)
        if not isinstance(file, StrategyFile):
            module, _, name = spec.rpartition(":")
            file = StrategyFile.read(inspect.getfile(sys.modules[module]), name)
        for name, line in _imports(file):
            beside = Path(file.path).parent / name
            if not name or beside.with_suffix(".py").exists() or (beside / "__init__.py").exists():
                cause = "imports a file beside it, but a charger is given only this one"
                raise StrategyError(file.path, f"line {line}", cause)
        file.load()
    except StrategyError as error:
        raise InputError(*error.args) from None
    if is_for_board:
        _refuse_asyncio(file)
    return FleetStrategy(function=file.name, text=file.text)


@contextmanager
def with_strategy(charger: Path, spec: str | None) -> Iterator[Path]:
    """Give a charger's folder, or a copy of it that has another strategy."""
    if spec is None:
        yield charger
        return
    strategy = fleet_strategy(spec, is_for_board=True)
    try:
        load_deployment(str(charger))
    except DeploymentError as error:
        raise InputError("", "", str(error)) from None
    config = json.loads((charger / CONFIG_FILE).read_bytes())
    ids = (config.pop("strategy", None) or {}).get("ids", {})
    with TemporaryDirectory() as scratch:
        copy = shutil.copytree(charger, Path(scratch, "charger"))
        if isinstance(strategy, FleetStrategy):
            write_strategy_file(copy, strategy)
            config["strategy"] = wire.as_dict(OwnFunction(strategy.function, ids))
        write_private(copy / CONFIG_FILE, json.dumps(config) + "\n")
        yield copy


def source_for_board(charger: Path) -> str:
    """Return the text of the strategy that a charger's folder holds."""
    try:
        file = StrategyFile.read(str(charger / f"{STRATEGY_MODULE}.py"), "")
    except StrategyError as error:
        raise InputError(*error.args) from None
    _refuse_asyncio(file)
    return file.text


def _refuse_asyncio(file: StrategyFile) -> None:
    """MicroPython's asyncio would act on the agent's own task before anything could refuse."""
    for name, line in _imports(file):
        if name in ("asyncio", "uasyncio"):
            cause = "a strategy cannot use asyncio; await charger.sleep instead"
            raise InputError(file.path, f"line {line}", cause)


def _imports(file: StrategyFile) -> Iterator[tuple[str, int]]:
    """Yield the package of each import, which for a relative one is empty, and its line."""
    try:
        tree = ast.parse(file.text)
    except SyntaxError as error:
        raise InputError(file.path, f"line {error.lineno or 1}", error.msg) from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((each.name.partition(".")[0], node.lineno) for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield "" if node.level else (node.module or "").partition(".")[0], node.lineno
