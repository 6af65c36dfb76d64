"""Following a fleet as it runs: who is at what level, and who has fallen silent.

Levels come from the gossip that chargers send anyway. The rest takes an enquiry, and those go
round at a fixed rate, however large the fleet.
"""

import secrets
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from safewatt_agent import wire
from safewatt_agent.config import FULL
from safewatt_agent.core import RUNNING
from safewatt_agent.heads.gossip import HEARTBEAT_MS
from safewatt_agent.heads.messages import Status
from safewatt_agent.messages import Enquiry, Halt, Report
from safewatt_agent.topics import ANYONE, GOSSIP, REPORT, WITNESS
from safewatt_broker.service import Service

CONNECTING, LIVE, LOST = "connecting", "live", "lost"

_ENQUIRIES_PER_S = 20
_SHORTEST_ROUND_MS = 2000
_LEEWAY_MS = 750  # for a heartbeat's scatter, or a reply's journey
_ASK_AGAIN_MS = 1000
_PATIENCE_MS = 3500
_ECHO_EVERY_MS = 500
_MOST_LAG_MS = 4000
_RECOVERED_LAG_MS = 2000  # well under that, since each recovery costs an enquiry of everyone
_ABSENCE_MS = 11_000  # the witness says it every 5 s


class _Echo(wire.Message):
    """A monitor's word to itself. A broker that is far behind is no better than none."""

    KIND = "echo"
    FIELDS = (("number", wire.count),)

    def __init__(self, number: int) -> None:
        self.number = number


@dataclass
class Contact:
    """What has been heard of one charger."""

    expected_ms: int  # it is overdue unless it is heard by then
    report: Report | None = None
    level: float | None = None  # a fraction
    heard_ms: int | None = None
    asked_ms: int = -_ASK_AGAIN_MS
    is_report_outdated: bool = False
    absent_until_ms: int = 0  # on the witness's word

    def is_silent(self, now_ms: int) -> bool:
        return now_ms >= self.expected_ms + _PATIENCE_MS


class Monitor(Service):
    CHANNELS = (GOSSIP, REPORT)
    KINDS = (Report, Status, _Echo)

    def __init__(self, fleet: str) -> None:
        super().__init__(fleet)
        self.contacts: dict[str, Contact] = {}
        self._halt = Halt(0, False)
        # No charger's name has a dot.
        self._echo_topic = self.topics.operator_to(f"monitor.{secrets.token_hex(4)}")
        self._echo_number = -1
        self._echoed_ms: int | None = None  # when the latest echo that has returned was sent
        self._ticked_ms = 0

    @property
    def filters(self) -> list[str]:
        return [*super().filters, self.topics.witness_about(ANYONE), self._echo_topic]

    @property
    def halt(self) -> Halt:
        """The halt that stands. Another copy of the fleet's folder may have given a later one."""
        halts = [self._halt, *(each.report.halt for each in self.contacts.values() if each.report)]
        return max(halts, key=lambda halt: (halt.number, halt.is_stopped))

    def link(self, now_ms: int) -> str:
        """Say whether messages get through the broker in good time. Its clock starts at 0."""
        if now_ms >= (self._echoed_ms or 0) + _MOST_LAG_MS:
            return LOST
        return CONNECTING if self._echoed_ms is None else LIVE

    def follow(self, now_ms: int, names: Iterable[str], halt: Halt) -> None:
        """Take the chargers in service, and the operator's halt."""
        self.contacts = {name: self.contacts.get(name) or Contact(now_ms) for name in names}
        if halt != self._halt and self.link(now_ms) != CONNECTING:
            self.outbox.append((self.topics.operator_to_all(), halt))
        self._halt = halt

    def receive(self, now_ms: int, topic: str, payload: bytes) -> None:
        role, name = self.topics.parse(topic)
        if topic == self._echo_topic:
            with suppress(wire.WireError):
                if isinstance(echo := wire.decode(payload, self._kinds), _Echo):
                    self._hear_echo(now_ms, echo.number * _ECHO_EVERY_MS)
        elif name in self.contacts and role == WITNESS:
            self.contacts[name].absent_until_ms = now_ms + _ABSENCE_MS
        elif name in self.contacts:
            super().receive(now_ms, topic, payload)

    def hear(self, now_ms: int, sender: str, message: wire.Message) -> None:
        contact = self.contacts[sender]
        if isinstance(message, Report):
            contact.report, contact.level = message, message.level / FULL
        elif isinstance(message, Status):
            contact.level = message.level / FULL
        is_running = contact.report is not None and contact.report.state == RUNNING
        # Only a charger that is running gossips.
        contact.is_report_outdated = isinstance(message, Status) and not is_running
        gap_ms = min(self._round_ms, HEARTBEAT_MS) if is_running else self._round_ms
        contact.heard_ms, contact.expected_ms = now_ms, now_ms + gap_ms + _LEEWAY_MS
        contact.absent_until_ms = 0

    def tick(self, now_ms: int) -> None:
        if now_ms // _ECHO_EVERY_MS > self._echo_number:
            self._echo_number = now_ms // _ECHO_EVERY_MS
            self.outbox.append((self._echo_topic, _Echo(self._echo_number)))
        before_ms, self._ticked_ms, round_ms = self._ticked_ms, now_ms, self._round_ms
        if self.link(now_ms) != LIVE:
            return
        for place, (name, contact) in enumerate(self.contacts.items()):
            turn_ms = place * round_ms // len(self.contacts)
            is_its_turn = (now_ms - turn_ms) // round_ms != (before_ms - turn_ms) // round_ms
            is_overdue = now_ms >= contact.expected_ms and not contact.is_silent(now_ms)
            is_in_doubt = is_overdue or contact.is_report_outdated
            if is_its_turn or (is_in_doubt and now_ms >= contact.asked_ms + _ASK_AGAIN_MS):
                self._ask(now_ms, name, contact)

    @property
    def _round_ms(self) -> int:
        return max(_SHORTEST_ROUND_MS, 1000 * len(self.contacts) // _ENQUIRIES_PER_S)

    def _hear_echo(self, now_ms: int, sent_ms: int) -> None:
        if self.link(now_ms) != LIVE:
            if now_ms - sent_ms > _RECOVERED_LAG_MS:
                return
            self._begin(now_ms)
        self._echoed_ms = max(sent_ms, self._echoed_ms or 0)

    def _begin(self, now_ms: int) -> None:
        """Ask everyone, since what was heard before a break says nothing of the present."""
        self.outbox.append((self.topics.operator_to_all(), self._halt))
        for name, old in self.contacts.items():
            self.contacts[name] = Contact(now_ms + _ASK_AGAIN_MS, None, old.level, old.heard_ms)

    def _ask(self, now_ms: int, name: str, contact: Contact) -> None:
        """A halt draws a report as an enquiry does, so one that lacks the halt is sent that."""
        is_behind = contact.report is None or self._halt.outranks(contact.report.halt)
        self.outbox.append((self.topics.operator_to(name), self._halt if is_behind else Enquiry()))
        contact.asked_ms, contact.is_report_outdated = now_ms, False
