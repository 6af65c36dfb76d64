"""Writing a fleet's folders. Run again, it keeps every password and all storage."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from safewatt_agent.deployment import CONFIG_FILE, Login
from safewatt_agent.guard.memory import COPIES, Memory, first_memory
from safewatt_agent.protocol import wire
from safewatt_agent.storage import FileStorage
from safewatt_agent.strategies.own.provisioned import STRATEGY_MODULE
from safewatt_broker.deployment import systemd
from safewatt_broker.deployment.homes import with_homes
from safewatt_broker.deployment.own_strategy import (
    FleetStrategy,
    load_strategy,
    save_strategy,
    strategy_keys,
    write_strategy_file,
)
from safewatt_broker.deployment.signing import Signer
from safewatt_broker.fleet.configs import wire_name
from safewatt_broker.fleet.folder import FleetFolder, UnreadableRecordError
from safewatt_broker.fleet.record import OPERATOR_USER, Broker, FleetRecord, Member
from safewatt_broker.fleet.revision import Revision, SiteFile, found, revise
from safewatt_broker.fleet.roster import Roster
from safewatt_broker.mqtt.access import write_mosquitto_files
from safewatt_broker.mqtt.address import BrokerUrl, split_fleet_urls
from safewatt_broker.mqtt.tls import ensure_certificates
from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.files import make_folder, write_private
from safewatt_model.site import Site

_PLAIN_FOLDER_NAME = re.compile(r"\w([\w .@+-]{0,58}\w)?")


def folder_name(charger_id: str) -> str:
    """Return the id itself where any file system takes it as it is, and otherwise a stand-in."""
    return charger_id if _PLAIN_FOLDER_NAME.fullmatch(charger_id) else wire_name(charger_id)


@dataclass(frozen=True)
class Provisioning:
    revision: Revision
    rewritten: list[str]  # the ids whose configuration files changed
    has_new_address: bool
    has_new_strategy: bool


def provision(
    file: SiteFile,
    folder: FleetFolder,
    urls: str | list[str] | None,
    strategy: FleetStrategy | Literal["heads"] | None = None,
) -> Provisioning:
    """With no `urls`, the brokers stay where they are, and likewise the strategy."""
    urls = [urls] if isinstance(urls, str) else urls
    address, *others = split_fleet_urls(urls) if urls else _addresses_in(folder)
    more_brokers = tuple(Broker(host=each.host, port=each.port) for each in others)
    _check_folder_names(file.site, file.path)
    # First, so that bad input leaves no folder behind.
    revision = found(file, wire_name(file.site.name), address.host, address.port, address.uses_tls)
    revision.record = with_homes(revision.record.changed(more_brokers=more_brokers), None)
    make_folder(folder.root)
    with folder.lock():
        is_founding, has_new_address, old = not folder.record_path.exists(), False, None
        if not is_founding:
            old = folder.load()
            record = old.changed(host=address.host, port=address.port, uses_tls=address.uses_tls)
            record = record.changed(more_brokers=more_brokers)
            revision, has_new_address = revise(record, file), record != old
            revision.record = with_homes(revision.record, old)
        elif any(folder.chargers.glob(f"*/{CONFIG_FILE}")):
            cause = "is missing, though chargers were provisioned here; restore it from a backup"
            raise InputError(folder.record_path, "", cause)
        revision.record = Signer.here("provision").signed(old, revision.record)
        if revision.record.tasks and isinstance(strategy or load_strategy(folder), FleetStrategy):
            cause = "has tasks, which only the default strategy serves; give --strategy heads"
            raise InputError(file.path, "", cause)
        has_new_strategy = bool(strategy and save_strategy(folder, strategy)) and not is_founding
        rewritten = write_folders(folder, revision.record, is_founding)
        for member in revision.withdrawn:
            _remove(folder, member, is_replaced=member.charger.id in revision.record.by_id)
        return Provisioning(revision, rewritten, has_new_address, has_new_strategy)


def _addresses_in(folder: FleetFolder) -> list[BrokerUrl]:
    try:
        record = folder.load()
    except UnreadableRecordError:
        raise
    except InputError:
        raise InputError("--broker", "", "is needed for a new fleet: mqtt://HOST:PORT") from None
    return [BrokerUrl(b.host, b.port, "", "", record.uses_tls) for b in record.brokers.values()]


def write_folders(folder: FleetFolder, record: FleetRecord, is_founding: bool = False) -> list[str]:
    """Save the record and all that follows from it. Return the ids whose configuration changed.

    Founders know of each other from the start. Any storage that is made later has to join.
    """
    strategy = load_strategy(folder)
    brokers = record.brokers
    for number, broker in brokers.items():
        here = make_folder(folder.of_broker(number), is_private=True)
        if record.uses_tls:
            ensure_certificates(folder.broker, broker.host, here)
    folder.save(record)  # first, so that no charger ever exists that the record does not know of
    folder.save_spare_login(record)
    write_mosquitto_files(folder, record)
    write_private(folder.broker / "safewatt-broker.service", systemd.BROKER)
    for number in list(brokers)[1:]:
        unit = systemd.MOSQUITTO.format(number=number)
        write_private(folder.of_broker(number) / "safewatt-mosquitto.service", unit)
    roster, changed = Roster(record), []
    ca_pem = folder.login(record, OPERATOR_USER).ca_pem
    for charger_id, member in record.by_id.items():
        if not member.is_wanted:
            continue
        here = make_folder(folder.chargers / folder_name(charger_id), is_private=True)
        home = brokers[member.broker]
        login = Login(home.host, home.port, member.name, member.password, ca_pem)
        deployment = roster.deployment_of(member, login)
        memory = first_memory(deployment.agent, is_founding, record.halt)
        _ensure_storage(FileStorage(str(here), member.storage), memory)
        write_private(here / "safewatt-agent.service", systemd.AGENT)
        config = wire.as_dict(deployment)
        if charger_id != member.name:
            config["id"] = charger_id
        if strategy:
            write_strategy_file(here, strategy)
            config |= strategy_keys(strategy, roster, member.name)
        if write_private(here / CONFIG_FILE, json.dumps(config) + "\n"):
            changed.append(charger_id)
    return changed


def _remove(folder: FleetFolder, member: Member, is_replaced: bool) -> None:
    """Take back what was written for a member that never joined."""
    here = folder.chargers / folder_name(member.charger.id)
    paths = [Path(FileStorage(str(here), member.storage).path(copy)) for copy in COPIES]
    for path in paths + (
        []
        if is_replaced
        else [here / CONFIG_FILE, here / "safewatt-agent.service", here / f"{STRATEGY_MODULE}.py"]
    ):
        path.unlink(missing_ok=True)
    for empty in (paths[0].parent, here):
        with suppress(OSError):
            empty.rmdir()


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
