"""The operator's commands. One has succeeded only if what it says is true of all that may be on."""

import asyncio
from collections.abc import Callable, Collection
from dataclasses import replace

from safewatt_agent.core import LEFT
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.operator_messages import Halt
from safewatt_broker.control.command_client import CommandClient, HasConfirmed
from safewatt_broker.control.ports import OperatorPorts
from safewatt_broker.control.terms import Leave, legacy_order, next_terms
from safewatt_broker.fleet.record import FleetRecord, Stage, UnpluggedStranger
from safewatt_broker.fleet.revision import SiteFile, revise
from safewatt_broker.monitoring.comparison import fits
from safewatt_broker.monitoring.explanation import explain
from safewatt_broker.monitoring.hindrances import SILENT
from safewatt_broker.monitoring.listener import LISTENING_MS, Contact
from safewatt_broker.monitoring.status import DIFFERS, FleetStatus
from safewatt_broker.mqtt.bridges import cut_in_words
from safewatt_model.inputs.errors import InputError, suggestion
from safewatt_model.site.averaging import span_of
from safewatt_model.site.cautions import cautions_of

_HEARING_MS = 1500  # for all that are there to report once
_FRESH_MS = 300  # a report is answered only while it is new
_RETIRE_WAIT_S = 5
LATER_STOP = "a later stop stands; resume again to end it"
_REHEARSAL = "this is a rehearsal, and says nothing of any real transmitter"
_MAY_BE_BEHIND = "the record may still be older than what the fleet has had; update again"
_NO_WITNESS = (
    "the witness does not answer, so no charger that boots can come on; run safewatt broker"
)


async def status(ports: OperatorPorts, wait_s: float) -> FleetStatus:
    """Change nothing, and send no order."""
    client = CommandClient(ports, ports.store.load(), wait_s)

    def problems(found: FleetStatus) -> list[str]:
        halt, beacon = client.roster.record.halt, client.service(client.now_ms)
        heard = (each for each in found.chargers if each.state != SILENT)
        running = [each.id for each in heard if each.level != 0 and halt.is_stopped]
        return [
            *_differences(found),
            *([f"on, though the record has a stop: {', '.join(running)}"] if running else []),
            *([] if found.has_witness else [_NO_WITNESS]),
            *(found.warnings if beacon else []),
        ]

    async with client.running():
        found = await _until_true(
            client, lambda _, each: not each.has_left, problems, needs_safe=True
        )
    explanation, beacon = explain(client.roster, found.chargers), client.service(client.now_ms)
    warnings = [*found.warnings, *explanation.warnings]
    warnings += [cut_in_words(*each) for each in client.cut_bridges(client.now_ms)]
    warnings += [_REHEARSAL] * client.roster.record.is_rehearsal
    warnings += [beacon.warning] if beacon and beacon.warning else []
    site = client.roster.record.site_of(client.roster.record.in_service)
    return replace(
        found,
        why=explanation.why,
        devices=explanation.devices,
        warnings=warnings + cautions_of(site),
        averaging_s=site.limit.averaging if site.is_pulsed else None,
        span=span_of(site),
    )


async def stop(ports: OperatorPorts, wait_s: float, record: FleetRecord) -> FleetStatus:
    """Send a stop, and only then try to save it. `record` may be a stand-in with no members."""
    client = CommandClient(ports, record, wait_s)
    client.command(Halt(record.halt_number + 1, True))
    saver = _StopSaver(ports, client)

    def is_off(name: str, contact: Contact) -> bool:
        report = contact.report
        is_stopped = report is not None and not saver.halt.outranks(report.halt)
        return contact.has_left or bool(
            report and is_stopped and report.halt.is_stopped and not report.level
        )

    def problems(found: FleetStatus) -> list[str]:
        beacon = client.service(client.now_ms)
        is_unknown = beacon is not None and saver.halt.outranks(beacon.halt)
        return [*saver.problems, *(["the service has not taken up the stop"] if is_unknown else [])]

    async with client.running():
        try:
            return await _until_true(client, is_off, problems, saver.step, left_is_confirmed=True)
        finally:
            await saver.finish()


