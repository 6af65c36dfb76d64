"""Writing a fleet's folders. Run again, it keeps every password and all storage."""

import json
import re
from pathlib import Path

from safewatt_agent import wire
from safewatt_agent.cpython.process import locked
from safewatt_agent.deployment import (
    CONFIG_FILE,
    DEPLOYMENT_VERSION,
    Deployment,
    FileStorage,
)
from safewatt_agent.memory import COPIES, Memory, first_memory
from safewatt_broker import units
from safewatt_broker.access import new_password, write_mosquitto_files
from safewatt_broker.address import split_broker_url
from safewatt_broker.configs import wire_name
from safewatt_broker.record import OPERATOR_USER, WITNESS_USER, FleetFolder, FleetRecord
from safewatt_broker.roster import NO_HARDWARE, Describe, Revision, member_configs, revise
from safewatt_broker.tls import ensure_certificates
from safewatt_model.errors import InputError
from safewatt_model.files import make_folder, write_private
from safewatt_model.site import Site

_PLAIN_FOLDER_NAME = re.compile(r"\w([\w .@+-]{0,58}\w)?")


def folder_name(charger_id: str) -> str:
    """Return the id itself where any file system takes it as it is, and otherwise a stand-in."""
    return charger_id if _PLAIN_FOLDER_NAME.fullmatch(charger_id) else wire_name(charger_id)


def provision(
    site: Site, source: Path, folder: FleetFolder, url: str, describe: Describe
) -> tuple[Revision, list[str]]:
    """Return what changed in the fleet, and the ids whose configuration files did."""
    address = split_broker_url(url, schemes=("mqtt", "mqtts"))
    if address.username:
        raise InputError("broker", "", "leave the login out of the URL; each charger gets its own")
    where = {"host": address.host, "port": address.port, "uses_tls": address.uses_tls}
    passwords = {user: new_password() for user in (WITNESS_USER, OPERATOR_USER)}
    fresh = FleetRecord.model_validate(
        where | {"fleet": wire_name(site.name), "limit": site.limit, "passwords": passwords}
    )
    _check_folder_names(site, source)
    revision = revise(fresh, site, source, describe)  # so that bad input leaves no folder behind
    with locked(make_folder(folder.root), should_wait=True):
        is_founding = not folder.record_path.exists()
        if not is_founding:
            revision = revise(folder.load().model_copy(update=where), site, source, describe)
        elif any(folder.chargers.glob(f"*/{CONFIG_FILE}")):
            cause = "is missing, though chargers were provisioned here; restore it from a backup"
            raise InputError(folder.record_path, "", cause)
        return revision, write_folders(folder, revision.record, is_founding)


def write_folders(folder: FleetFolder, record: FleetRecord, is_founding: bool = False) -> list[str]:
    """Save the record and all that follows from it. Return the ids whose configuration changed.

    Founders know of each other from the start. Any storage that is made later has to join.
    """
    make_folder(folder.broker, is_private=True)
    if record.uses_tls:
        ensure_certificates(folder.broker, record.host)
    folder.save(record)  # first, so that no charger ever exists that the record does not know of
    write_mosquitto_files(folder, record)
    write_private(folder.broker / "safewatt-broker.service", units.BROKER)
    configs, changed = member_configs(record), []
    for charger_id, member in record.by_id.items():
        if member.is_retired:
            continue
        here = make_folder(folder.chargers / folder_name(charger_id), is_private=True)
        config, driver = configs[member.name], member.charger.driver or NO_HARDWARE
        _ensure_storage(
            FileStorage(str(here), member.storage), first_memory(config, is_founding, record.halt)
        )
        write_private(here / "safewatt-agent.service", units.AGENT)
        deployment = Deployment(
            DEPLOYMENT_VERSION, driver, member.storage, folder.login(record, member.name), config
        )
        if write_private(here / CONFIG_FILE, json.dumps(wire.as_dict(deployment)) + "\n"):
            changed.append(charger_id)
    return changed


def _ensure_storage(storage: FileStorage, memory: Memory) -> None:
    paths = [Path(storage.path(copy)) for copy in COPIES]
    if not any(path.exists() for path in paths):
        make_folder(paths[0].parent, is_private=True)
        for path in paths:
            write_private(path, memory.pack().decode())


def _check_folder_names(site: Site, source: Path) -> None:
    owners: dict[str, str] = {}
    for charger in site.chargers:
        owner = owners.setdefault(folder_name(charger.id).casefold(), charger.id)
        if owner != charger.id:
            cause = (
                f"differs from {owner!r} only in case, so on some disks they would share a folder"
            )
            raise InputError(source, f"charger {charger.id!r}", cause)
