"""Asking every charger once, for a command that ends. A lookout goes on watching."""

import asyncio
import secrets
import time
from collections.abc import Callable

from safewatt_agent.config import FULL
from safewatt_agent.cpython.clock import LoopClock
from safewatt_agent.cpython.mqtt import MqttNetwork
from safewatt_agent.messages import Report
from safewatt_broker.address import require_reachable
from safewatt_broker.console import set_stopped
from safewatt_broker.holds import explain_hold
from safewatt_broker.operator_client import Operator
from safewatt_broker.presence import last_seen_s
from safewatt_broker.record import OPERATOR_USER, FleetFolder, FleetRecord
from safewatt_broker.status import ChargerStatus, Roll

_ENQUIRE_EVERY_S = 0.5

IsDone = Callable[[FleetRecord, Report], bool]


def has_answered(record: FleetRecord, report: Report) -> bool:
    return True


def has_taken_halt(record: FleetRecord, report: Report) -> bool:
    return report.halt.is_stopped == record.is_stopped and report.halt.number >= record.halt_number


def has_taken_order(record: FleetRecord, report: Report) -> bool:
    return report.order >= record.order_number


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


def _statuses(
    folder: FleetFolder, record: FleetRecord, reports: dict[str, Report], is_done: IsDone
) -> list[ChargerStatus]:
    roll, seen_s = Roll.of(record), last_seen_s(folder)

    def status(name: str, label: str) -> ChargerStatus:
        ago_s = round(time.time() - seen_s[name], 1) if name in seen_s else None
        if name in roll.retired:
            return ChargerStatus(label, "retired", 0.0, [], ago_s, True)
        if (report := reports.get(name)) is None:
            return ChargerStatus(label, "silent", None, [], ago_s, False)
        level, waiting = report.level / FULL, roll.waiting_for(report, reports)
        has_confirmed, hold = is_done(record, report), explain_hold(report.held_back)
        return ChargerStatus(label, report.state, level, waiting, 0.0, has_confirmed, hold)

    return [status(name, label) for name, label in roll.ids.items()]