class _StopSaver:
    """Keeps a stop above every halt that is met, and saves it while the stop goes on being sent."""

    def __init__(self, ports: OperatorPorts, client: CommandClient) -> None:
        self._ports, self._client = ports, client
        self._saved: Halt | None = None
        self._saving: asyncio.Task[None] | None = None
        self._trouble = "the disk is slow"
        self._tried: Halt | None = None

    @property
    def halt(self) -> Halt:
        return self._client.halt or Halt(0, True)

    @property
    def problems(self) -> list[str]:
        if self._is_ended:
            return ["the fleet has been resumed since"]
        if self._saved == self.halt:
            return [] if self._client.roster.members else ["the record could not be read"]
        return [f"the stop was not saved ({self._trouble}); stop again when it can be"]

    @property
    def _is_ended(self) -> bool:
        halt = self._client.roster.record.halt
        return self._saved is not None and not halt.is_stopped and halt.outranks(self._saved)

    def step(self) -> bool:
        """Return False if there is no point in going on."""
        client = self._client
        if self._is_ended:
            return False
        beacon = client.service(client.now_ms)
        for met in (
            client.highest_halt,
            client.roster.record.halt,
            *([beacon.halt] if beacon else []),
        ):
            if met.outranks(self.halt):
                client.command(_stop_above(met))
        if self._tried != self.halt and (self._saving is None or self._saving.done()):
            self._tried, self._saving = self.halt, asyncio.create_task(self._save(self.halt))
        return True

    async def _save(self, halt: Halt) -> None:
        def change(record: FleetRecord) -> FleetRecord:
            return record.with_halt(
                _stop_above(record.halt) if record.halt.outranks(halt) else halt
            )

        try:
            self._saved = (await self._ports.store.change(change)).halt
        except InputError as error:
            self._trouble = str(error)

    async def finish(self) -> None:
        if self._saving:
            self._saving.cancel()
            await asyncio.wait([self._saving])


def _stop_above(halt: Halt) -> Halt:
    return Halt(halt.number + (not halt.is_stopped), True)


async def resume(ports: OperatorPorts, wait_s: float) -> FleetStatus:
    """End the stops that were given before it began, and no later one."""
    first = ports.store.load()
    client = CommandClient(ports, first, wait_s)

    def change(record: FleetRecord) -> FleetRecord:
        later = client.commanded_halt
        if later.is_stopped and later.outranks(first.halt):
            return record
        beacon = client.beacon
        met = (record.halt, client.highest_halt, beacon.halt if beacon else record.halt)
        return record.with_halt(Halt(max(halt.number for halt in met) + 1, False))

    def has_resumed(name: str, contact: Contact) -> bool:
        taken = contact.report.halt if contact.report else None
        return taken is not None and not taken.is_stopped and taken.number >= halt.number

    def problems(found: FleetStatus) -> list[str]:
        halts = halt, client.roster.record.halt, client.commanded_halt, client.highest_halt
        stands = any(each.is_stopped and not halt.outranks(each) for each in halts)
        return [*_differences(found), *([LATER_STOP] * stands)]

    async with client.running():
        async for _ in client.looks(_HEARING_MS):
            if client.has_heard_all and client.beacon:
                break
        halt = (await ports.store.change(change)).halt
        client.command(halt)
        return await _until_true(client, has_resumed, problems)


async def update(ports: OperatorPorts, wait_s: float, file: SiteFile) -> FleetStatus:
    """Take a site's limits, devices and drivers. Its chargers must have been provisioned."""

    def revised(record: FleetRecord) -> FleetRecord:
        revision = revise(record, file)
        if changed := revision.added + revision.moved:
            cause = (
                "is new, or its place, model, heights, confidence or driver's error have changed; "
                "that takes safewatt provision"
            )
            raise InputError(file.path, f"charger {changed[0]!r}", cause)
        return revision.record.changed(order_number=record.order_number + 1)

    saved = await ports.store.change(revised, with_folders=True)
    client = CommandClient(ports, saved, wait_s)

    def is_ours(record: FleetRecord) -> bool:
        limits = record.limit.threshold, record.limit.headroom, record.zones
        is_same = limits == (saved.limit.threshold, saved.limit.headroom, saved.zones)
        return is_same and record.order_number >= saved.order_number

    def is_still_ours() -> bool:
        """It must end with any later change, or a restored backup could bring its limits back."""
        return is_ours(client.roster.record)

    def has_taken(name: str, contact: Contact) -> bool:
        number = client.roster.record.order_number
        # An agent that sends no digest confirms only a number that it did not have before.
        is_new = contact.session is not None or contact.first_number < number
        return is_new and contact.number >= saved.order_number and fits(client, name)

    def renumbered(record: FleetRecord) -> FleetRecord:
        number = max(client.highest_number, record.order_number) + 1
        return record.changed(order_number=number) if is_ours(record) else record

    def problems(found: FleetStatus) -> list[str]:
        has_listened = client.beacon or client.listened_ms(client.now_ms) >= _HEARING_MS
        return [
            *_differences(found),
            *(["the record has been changed since"] * (not is_still_ours())),
            *([_MAY_BE_BEHIND] * (_is_outnumbered(client) or not has_listened)),
        ]

    async def keep_ahead() -> None:
        async for _ in client.looks():
            if is_still_ours() and _is_outnumbered(client):
                client.take_record(await ports.store.change(renumbered, with_folders=True))
            elif client.listened_ms(client.now_ms) >= _HEARING_MS and not client.beacon:
                _order_directly(client)

    async with client.running():
        helping = asyncio.create_task(keep_ahead())
        try:
            return await _until_true(client, has_taken, problems, is_still_ours, needs_safe=True)
        finally:
            helping.cancel()
            # A save that failed has left the update unconfirmed.
            await asyncio.gather(helping, return_exceptions=True)


