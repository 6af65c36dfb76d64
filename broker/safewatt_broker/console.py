"""The operator's changes to a fleet's record. A running broker takes them to the chargers."""

from pathlib import Path

from safewatt_broker.provision import write_folders
from safewatt_broker.record import FleetFolder, FleetRecord
from safewatt_broker.roster import Describe, revise
from safewatt_model.errors import InputError
from safewatt_model.site import Site


def set_stopped(folder: FleetFolder, is_stopped: bool, above: int = 0) -> FleetRecord:
    with folder.changing() as record:
        number = max(record.halt_number, above) + 1
        record = record.model_copy(update={"halt_number": number, "is_stopped": is_stopped})
        folder.save(record)
    return record


def end_stop(folder: FleetFolder, number: int) -> bool:
    """Resume, unless there has been a halt since the stop of that number."""
    with folder.changing() as record:
        is_latest = record.halt_number <= number
        if is_latest:
            folder.save(record.model_copy(update={"halt_number": number + 1, "is_stopped": False}))
    return is_latest


def retire(folder: FleetFolder, ids: list[str]) -> None:
    with folder.changing() as record:
        write_folders(folder, record.with_retired(record.names_of(folder.root, ids)))


def update(folder: FleetFolder, site: Site, source: Path, describe: Describe) -> None:
    """Take a site's limit and devices. Its chargers must be those that were provisioned."""
    with folder.changing() as record:
        revision = revise(record, site, source, describe)
        if changed := revision.added + revision.moved:
            cause = (
                "is new, or its place, model, driver, zones, heights or confidence have changed; "
                "that takes safewatt provision"
            )
            raise InputError(source, f"charger {changed[0]!r}", cause)
        write_folders(folder, revision.record)
