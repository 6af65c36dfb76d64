"""All that has been heard of a fleet. The service, the commands and the pages each keep one."""

from dataclasses import dataclass, field
from itertools import permutations

from safewatt_agent.config import FULL, Emitter
from safewatt_agent.core import LEFT
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.operator_messages import (
    Audit,
    Enquiry,
    Halt,
    Inventory,
    Report,
    Session,
    inventory_of,
)
from safewatt_agent.protocol.topics import ANYONE, CHARGER, GOSSIP, OPERATOR, REPORT, WITNESS
from safewatt_broker.fleet.record import DISMISSAL
from safewatt_broker.fleet.roster import Roster
from safewatt_broker.monitoring.messages import Beacon, Ping
from safewatt_broker.mqtt.bridges import BRIDGE_STATES, UP, bridge_of
from safewatt_broker.mqtt.refusals import REFUSALS_TOPIC, refused_name
from safewatt_broker.participant import Participant

CONNECTING, LIVE, LOST = "connecting", "live", "lost"
LISTENING_MS = 2500  # in which a charger that is refused tries twice more
QUIET_MS = 6000  # longer than any silence of a charger that runs
PINGS = "service.ping"  # in the place of a name. No charger's has a dot.

_MOST_LAG_MS = 4000
_RECOVERED_LAG_MS = 2000  # well under that, since each recovery costs an enquiry of everyone
_MOST_STRANGERS = 1000
_AUDIT_AGAIN_MS = 250
_FROM_CHARGERS = wire.kinds(Report, Inventory)
_FROM_OPERATORS = wire.kinds(Ping, Beacon, Halt, Enquiry)


@dataclass
class Contact:
    """What has been heard of one charger."""

    report: Report | None = None
    reported_ms: int = 0
    earlier_level: int = 0  # in the report before
    first_number: int = 0  # of the order that it had when it was first heard
    inventory: Inventory | None = None  # the last whole one, which may be outdated
    part: Inventory | None = field(default=None, repr=False)  # of the next
    asked: tuple[str, int] | None = None  # the digest and the page of the last audit
    asked_ms: int = 0

    @property
    def session(self) -> Session | None:
        return self.report.session if self.report else None

    @property
    def held(self) -> Inventory | None:
        """What its guard counts, if that is known."""
        session, inventory = self.session, self.inventory
        return inventory if session and inventory and inventory.digest == session.digest else None

    @property
    def is_known(self) -> bool:
        """Whether it has said whom it counts, or is of a release that cannot."""
        return bool(self.inventory or (self.report and not self.session))

    @property
    def number(self) -> int:
        """Of the order that it has."""
        return self.session.number if self.session else self.report.order if self.report else 0

    @property
    def level(self) -> float | None:
        return self.report.level / FULL if self.report else None

    @property
    def is_dismissed(self) -> bool:
        return bool(self.report and self.report.halt == DISMISSAL and not self.report.level)

    @property
    def has_left(self) -> bool:
        return bool(self.report and self.report.state == LEFT)

    @property
    def audit(self) -> Audit | None:
        """What to ask, if its digest stands for something unknown."""
        session, part = self.session, self.part
        if not (session and session.digest) or self.held or self.has_left:
            return None
        return Audit(len(part.neighbours) if part and part.digest == session.digest else 0)


