"""A view of a running fleet, and its stop: what the live page and Home Assistant stand on.

Levels come from the gossip that chargers send anyway. The rest takes an enquiry, and those go
round at a fixed rate, however large the fleet.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from safewatt_agent.config import FULL
from safewatt_agent.core import LEFT, RUNNING
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.operator_messages import Enquiry, Halt
from safewatt_agent.protocol.topics import GOSSIP
from safewatt_agent.strategies.heads.gossip import HEARTBEAT_MS
from safewatt_agent.strategies.heads.messages import Status
from safewatt_broker.control.ports import OperatorPorts
from safewatt_broker.fleet.record import OPERATOR_USER, FleetRecord, Member
from safewatt_broker.fleet.roster import Roster
from safewatt_broker.monitoring.listener import LIVE, Contact, FleetListener
from safewatt_broker.monitoring.status import (
    RETIRED,
    ChargerStatus,
    shown_members,
    shown_site,
    status_of,
    status_of_silent,
)
from safewatt_broker.participant import converse
from safewatt_model.inputs.errors import InputError
from safewatt_model.site import Site

_LINGER_S = 10.0
_ENQUIRIES_PER_S = 20
_SHORTEST_ROUND_MS = 2000
_LEEWAY_MS = 750  # for a heartbeat's scatter, or a reply's journey
_ASK_AGAIN_MS = 1000
_PATIENCE_MS = 3500
_GOSSIP_KINDS = wire.kinds(Status)


@dataclass(frozen=True)
class View:
    """The lists are in the order of the site's chargers."""

    site: Site
    link: str  # to the broker: connecting, live or lost
    halt: Halt
    chargers: list[ChargerStatus]  # `has_confirmed` is of the halt; a state may be "unknown"
    last_levels: list[float | None]  # as last heard, however long ago
    emitted: list[float] | None  # known only in a simulation
    strangers: list[str]

    @property
    def unconfirmed(self) -> list[str]:
        """All that are not known to be as the last stop or resume wants them."""
        ids = [
            each.id
            for each in self.chargers
            if not each.has_confirmed or (self.halt.is_stopped and each.level != 0)
        ]
        return list(dict.fromkeys(ids + self.strangers)) if self.halt.number else []


