"""Following a fleet for as long as it runs, and ordering nothing.

Levels come from the gossip that chargers send anyway. The rest takes an enquiry, and those go
round at a fixed rate, however large the fleet.
"""

from dataclasses import replace
from functools import cache

from safewatt_agent.config import FULL
from safewatt_agent.core import LEFT, RUNNING
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.operator_messages import Enquiry, Halt
from safewatt_agent.protocol.topics import GOSSIP
from safewatt_agent.strategies.status import HEARTBEAT_MS, Status
from safewatt_broker.fleet.record import Member
from safewatt_broker.fleet.roster import Roster
from safewatt_broker.monitoring.listener import LIVE, Contact, FleetListener
from safewatt_broker.monitoring.status import (
    RETIRED,
    UNKNOWN,
    ChargerStatus,
    awaited_by_newcomers,
    status_of,
    status_of_silent,
)

_ENQUIRIES_PER_S = 20
_LEEWAY_MS = 750  # for a heartbeat's scatter, or a reply's journey
_ASK_AGAIN_MS = 1000
_PATIENCE_MS = 3500
_GOSSIP_KINDS = wire.kinds(Status)


class Watcher(FleetListener):
    """Asks each charger in its turn, and at once if it is overdue."""

    SHORTEST_ROUND_MS = 2000

    def __init__(self, roster: Roster, token: str) -> None:
        super().__init__(roster, token)
        self.own_halt = roster.record.halt  # the latest that it knows of from its own side
        self.levels: dict[str, float] = {}
        self._expected_ms: dict[str, int] = {}  # each is overdue unless it is heard by then
        self._asked_ms: dict[str, int] = {}
        self._outdated: set[str] = set()  # whose gossip shows that their reports no longer hold
        self._runs: dict[str, int] = {}  # of each one's strategy, as last gossiped
        # A guard-only charger's host goes on gossiping the old level for a while after a break.
        self._ended_runs: dict[str, int | None] = {}
        self._ticked_ms = 0
        self._awaited = cache(lambda: awaited_by_newcomers(self, self._ticked_ms))  # for one tick

    @property
    def halt(self) -> Halt:
        """The halt that stands. Another copy of the fleet's folder may have given a later one."""
        return self.highest_halt if self.highest_halt.outranks(self.own_halt) else self.own_halt

    def is_silent(self, now_ms: int, name: str) -> bool:
        return now_ms >= self._expected_ms.setdefault(name, now_ms) + _PATIENCE_MS

    def status(self, now_ms: int, member: Member, ago_s: float | None = None) -> ChargerStatus:
        """`has_confirmed` is of the halt. `ago_s` is for one that has never been heard."""
        name, halt = member.name, self.halt
        contact, is_live = self.contacts[name], self.link(now_ms) == LIVE
        if name in self.heard_ms:
            ago_s = (now_ms - self.heard_ms[name]) / 1000
        has_confirmed = contact.report is not None and contact.report.halt == halt
        silent = status_of_silent(self, now_ms, member, ago_s)
        if is_live and self.is_silent(now_ms, name) and silent.state != RETIRED:
            has_stopped = silent.state == LEFT or (has_confirmed and not contact.level)
            if halt.is_stopped and has_stopped:
                return replace(silent, level=0.0, has_confirmed=True)
            return replace(silent, has_confirmed=has_confirmed)
        if silent.state == RETIRED and (contact.report is None or self.is_silent(now_ms, name)):
            return silent
        if not is_live or contact.report is None:
            return ChargerStatus(silent.id, UNKNOWN, None, [], ago_s, False)
        heard = status_of(self, now_ms, member, None, lambda *_: has_confirmed, self._awaited)
        level = None if heard.level is None else self.levels.get(name)
        return replace(heard, level=level, last_seen_s=ago_s)

    def hear(self, now_ms: int, topic: str, payload: bytes) -> None:
        super().hear(now_ms, topic, payload)
        name = self.topics.parse(topic)[1]
        if topic.endswith(f"/{GOSSIP}") and name in self.contacts:
            status = wire.decode(payload, _GOSSIP_KINDS)
            if isinstance(status, Status):
                self._runs[name] = status.boot
                if status.boot != self._ended_runs.get(name):
                    self.on_level(now_ms, name, status.level / FULL)
                if not self._is_running(name):  # only a charger that is running gossips
                    self._outdated.add(name)

    def on_news(self, now_ms: int, name: str, contact: Contact) -> None:
        self._outdated.discard(name)
        self._ended_runs[name] = None if self._is_running(name) else self._runs.get(name)
        if contact.level is not None:
            self.on_level(now_ms, name, contact.level)
        self.audit(now_ms, name)

    def on_level(self, now_ms: int, name: str, level: float) -> None:
        gap_ms = min(self._round_ms, HEARTBEAT_MS) if self._is_running(name) else self._round_ms
        self.levels[name], self._expected_ms[name] = level, now_ms + gap_ms + _LEEWAY_MS

    def on_live(self, now_ms: int) -> None:
        """Ask everyone, since what was heard before a break says nothing of the present."""
        self.enquire()
        self._expected_ms = dict.fromkeys(self.contacts, now_ms + _ASK_AGAIN_MS)
        for contact in self.contacts.values():
            if contact.reported_ms < now_ms - _ASK_AGAIN_MS:
                contact.report = None

    def tick(self, now_ms: int) -> None:
        super().tick(now_ms)
        self._awaited.cache_clear()
        before_ms, self._ticked_ms, round_ms = self._ticked_ms, now_ms, self._round_ms
        names = [member.name for member in self.roster.record.in_service]
        for place, name in enumerate(names if self.link(now_ms) == LIVE else ()):
            turn_ms = place * round_ms // len(names)
            is_its_turn = (now_ms - turn_ms) // round_ms != (before_ms - turn_ms) // round_ms
            is_overdue = not self.is_silent(now_ms, name) and now_ms >= self._expected_ms[name]
            may_ask_again = now_ms >= self._asked_ms.get(name, -_ASK_AGAIN_MS) + _ASK_AGAIN_MS
            if is_its_turn or ((is_overdue or name in self._outdated) and may_ask_again):
                self.send(name, self.question_for(name))
                self._asked_ms[name] = now_ms
                self._outdated.discard(name)

    def question_for(self, name: str) -> wire.Message:
        return Enquiry()

    @property
    def _round_ms(self) -> int:
        return max(self.SHORTEST_ROUND_MS, 1000 * len(self.contacts) // _ENQUIRIES_PER_S)

    def _is_running(self, name: str) -> bool:
        report = self.contacts[name].report
        return report is not None and report.state == RUNNING
