"""A user's strategy in a fleet's folder. It is only ever copied here, and never run."""

import json
from pathlib import Path
from typing import Any, Literal

from safewatt_agent.protocol import wire
from safewatt_agent.strategies.own.provisioned import STRATEGY_MODULE, OwnFunction
from safewatt_broker.fleet.folder import FleetFolder
from safewatt_broker.fleet.roster import Roster
from safewatt_model.inputs.files import make_folder, write_private
from safewatt_model.inputs.schema import Entry, check_version, read_document, validate

_VERSION = 1


class FleetStrategy(Entry):
    """DIR/broker/strategy.json, from which later chargers get it too."""

    version: int = _VERSION
    function: str
    text: str


def load_strategy(folder: FleetFolder) -> FleetStrategy | None:
    if not (path := _path(folder)).exists():
        return None
    check_version(path, document := read_document(path), _VERSION)
    return validate(FleetStrategy, document, path)


def save_strategy(folder: FleetFolder, strategy: FleetStrategy | Literal["heads"]) -> bool:
    """Tell whether that changed it."""
    make_folder(folder.broker, is_private=True)
    if isinstance(strategy, FleetStrategy):
        return write_private(_path(folder), json.dumps(strategy.model_dump()) + "\n")
    had_one = _path(folder).exists()
    _path(folder).unlink(missing_ok=True)
    return had_one


def write_strategy_file(here: Path, strategy: FleetStrategy) -> None:
    write_private(here / f"{STRATEGY_MODULE}.py", strategy.text)


def strategy_keys(strategy: FleetStrategy, roster: Roster, name: str) -> dict[str, Any]:
    """Return what a charger's configuration says of it."""
    names = [name, *roster.config_of(name).neighbours]
    ids = {each: roster.labels[each] for each in names if roster.labels[each] != each}
    return {"strategy": wire.as_dict(OwnFunction(strategy.function, ids))}


def _path(folder: FleetFolder) -> Path:
    return folder.broker / "strategy.json"