def _is_outnumbered(client: CommandClient) -> bool:
    """Tell whether a charger had this number or a higher one already, as after a restore."""
    number = client.roster.record.order_number
    return client.highest_number > number or any(
        contact.report
        and contact.first_number == number
        and not contact.audit
        and not (contact.session and fits(client, name))
        for name, contact in client.contacts.items()
        if name in client.roster.members and client.roster.members[name].is_wanted
    )


def _order_directly(client: CommandClient) -> None:
    """With no service, do what needs none. Nobody is admitted, nor loosened in any doubt."""
    roster = client.roster
    has_doubt = roster.is_physical or bool(client.strangers(client.now_ms))
    leave = Leave(Halt(0, False), may_loosen=not has_doubt, may_admit=False)
    for member in roster.record.in_service:
        name, contact = member.name, client.contacts[member.name]
        is_due = contact.number < roster.record.order_number
        if not (is_due and contact.report and contact.reported_ms > client.now_ms - _FRESH_MS):
            continue
        session, held, wanted = contact.session, contact.held, roster.config_of(name)
        if not session:
            client.send(name, legacy_order(roster, name))
        elif held and (terms := next_terms(roster, wanted, 0, session, held, leave)):
            client.send(name, terms)


async def retire(ports: OperatorPorts, ids: Collection[str], only_old: bool = False) -> bool:
    """Take the operator's word that chargers are unplugged. Tell whether it could be checked.

    If not, they still count until the service has listened for them in vain.
    """
    client = CommandClient(ports, ports.store.load(), _RETIRE_WAIT_S)
    async with client.running():
        async for _ in client.looks():
            is_unreachable = client.now_ms > _HEARING_MS and bool(client.trouble)
            if client.listened_ms(client.now_ms) >= LISTENING_MS or is_unreachable:
                break
        is_checked = client.listened_ms(client.now_ms) >= LISTENING_MS
    roster, latest = client.roster, client.roster.record.by_id
    selves = [m for m in roster.record.members if m.charger.id in ids]
    names = {m.name for m in selves if not (only_old and latest[m.charger.id] is m)}
    called = {*ids, *(member.name for member in selves)}
    strangers = {name: each for name, each in client.listed_strangers() if name in called}
    alive = {name for name in names & client.heard_ms.keys() if not client.contacts[name].has_left}
    for name in sorted(alive | (client.strays(client.now_ms) & called)):
        label = roster.labels.get(name, name)
        raise InputError("", f"charger {label!r}", "is still answering; unplug it first")
    for each in ids:
        if each not in latest and each not in strangers:
            known = [*latest, *client.strangers(client.now_ms)]
            raise InputError("", "", f"unknown charger {each!r}{suggestion(each, known)}")

    def change(record: FleetRecord) -> FleetRecord:
        stage = Stage.RETIRED if is_checked else Stage.LEAVING
        fields = {"stage": stage, "is_known_off": True, "stays_retired": not only_old}
        unplugged = (
            UnpluggedStranger(name=k, emitter=wire.as_dict(v)) for k, v in strangers.items()
        )
        record = record.changed(unplugged_strangers=(*record.unplugged_strangers, *unplugged))
        retired = {m.name for m in record.members if m.stage == Stage.RETIRED}
        return record.with_members(
            {name: fields | ({"stage": Stage.RETIRED} if name in retired else {}) for name in names}
        )

    await ports.store.change(change, with_folders=True)
    return is_checked


def _differences(found: FleetStatus) -> list[str]:
    ids = [each.id for each in found.chargers if each.state == DIFFERS]
    return [f"not as the record says: {', '.join(ids)}"] if ids else []


async def _until_true(
    client: CommandClient,
    has_confirmed: HasConfirmed,
    own_problems: Callable[[FleetStatus], list[str]],
    step: Callable[[], bool] = lambda: True,
    needs_safe: bool = False,
    left_is_confirmed: bool = False,
) -> FleetStatus:
    """Return what was found as soon as it has no problem, or else when the time is up."""

    def look(with_verdict: bool) -> FleetStatus:
        found = client.found(has_confirmed, with_verdict)
        if left_is_confirmed:  # it comes on again only if the service admits it
            chargers = [
                replace(each, has_confirmed=each.has_confirmed or each.state == LEFT)
                for each in found.chargers
            ]
            found = replace(found, chargers=chargers)
        problems = found.problems + own_problems(found)
        if found.unconfirmed:
            problems.append(f"no confirmation from {', '.join(found.unconfirmed)}")
        if with_verdict and needs_safe and not found.safe:
            is_over = found.safe is False
            problems.append("the limit is passed" if is_over else "the limit is not proved to hold")
        return replace(found, problems=problems)

    step()
    async for _ in client.looks():
        if not step():
            break
        if not look(with_verdict=False).problems and not (found := look(True)).problems:
            return found
    return look(with_verdict=True)
