"""The operator's core: it brings chargers to stand as the record says, and admits them (rule 11).

Messages, time and the record go in. Messages, and changes to the record, come out. It trusts no
number: a charger has what the record says only if its digest, or its inventory, shows that.
"""

from dataclasses import dataclass
from functools import partial
from itertools import islice

from safewatt_agent.protocol import wire
from safewatt_agent.protocol.operator_messages import Enquiry, Halt, Terms
from safewatt_broker.control import membership
from safewatt_broker.control.terms import Leave, keeps_edition, legacy_order, next_terms
from safewatt_broker.control.witness import Witness, silence_ms
from safewatt_broker.fleet.configs import lease_times_ms
from safewatt_broker.fleet.record import DISMISSAL, FleetRecord, Member, Stage
from safewatt_broker.fleet.roster import Roster
from safewatt_broker.fleet.task_goal import TaskGoal, steered
from safewatt_broker.monitoring.comparison import fits, has_other_driver
from safewatt_broker.monitoring.listener import LISTENING_MS, PINGS, Contact, FleetListener
from safewatt_broker.monitoring.messages import MOST_HELD_BACK, MOST_NAMES, Beacon, Ping
from safewatt_broker.monitoring.status import awaited_by_newcomers
from safewatt_broker.participant import TICK_MS
from safewatt_broker.tasks.scheduler import Planner, TaskScheduler

_REPEAT_MS = 500
_LONGEST_REPEAT_MS = 5000
_LEAVING_REPEAT_MS = 1000  # so that silence means something
_ENQUIRE_EVERY_MS = 120_000
_RIVAL_MS = 2000  # of two services that began this close together, both give way


@dataclass
class _Errand:
    """What a charger was last sent, and has yet to act on."""

    messages: list[wire.Message]
    due_ms: int
    repeat_ms: int


@dataclass(frozen=True)
class _Situation:
    """All that any charger's terms depend on, besides its own report."""

    roster: Roster
    halt: Halt
    goals: dict[str, TaskGoal]
    may_act: bool  # the record can be read, and no other service runs
    is_behind: bool  # some charger has had a later record
    may_loosen: bool
    is_edition_kept: bool
    listed: frozenset[str]  # strangers that some charger counts
    strays: frozenset[str]
    awaited: frozenset[str] | None  # by newcomers; None until it has listened for long enough


def _in_brief(awaited: list[str]) -> frozenset[str]:
    """Any two hold up every newcomer. Were they named, each one heard would stir the fleet."""
    names = frozenset(awaited)
    return names if len(names) < 2 else frozenset({"(several)"})


