"""The operator's commands on a running fleet. Each changes the record, then asks the chargers."""

import asyncio
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from safewatt_agent.config import FULL
from safewatt_agent.cpython.clock import LoopClock
from safewatt_agent.cpython.mqtt import MqttNetwork
from safewatt_agent.messages import Report
from safewatt_broker.address import require_reachable
from safewatt_broker.daemon import last_seen_s
from safewatt_broker.operator_client import Operator
from safewatt_broker.provision import write_folders
from safewatt_broker.record import OPERATOR_USER, FleetFolder, FleetRecord, Member
from safewatt_broker.roster import Describe, revise
from safewatt_model.errors import InputError
from safewatt_model.site import Site

_ENQUIRE_EVERY_S = 0.5

IsDone = Callable[[FleetRecord, Report], bool]


@dataclass(frozen=True)
class ChargerStatus:
    id: str
    state: str  # one of the agent's, or "silent" or "retired"
    level: float | None  # the most that it may be emitting, as a fraction; None if it is silent
    waiting_for: list[str]
    last_seen_s: float | None  # how long ago
    has_confirmed: bool


def has_answered(record: FleetRecord, report: Report) -> bool:
    return True


def has_taken_halt(record: FleetRecord, report: Report) -> bool:
    return report.halt.is_stopped == record.is_stopped and report.halt.number >= record.halt_number


def has_taken_order(record: FleetRecord, report: Report) -> bool:
    return report.order >= record.order_number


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


async def survey(folder: FleetFolder, is_done: IsDone, wait_s: float) -> list[ChargerStatus]:
    """Deliver the record's orders and gather reports, until each `is_done` or time runs out."""
    record = folder.load()
    login, client_id = folder.login(record, OPERATOR_USER), f"console-{secrets.token_hex(4)}"
    await require_reachable(login, client_id)
    operator = Operator(record.fleet)
    operator.command(record.orders, record.halt)
    serving = asyncio.create_task(operator.serve(MqttNetwork(login, client_id), LoopClock()))
    try:
        for _ in range(max(1, round(wait_s / _ENQUIRE_EVERY_S))):
            operator.enquire()
            await asyncio.sleep(_ENQUIRE_EVERY_S)
            reports = operator.reports.values()
            resumed = [
                r.halt.number
                for r in reports
                if r.halt.outranks(record.halt) and not r.halt.is_stopped
            ]
            if resumed and record.is_stopped and is_done is has_taken_halt:
                # This folder is behind another copy of it. A stop must work all the same.
                record = set_stopped(folder, True, above=max(resumed))
                operator.command(record.orders, record.halt)
            if sum(is_done(record, report) for report in reports) == len(record.orders):
                break
    finally:
        serving.cancel()
        await asyncio.wait([serving])
    return _statuses(folder, record, operator.reports, is_done)


def listed(record: FleetRecord) -> list[Member]:
    """Return the members that people want to see: all but the retired selves of moved chargers."""
    latest = record.by_id
    return [m for m in record.members if not m.is_retired or latest[m.charger.id] is m]


def labels(record: FleetRecord) -> dict[str, str]:
    """Return what people call each member, by its name."""
    latest = record.by_id
    return {
        each.name: each.charger.id
        + ("" if latest[each.charger.id] is each else " (before its move)")
        for each in record.members
    }


def _statuses(
    folder: FleetFolder, record: FleetRecord, reports: dict[str, Report], is_done: IsDone
) -> list[ChargerStatus]:
    label_of, seen_s = labels(record), last_seen_s(folder)
    statuses = []
    for member in listed(record):
        label, ago_s = label_of[member.name], None
        if member.name in seen_s:
            ago_s = round(time.time() - seen_s[member.name], 1)
        if member.is_retired:
            statuses.append(ChargerStatus(label, "retired", 0.0, [], ago_s, True))
        elif report := reports.get(member.name):
            waiting = [label_of.get(name, name) for name in report.waiting]
            level, has_confirmed = report.level / FULL, is_done(record, report)
            statuses.append(ChargerStatus(label, report.state, level, waiting, 0.0, has_confirmed))
        else:
            statuses.append(ChargerStatus(label, "silent", None, [], ago_s, False))
    return statuses