class FleetListener(Participant):
    """It listens, and times the broker. Whom to ask, and when, is for its user to say."""

    PING_EVERY_MS = 500

    def __init__(self, roster: Roster, token: str) -> None:
        super().__init__(roster.record.fleet)
        self.roster = roster
        self.token = token  # its own, so that it knows the replies to its pings
        self.contacts = {name: Contact() for name in roster.members}
        self.heard_ms: dict[str, int] = {}  # anything at all, under each name
        self.highest_number = 0  # of any charger's order
        self.highest_halt = Halt(0, False)  # that any charger has reported
        self.commanded_halt = Halt(0, False)  # the highest that a command was heard to send
        self.beacon: Beacon | None = None
        self._beacon_ms = 0
        self._stray_ms: dict[str, int] = {}  # when each was refused, or heard though no member
        self._listed: dict[str, dict[str, Emitter]] = {}  # strangers, by who counts them
        self._pings = self.topics.operator_to(PINGS)
        self._bridges: dict[tuple[int, int], bool] = {}  # whether each is up
        self._ping_due_ms = 0
        self._echoed_ms: int | None = None  # when the latest ping that has returned was sent
        self._live_since_ms = 0

    @property
    def filters(self) -> list[str]:
        channels = [self.topics.charger(ANYONE, channel) for channel in (REPORT, GOSSIP, WITNESS)]
        channels += [BRIDGE_STATES] * bool(self.roster.record.more_brokers)
        return [*channels, self._pings, self.topics.operator_to_all(), REFUSALS_TOPIC]

    def follow(self, roster: Roster) -> None:
        before, self.roster = self.roster, roster
        for name, member in roster.members.items():
            if name not in before.members or before.members[name].storage != member.storage:
                self.contacts[name] = Contact()
        for name in self.contacts.keys() - roster.members.keys():
            del self.contacts[name]
        self._listed = {}
        for name, contact in self.contacts.items():
            self._note_listed(name, contact)

    # The link to the broker.

    def link(self, now_ms: int) -> str:
        """Say whether messages get through the broker in good time. Its clock starts at 0."""
        if now_ms >= (self._echoed_ms or 0) + _MOST_LAG_MS:
            return LOST
        return CONNECTING if self._echoed_ms is None else LIVE

    @property
    def heard_until_ms(self) -> int:
        """All that reached the broker before this, while the link held, has been heard."""
        return self._echoed_ms or 0

    def listened_ms(self, now_ms: int) -> int:
        """Return for how long it would have heard anything that was said."""
        return max((self._echoed_ms or 0) - self._live_since_ms, 0) * (self.link(now_ms) == LIVE)

    def service(self, now_ms: int) -> Beacon | None:
        """Return the service's last word, if that is recent."""
        return self.beacon if now_ms < self._beacon_ms + _MOST_LAG_MS else None

    def cut_bridges(self, now_ms: int) -> list[tuple[int, int]]:
        """Return each broker that does not hear another, with that other. All must answer."""
        pairs = permutations(self.roster.record.brokers, 2) if self.link(now_ms) == LIVE else ()
        return [pair for pair in pairs if not self._bridges.get(pair)]

    def connected(self, now_ms: int) -> None:
        self._live_since_ms = max(now_ms, self._echoed_ms or 0)
        self._ping(now_ms)
        self.enquire()

    def tick(self, now_ms: int) -> None:
        if now_ms >= self._ping_due_ms:
            self._ping(now_ms)

    def _ping(self, now_ms: int) -> None:
        self._ping_due_ms = now_ms + self.PING_EVERY_MS
        self.outbox.append((self._pings, Ping(self.token, now_ms)))

    def send(self, name: str, message: wire.Message) -> None:
        self.outbox.append((self.topics.operator_to(name), message))

    def enquire(self) -> None:
        self.outbox.append((self.topics.operator_to_all(), Enquiry()))

    def audit(self, now_ms: int, name: str) -> None:
        """Ask what a charger counts, if that is not known.

        All who listen hear each answer. If each asked again at once, answers that are of no use
        to them would multiply without end.
        """
        contact = self.contacts[name]
        if contact.session and (audit := contact.audit):
            asked = contact.session.digest, audit.skip
            if asked != contact.asked or now_ms >= contact.asked_ms + _AUDIT_AGAIN_MS:
                contact.asked, contact.asked_ms = asked, now_ms
                self.send(name, audit)

    # Strangers.

    def strays(self, now_ms: int) -> set[str]:
        """Return those that have just shown signs of life, and cannot be told anything."""
        self._stray_ms = {k: at for k, at in self._stray_ms.items() if now_ms < at + QUIET_MS}
        beacon = self.service(now_ms)
        return {*self._stray_ms, *(beacon.strangers if beacon else ())}

    def listed_strangers(self) -> list[tuple[str, Emitter]]:
        """Return the neighbours that some charger counts, and that the record does not know."""
        return [each for listed in self._listed.values() for each in listed.items()]

    def strangers(self, now_ms: int) -> list[str]:
        return sorted(self.strays(now_ms) | {name for name, _ in self.listed_strangers()})

    def _note_stray(self, now_ms: int, name: str) -> None:
        if name in self._stray_ms or len(self._stray_ms) < _MOST_STRANGERS:
            self._stray_ms[name] = now_ms

    def _note_listed(self, name: str, contact: Contact) -> None:
        roster, counted = self.roster, contact.inventory.neighbours if contact.inventory else {}
        self._listed.pop(name, None)
        for other, emitter in counted.items() if name not in roster.retired else ():
            if not (roster.knows(other, emitter) or roster.may_forget(other, emitter)):
                self._listed.setdefault(name, {})[other] = emitter

    # Hearing.

    def hear(self, now_ms: int, topic: str, payload: bytes) -> None:
        role, name = self.topics.parse(topic)
        if role == CHARGER:
            self._hear_charger(now_ms, wire.name(name), topic.rpartition("/")[2], payload)
        elif topic == REFUSALS_TOPIC:
            if refused := refused_name(payload):
                self._note_stray(now_ms, refused)
        elif bridge := bridge_of(topic):
            self._bridges[bridge] = payload == UP
        elif role == OPERATOR or topic == self._pings:
            self._hear_operator(now_ms, wire.decode(payload, _FROM_OPERATORS))

    def _hear_operator(self, now_ms: int, message: wire.Message) -> None:
        if isinstance(message, Halt) and message.outranks(self.commanded_halt):
            self.commanded_halt, self.has_work = message, True
        elif isinstance(message, Beacon) and message.token == self.token:
            self.beacon, self._beacon_ms = message, now_ms
            self.highest_number = max(self.highest_number, message.order_number)
        elif isinstance(message, Ping) and message.token != self.token:
            self.on_ping(now_ms, message)
        elif isinstance(message, Ping) and message.sent_ms >= (self._echoed_ms or 0):
            if self.link(now_ms) != LIVE:
                if now_ms - message.sent_ms > _RECOVERED_LAG_MS:
                    return
                self._live_since_ms = message.sent_ms
                self.on_live(now_ms)
            self._echoed_ms = message.sent_ms

    def _hear_charger(self, now_ms: int, name: str, channel: str, payload: bytes) -> None:
        if name in self.roster.retired or name not in self.roster.members:
            self._note_stray(now_ms, name)
        if name in self.roster.members:
            self.heard_ms[name] = now_ms
        if channel != REPORT:
            return
        message = wire.decode(payload, _FROM_CHARGERS)
        halt = message.halt if isinstance(message, Report) else DISMISSAL
        if halt != DISMISSAL and halt.outranks(self.highest_halt):
            self.highest_halt = halt
        if name not in self.roster.members:
            return
        contact = self.contacts[name]
        if isinstance(message, Inventory):
            self._hear_inventory(name, contact, message)
        elif isinstance(message, Report) and not _is_late(message.session, contact.session):
            self._hear_report(now_ms, name, contact, message)
        self.on_news(now_ms, name, contact)

    def _hear_report(self, now_ms: int, name: str, contact: Contact, report: Report) -> None:
        before, session = contact.report, report.session
        contact.report, contact.reported_ms = report, now_ms
        contact.earlier_level = before.level if before else 0
        if before is None or (not contact.first_number and before.state == "booting"):
            contact.first_number = contact.number
        self.highest_number = max(self.highest_number, contact.number)
        if session and not contact.held and session.digest == self.roster.digest_of(name):
            wanted = self.roster.config_of(name)
            contact.inventory = inventory_of(wanted, session.digest, list(wanted.neighbours))
            self._listed.pop(name, None)

    def _hear_inventory(self, name: str, contact: Contact, page: Inventory) -> None:
        if not (contact.session and contact.session.digest == page.digest) or contact.held:
            return
        known = (
            contact.part.neighbours if contact.part and contact.part.digest == page.digest else {}
        )
        if page.skip > len(known):  # another listener's page, which would leave a hole
            return
        page.neighbours |= known
        contact.part = page
        if len(page.neighbours) >= page.neighbour_count:
            contact.inventory, contact.part = page, None
            self._note_listed(name, contact)

    def on_news(self, now_ms: int, name: str, contact: Contact) -> None:
        """Take note that a charger has reported."""

    def on_live(self, now_ms: int) -> None:
        """Take note that the broker answers, after a time in which it did not."""

    def on_ping(self, now_ms: int, ping: Ping) -> None:
        """Take note of someone else's ping."""


def _is_late(session: Session | None, latest: Session | None) -> bool:
    if not (session and latest and session.boot == latest.boot):
        return False
    return (latest.count - session.count) & wire.MAX_COUNT < wire.MAX_COUNT // 2