class Operator(FleetListener):
    """`wait_for_rival_ms` is how long to listen for another service before doing anything."""

    PING_EVERY_MS = 1000

    def __init__(
        self, record: FleetRecord, token: str, planner: Planner, wait_for_rival_ms: int = 0
    ) -> None:
        super().__init__(Roster(record), token)
        self.witness = Witness(record.fleet)
        self.scheduler = TaskScheduler(planner)
        self.halt = record.halt
        self.trouble = ""  # why the record cannot be trusted, if it cannot
        self.warning = ""  # for `status` to pass on
        self.held_back: dict[str, str] = {}  # likewise, of the strategies that the service hosts
        self.must_give_way = False  # to a service that was there first
        self.news: list[str] = []  # lines for the log
        self.errands: dict[str, _Errand] = {}
        self.changes: membership.Changes = {}
        self._wait_for_rival_ms = wait_for_rival_ms
        self._situation: _Situation | None = None
        self._stirred: dict[str, None] = {}  # chargers to look at again, in order
        self._admitted_boots: dict[str, int] = {}
        self._left: dict[str, None] = {}
        self._reviewed_ms = -TICK_MS
        self._enquired_ms = 0
        self._has_new_record = True
        self._needs_ceilings = False  # since members have come or gone
        self._kept_edition = ""  # the record's, once all have been heard to keep it

    # The record.

    def take_record(self, record: FleetRecord) -> None:
        before, self.trouble = self.roster.record, ""
        if record is before:
            return
        if not record.is_same_fleet(before):
            self.trouble = "the record is another fleet's"
            return
        if record.halt.outranks(self.halt):
            self.halt = record.halt
        elif record.is_stopped and record.halt != before.halt:
            self._stop_above(self.halt)
        self.follow(Roster(record, before=self.roster))
        self._has_new_record, self._needs_ceilings = True, False

    def amended(self, record: FleetRecord) -> FleetRecord:
        """Return the record with what the service has learnt since. It may be the very same."""
        if record is not self.roster.record or self.trouble:
            return record
        if self.halt.outranks(record.halt):
            record = record.with_halt(self.halt)
        if self.changes:
            record = record.with_members(self.changes)
        if record.edition == self._kept_edition != record.settled_edition:
            record = record.changed(settled_edition=record.edition)
        if self._needs_ceilings and not self.changes:  # whoever saves it works them out
            number = record.order_number + 1
            record = record.changed(planned_for=record.serving_digest, order_number=number)
        if record.tasks and record.wishes != self.scheduler.goals and self._steers_by_number:
            number = record.order_number + 1
            record = record.changed(wishes=self.scheduler.goals, order_number=number)
        return record

    @property
    def _steers_by_number(self) -> bool:
        """Agents of release 0.1 take a goal only under a new number."""
        has_legacy = any(each.report and not each.session for each in self.contacts.values())
        return has_legacy and self.highest_number <= self.roster.record.order_number

    def _stop_above(self, halt: Halt) -> None:
        if not halt.is_stopped:
            self.halt = Halt(halt.number + 1, True)
            self.news.append("the record has a stop that the fleet had ended; stopping it again")

    # Hearing.

    def on_news(self, now_ms: int, name: str, contact: Contact) -> None:
        self._stirred[name], self.has_work = None, True
        report, session = contact.report, contact.session
        self._left.pop(name, None)
        # A farewell from an earlier boot may come late, after a later one has been admitted.
        if (
            session
            and contact.has_left
            and self._admitted_boots.get(name, session.boot) == session.boot
        ):
            self._left[name] = None
        if report:
            self.scheduler.hear(now_ms, name, report)
        member = self.roster.members[name]
        if session and member.legacy:
            self.changes.setdefault(name, {})["legacy"] = None
        if contact.is_dismissed and member.is_wanted:  # by a later record than this one
            self.changes.setdefault(name, {})["stage"] = Stage.LEAVING

    def on_live(self, now_ms: int) -> None:
        if self._situation and now_ms > LISTENING_MS:  # it may have missed reports
            self.enquire()

    def on_ping(self, now_ms: int, ping: Ping) -> None:
        if self.witness.is_serving:
            lists = sorted(self.strays(now_ms)), list(self._left), self.witness.lapsed(now_ms)
            strays, left, lapsed = (names[:MOST_NAMES] for names in lists)
            has_listened = self.listened_ms(now_ms) >= LISTENING_MS
            facts = now_ms, self.halt, has_listened, strays, left, lapsed
            held_back = dict(islice(self.held_back.items(), MOST_HELD_BACK))
            news = self.trouble, self.highest_number, self.warning, held_back
            self.send(PINGS, Beacon(ping.token, *facts, *news))

    # Acting.

    def tick(self, now_ms: int) -> None:
        super().tick(now_ms)
        self._mind_rivals(now_ms)
        self._follow_halts()
        is_review_due = self._has_new_record or now_ms >= self._reviewed_ms + TICK_MS
        if is_review_due:
            self._review(now_ms)
        situation = self._situation_now(now_ms, is_review_due)
        if situation != self._situation:
            self._announce(situation)
            self._situation, self._stirred = situation, dict.fromkeys(self.roster.members)
        stirred, self._stirred = self._stirred, {}
        for name in stirred if self.witness.is_serving else ():
            self._attend(now_ms, name, situation)

    def _mind_rivals(self, now_ms: int) -> None:
        if rival := self.beacon:
            self.beacon = None
            self.must_give_way |= not self.witness.is_serving or rival.up_ms + _RIVAL_MS > now_ms
        is_alone = self.witness.is_serving or self.listened_ms(now_ms) >= self._wait_for_rival_ms
        self.witness.is_serving = is_alone and not self.must_give_way

    def _follow_halts(self) -> None:
        """Any stop is taken up. A resume is, only from the record or from a command as it runs."""
        if self.commanded_halt != DISMISSAL and self.commanded_halt.outranks(self.halt):
            self.halt = self.commanded_halt
        if self.highest_halt.outranks(self.halt):
            is_ended, self.halt = self.halt.is_stopped, self.highest_halt
            if is_ended:
                self._stop_above(self.halt)

    def _review(self, now_ms: int) -> None:
        """Do what is too slow to do for each message."""
        self._reviewed_ms, record = now_ms, self.roster.record
        if self._has_new_record:
            self._has_new_record, self.changes = False, {}
            for member in record.in_service:
                self.witness.enrol(now_ms, member.name, silence_ms(*lease_times_ms(member.model)))
            wanted = [member for member in record.members if member.is_wanted]
            self.scheduler.follow(
                now_ms, record.site_of(wanted) if record.tasks and wanted else None
            )
        if (gone := membership.gone(self, self.strays(now_ms))) != self.roster.gone:
            self.follow(Roster(record, gone, before=self.roster))
        changes = membership.changes_of(self, now_ms, self.may_join, partial(self._is_off, now_ms))
        for name, fields in changes.items():
            self.changes.setdefault(name, {}).update(fields)
        self._brief_witness(now_ms)
        self._follow_edition(now_ms)
        if self.scheduler.wants_reports(now_ms) or now_ms >= self._enquired_ms + _ENQUIRE_EVERY_MS:
            self._enquired_ms = now_ms
            self.enquire()
        self._stirred |= {
            name: None for name, each in self.errands.items() if each.due_ms <= now_ms
        }

    def _follow_edition(self, now_ms: int) -> None:
        roster, record = self.roster, self.roster.record
        if not (edition := record.edition):
            return
        # A new number on a record that is behind the fleet would pass for a fresh command.
        is_sure = self.highest_number <= record.order_number and not self.strangers(now_ms)
        is_outdated = record.planned_for != record.serving_digest
        self._needs_ceilings = is_outdated and is_sure and self._has_heard_all()
        if self._kept_edition != edition:
            is_kept = (
                is_sure
                and not self.changes
                and all(
                    keeps_edition(roster.config_of(name), contact.session, contact.held)
                    for name, contact in self.contacts.items()
                    if name in roster.members and roster.is_counted(name)
                )
            )
            self._kept_edition = edition if is_kept else ""

    def _is_off(self, now_ms: int, name: str) -> bool:
        return name in self._left or self.witness.is_absent(now_ms, name)

    def _brief_witness(self, now_ms: int) -> None:
        roster, situation = self.roster, self._situation
        has_room = situation is not None and situation.awaited == frozenset()
        self.witness.gone = {*roster.gone, *(roster.record.gates if has_room else ())}
        self.witness.suspects = membership.suspects(self, self.strangers(now_ms))
        # Once all have forgotten a charger, nobody needs to be told that it is gone.
        counters = [self.contacts[m.name] for m in roster.record.in_service] if roster.gone else []
        unsure = [each for each in counters if each.report and not each.inventory]
        counted = {n for each in counters if each.inventory for n in each.inventory.neighbours}
        self.witness.missed = sorted(roster.gone if unsure else roster.gone & counted)

    def _situation_now(self, now_ms: int, is_review_due: bool) -> _Situation:
        roster, before = self.roster, self._situation
        listed = frozenset(name for name, _ in self.listed_strangers())
        strays = frozenset(self.strays(now_ms))
        is_behind = self.highest_number > roster.record.order_number
        awaited = before.awaited if before else None
        may_loosen = before.may_loosen if before else False
        if is_review_due:
            has_listened = self.listened_ms(now_ms) >= LISTENING_MS or awaited is not None
            is_needed = has_listened and self._has_newcomer()
            awaited = _in_brief(awaited_by_newcomers(self, now_ms)) if is_needed else None
            may_loosen = not roster.is_physical or self._has_heard_all()
        may_act = self.witness.is_serving and not self.trouble
        return _Situation(
            *(roster, self.halt, self.scheduler.goals, may_act, is_behind),
            may_loosen=may_loosen,
            is_edition_kept=self._kept_edition
            == roster.record.settled_edition
            == roster.record.edition,
            listed=listed,
            strays=strays,
            awaited=awaited,
        )

    def _has_newcomer(self) -> bool:
        members = self.roster.members
        return bool(self.roster.record.gates) or any(
            members[name].stage == Stage.NEW or name in self.errands
            for name in (*(member.name for member in self.roster.in_flux), *self.errands)
            if name in members and self.contacts[name].report
        )

    def _has_heard_all(self) -> bool:
        """One that has not been heard may count a stranger, whose tail needs the room."""
        counted = filter(self.roster.is_counted, self.roster.members)
        return all(self.contacts[name].is_known for name in counted)

    def _announce(self, now: _Situation) -> None:
        before = self._situation
        if now.is_behind and not (before and before.is_behind):
            self.news.append(
                "the record is older than what the fleet has had; nothing is loosened until "
                "safewatt update is run"
            )
        known = before.listed | before.strays if before else frozenset()
        for name in sorted((now.listed | now.strays) - known):
            self.news.append(f"a charger that is retired or unknown may be on: {name}")

    def may_join(self, member: Member) -> bool:
        """Tell whether the fleet has room for a newcomer, and its old selves are off for good."""
        roster, situation = self.roster, self._situation
        if not situation or situation.awaited is None or situation.awaited - {member.name}:
            return False
        earlier = (name for name in member.replaces if name in roster.members)
        return not (situation.strays or situation.listed or any(map(roster.is_counted, earlier)))

    def may_admit(self, name: str) -> bool:
        member, contact, now = self.roster.members[name], self.contacts[name], self._situation
        session, held = contact.session, contact.held
        if not (now and now.may_act and session and held and member.stage == Stage.SERVING):
            return False
        if name in now.strays or not now.listed <= held.neighbours.keys():
            return False
        # Others have had a later record, which may have had a stricter limit.
        if now.is_behind and session.number < self.highest_number:
            return False
        is_twin = contact.report is not None and contact.report.state == "twin"
        return not is_twin and (session.has_joined or self.may_join(member))

    def _attend(self, now_ms: int, name: str, situation: _Situation) -> None:
        messages, errand = self._messages_for(name, situation), self.errands.get(name)
        if not messages:
            self.errands.pop(name, None)
            return
        is_repeat = errand is not None and errand.messages == messages
        if errand and is_repeat and now_ms < errand.due_ms:
            return
        most_ms = _LEAVING_REPEAT_MS if messages == [DISMISSAL] else _LONGEST_REPEAT_MS
        repeat_ms = (
            min(errand.repeat_ms + _REPEAT_MS, most_ms) if errand and is_repeat else _REPEAT_MS
        )
        self.errands[name] = _Errand(messages, now_ms + repeat_ms, repeat_ms)
        if messages == [Enquiry()] and not is_repeat:
            return  # it reports by itself, unless that is lost
        for message in messages:
            if isinstance(message, Terms) and message.is_admitted:
                self._admitted_boots[name] = message.boot
            self.send(name, message)

    def _messages_for(self, name: str, situation: _Situation) -> list[wire.Message]:
        if name not in self.roster.members:
            return []
        member, contact = self.roster.members[name], self.contacts[name]
        if not member.is_wanted:
            is_alive = member.stage == Stage.LEAVING or name in situation.strays
            return [DISMISSAL] * is_alive
        report, halt = contact.report, situation.halt
        if report is None or contact.has_left:
            return [] if name in self._left else [halt if halt.is_stopped else Enquiry()]
        if not report.session and has_other_driver(member):
            halt = Halt(halt.number, True)  # the only way to hold it off
        messages: list[wire.Message] = [halt] if halt.outranks(report.halt) else []
        if order := contact.audit or self._order_for(name, contact, situation):
            messages.append(order)
        session = contact.session
        is_settled = fits(self, name) and (session is None or session.has_joined)
        return messages or [Enquiry()] * (not is_settled)

    def _order_for(self, name: str, contact: Contact, situation: _Situation) -> wire.Message | None:
        roster, session, held = self.roster, contact.session, contact.held
        if session is None:
            is_due = situation.may_act and contact.number < roster.record.order_number
            return legacy_order(roster, name) if is_due else None
        if held is None:
            return None
        wanted, goal = roster.config_of(name), situation.goals.get(name)
        if roster.record.tasks:
            wanted = steered(wanted, goal)
        has_doubt = situation.is_behind or situation.listed or situation.strays
        may_loosen = situation.may_act and situation.may_loosen and not has_doubt
        leave = Leave(situation.halt, may_loosen, self.may_admit(name), situation.is_edition_kept)
        return next_terms(roster, wanted, goal.for_ms if goal else 0, session, held, leave)