class Poller(FleetListener):
    """Asks each charger in its turn, and at once if it is overdue."""

    def __init__(self, roster: Roster, token: str) -> None:
        super().__init__(roster, token)
        self.own_halt = roster.record.halt  # which it sends to any charger that lacks it
        self.levels: dict[str, float] = {}
        self._expected_ms: dict[str, int] = {}  # each is overdue unless it is heard by then
        self._asked_ms: dict[str, int] = {}
        self._outdated: set[str] = set()  # whose gossip shows that their reports no longer hold
        self._ticked_ms = 0

    @property
    def halt(self) -> Halt:
        """The halt that stands. Another copy of the fleet's folder may have given a later one."""
        return self.highest_halt if self.highest_halt.outranks(self.own_halt) else self.own_halt

    def command(self, halt: Halt) -> None:
        if halt.outranks(self.own_halt):
            self.own_halt = halt
            self.enquire()

    def enquire(self) -> None:
        self.outbox.append((self.topics.operator_to_all(), self.own_halt))

    def is_silent(self, now_ms: int, name: str) -> bool:
        return now_ms >= self._expected_ms.setdefault(name, now_ms) + _PATIENCE_MS

    def hear(self, now_ms: int, topic: str, payload: bytes) -> None:
        super().hear(now_ms, topic, payload)
        name = self.topics.parse(topic)[1]
        if topic.endswith(f"/{GOSSIP}") and name in self.contacts:
            status = wire.decode(payload, _GOSSIP_KINDS)
            if isinstance(status, Status):
                self._note(now_ms, name, status.level / FULL)
                if not self._is_running(name):  # only a charger that is running gossips
                    self._outdated.add(name)

    def on_news(self, now_ms: int, name: str, contact: Contact) -> None:
        self._outdated.discard(name)
        if contact.level is not None:
            self._note(now_ms, name, contact.level)
        if audit := contact.audit:
            self.send(name, audit)

    def on_live(self, now_ms: int) -> None:
        """Ask everyone, since what was heard before a break says nothing of the present."""
        self.enquire()
        self._expected_ms = dict.fromkeys(self.contacts, now_ms + _ASK_AGAIN_MS)
        for contact in self.contacts.values():
            if contact.reported_ms < now_ms - _ASK_AGAIN_MS:
                contact.report = None

    def tick(self, now_ms: int) -> None:
        super().tick(now_ms)
        before_ms, self._ticked_ms, round_ms = self._ticked_ms, now_ms, self._round_ms
        names = [member.name for member in self.roster.record.in_service]
        for place, name in enumerate(names if self.link(now_ms) == LIVE else ()):
            turn_ms = place * round_ms // len(names)
            is_its_turn = (now_ms - turn_ms) // round_ms != (before_ms - turn_ms) // round_ms
            is_overdue = not self.is_silent(now_ms, name) and now_ms >= self._expected_ms[name]
            may_ask_again = now_ms >= self._asked_ms.get(name, -_ASK_AGAIN_MS) + _ASK_AGAIN_MS
            if is_its_turn or ((is_overdue or name in self._outdated) and may_ask_again):
                self._ask(now_ms, name)

    @property
    def _round_ms(self) -> int:
        return max(_SHORTEST_ROUND_MS, 1000 * len(self.contacts) // _ENQUIRIES_PER_S)

    def _is_running(self, name: str) -> bool:
        report = self.contacts[name].report
        return report is not None and report.state == RUNNING

    def _note(self, now_ms: int, name: str, level: float) -> None:
        gap_ms = min(self._round_ms, HEARTBEAT_MS) if self._is_running(name) else self._round_ms
        self.levels[name], self._expected_ms[name] = level, now_ms + gap_ms + _LEEWAY_MS

    def _ask(self, now_ms: int, name: str) -> None:
        """A halt draws a report as an enquiry does, so one that lacks the halt is sent that."""
        report = self.contacts[name].report
        is_behind = report is None or self.own_halt.outranks(report.halt)
        self.send(name, self.own_halt if is_behind else Enquiry())
        self._asked_ms[name] = now_ms
        self._outdated.discard(name)


class LiveView:
    """It is on the broker only for as long as somebody looks. `emitted` is for a simulation."""

    def __init__(self, ports: OperatorPorts, emitted: Callable[[str], float] | None = None) -> None:
        self._ports = ports
        self._emitted = emitted
        self._roster = Roster(ports.store.load())
        self._site = shown_site(self._roster)
        self._poller: Poller | None = None
        self._clock = ports.new_clock()
        self._is_looked_at = asyncio.Event()

    async def run(self) -> None:
        """Run until cancelled."""
        while await self._is_looked_at.wait():
            async with asyncio.TaskGroup() as group:
                network = self._ports.connect(OPERATOR_USER, self._ports.log)
                serving = group.create_task(converse(self._polling(), network, self._clock))
                while self._is_looked_at.is_set():
                    self._is_looked_at.clear()
                    await asyncio.sleep(_LINGER_S)
                serving.cancel()
                self._poller = None

    def look(self) -> View:
        self._is_looked_at.set()
        poller, now_ms = self._polling(), self._clock.now_ms()
        with suppress(InputError):  # the last record stands
            self._follow(poller, self._ports.store.load())
        members, seen_s_ago = shown_members(self._roster), self._ports.store.seconds_since_seen()
        return View(
            *(self._site, poller.link(now_ms), poller.halt),
            chargers=[_status(poller, now_ms, each, seen_s_ago.get(each.name)) for each in members],
            last_levels=[poller.levels.get(each.name) for each in members],
            emitted=[self._emitted(each.name) for each in members] if self._emitted else None,
            strangers=[self._roster.labels.get(name, name) for name in poller.strangers(now_ms)],
        )

    async def stop(self) -> None:
        """It is sent whether or not it can be saved. Raises InputError if it cannot."""
        halt = Halt(self.look().halt.number + 1, True)
        self._polling().command(halt)
        self._ports.log("stopped the fleet")
        try:
            await self._ports.store.change(
                lambda record: record.with_halt(Halt(max(halt.number, record.halt_number), True))
            )
        except InputError as error:
            raise InputError("", "", f"the stop was sent, but not saved: {error}") from None

    async def resume(self, number: int) -> bool:
        """End the stop of that number. Any later one stands, since the caller has not seen it."""
        resume = Halt(number + 1, False)

        def change(record: FleetRecord) -> FleetRecord:
            return record.with_halt(resume) if record.halt_number <= number else record

        if self.look().halt != Halt(number, True):
            return False
        if is_ended := (await self._ports.store.change(change)).halt == resume:
            self._ports.log("resumed the fleet")
            self.look()
        return is_ended

    def _polling(self) -> Poller:
        if self._poller is None:
            self._poller = Poller(self._roster, self._ports.new_token())
            self._clock = self._ports.new_clock()
        return self._poller

    def _follow(self, poller: Poller, record: FleetRecord) -> None:
        if record is not self._roster.record:
            self._roster = Roster(record, before=self._roster)
            poller.follow(self._roster)
            if (site := shown_site(self._roster)) != self._site:
                self._site = site
        poller.command(record.halt)


def _status(poller: Poller, now_ms: int, member: Member, ago_s: float | None) -> ChargerStatus:
    name, halt = member.name, poller.halt
    contact, is_live = poller.contacts[name], poller.link(now_ms) == LIVE
    if name in poller.heard_ms:
        ago_s = (now_ms - poller.heard_ms[name]) / 1000
    has_confirmed = contact.report is not None and contact.report.halt == halt
    silent = status_of_silent(poller, now_ms, member, ago_s)
    if is_live and poller.is_silent(now_ms, name) and silent.state != RETIRED:
        is_off = halt.is_stopped and (silent.state == LEFT or (has_confirmed and not contact.level))
        return (
            replace(silent, level=0.0, has_confirmed=True)
            if is_off
            else replace(silent, has_confirmed=has_confirmed)
        )
    if silent.state == RETIRED and (contact.report is None or poller.is_silent(now_ms, name)):
        return silent
    if not is_live or contact.report is None:
        return ChargerStatus(silent.id, "unknown", None, [], ago_s, False)
    heard = status_of(poller, now_ms, member, None, lambda *_: has_confirmed)
    return replace(heard, level=poller.levels.get(name), last_seen_s=ago_s)
