"""A founder, a newcomer and the operator: every order of joining, admission, storage and reboots.

The agents are whole and real, and so is the operator's choice of terms. Any message between the
chargers, and the last two terms for each, can arrive at any later time, any number of times, or
never. A raise and a command to the hardware each take one step here. `raising` opens them up.
"""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from safewatt_agent.core import Agent
from safewatt_agent.deployment import Login
from safewatt_agent.guard.memory import COPIES, first_memory
from safewatt_agent.guard.proof import MAX_BOXES
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.operator_messages import Halt, Inventory, Report
from safewatt_agent.protocol.topics import REPORT, Topics
from safewatt_agent.strategies.interface import Strategy
from safewatt_broker.control.terms import Leave, next_terms
from safewatt_broker.fleet.record import Stage
from safewatt_broker.fleet.revision import SiteFile, found, revise
from safewatt_broker.fleet.roster import Roster
from safewatt_hardware.transmitter import FULL
from safewatt_model.site import Charger, Limit, Model, Site
from safewatt_sim.exhaustive.states import Call, States
from safewatt_sim.fleet.store import SimulatedHardware

NAMES = "ab"
# Either may be on alone, and under the stricter limit neither.
_THRESHOLD, _STRICTER_THRESHOLD = 1.5, 0.5
_TOPICS = Topics("search")

Message = tuple[str, str, bytes]  # its receiver, topic and payload


class Record(NamedTuple):
    has_newcomer: bool = False
    is_stopped: bool = False
    is_stricter: bool = False


class Unit(NamedTuple):
    """One charger."""

    agent: int
    copies: tuple[bytes, ...]
    writing: tuple[tuple[int, bytes], ...] = ()  # the copies still to be written
    terms: tuple[Message, ...] = ()  # on their way to it
    must_stay_off: bool = False  # it booted after a stop or the stricter limit


class State(NamedTuple):
    units: tuple[Unit, ...]
    record: Record
    sent: frozenset[Message]
    faults_left: int


Move = tuple[str, Unit, frozenset[Message]]


class JoiningWorld:
    def __init__(self) -> None:
        self._roster, self._terms = cache(_roster), cache(self._terms_for)
        first = self._roster(Record())
        self._configs = {
            name: first.deployment_of(member, Login("", 1)).agent
            for name, member in first.members.items()
        }
        self._states = States[Agent](first.emitters.values(), _parts)
        self._boot = cache(self._booted)

    def start(self, faults: int) -> State:
        units = tuple(self._boot(name, 1, self._first_copies(name)) for name in NAMES)
        return self._with_terms(State(units, Record(), frozenset(), faults))

    def is_safe(self, state: State) -> bool:
        lit = [unit for unit in state.units if self._states.values[unit.agent].guard.level]
        return len(lit) < len(NAMES) and not any(unit.must_stay_off for unit in lit)

    def successors(self, state: State) -> Iterator[tuple[str, State]]:
        for what, following in self._operating(state):
            yield f"the operator {what}", self._with_terms(following)
        for index, name in enumerate(NAMES):
            moves = [(move, 0) for move in self._moves(state, index)]
            moves += [(move, 1) for move in self._faults(state, index) if state.faults_left]
            for (what, unit, sent), cost in moves:
                if unit == state.units[index] and sent <= state.sent:
                    continue
                units = (*state.units[:index], unit, *state.units[index + 1 :])
                following = State(units, state.record, state.sent | sent, state.faults_left - cost)
                yield f"{name} {what}", self._with_terms(following)

    def _operating(self, state: State) -> Iterator[tuple[str, State]]:
        record = state.record
        yield "lets b join", state._replace(record=record._replace(has_newcomer=True))
        for what, change in (("stops", "is_stopped"), ("sets a stricter limit", "is_stricter")):
            if state.faults_left and not getattr(record, change):
                changed = record._replace(**{change: True})
                yield what, state._replace(record=changed, faults_left=state.faults_left - 1)

    def _with_terms(self, state: State) -> State:
        """Answer each report at once. To answer late is the same as to be delivered late."""
        units = list(state.units)
        for index, unit in enumerate(units):
            if (terms := self._terms(unit.agent, state.record)) and terms not in unit.terms:
                units[index] = unit._replace(terms=(*unit.terms[-1:], terms))
        return state._replace(units=tuple(units))

    def _terms_for(self, agent: int, record: Record) -> Message | None:
        roster, name = self._roster(record), self._states.values[agent].config.name
        report, inventory = self._states.call(agent, _report)[1]
        if not (report.session and report.session.digest):
            return None
        leave = Leave(roster.record.halt, True, may_admit=roster.is_counted(name))
        terms = next_terms(roster, roster.config_of(name), 0, report.session, inventory, leave)
        return (name, _TOPICS.operator_to(name), wire.encode(terms)) if terms else None

    def _moves(self, state: State, index: int) -> Iterator[Move]:
        unit, other = state.units[index], self._states.values[state.units[1 - index].agent]
        agent = self._states.values[unit.agent]
        for receiver, topic, payload in (*sorted(state.sent), *unit.terms):
            if receiver == NAMES[index]:
                yield self._move(
                    f"hears {payload[6:].decode():.60}", unit, "receive", 0, topic, payload
                )
        if unit.writing:
            (copy, data), rest = unit.writing[0], unit.writing[1:]
            copies = tuple(data if n == copy else each for n, each in enumerate(unit.copies))
            written = unit._replace(copies=copies, writing=rest)
            yield self._move(f"writes copy {copy}", written, _end_write, not rest)
        elif agent.orders.has_unstored:
            number, writing = self._states.call(unit.agent, _begin_write)
            yield "begins a write", unit._replace(agent=number, writing=writing), frozenset()
        if agent.orders.due_ms == 0:
            yield self._move("goes on with joining", unit, _join)
        is_answered = other.orders.may_answer and not agent.guard.level
        answer = other.guard.answer() if is_answered else None
        if not agent.guard.level:
            yield self._move("comes on", unit, _raise, other.config.name, answer)

    def _faults(self, state: State, index: int) -> Iterator[Move]:
        unit, name, record = state.units[index], NAMES[index], state.record
        boot = self._states.values[unit.agent].guard.boot + 1
        cards = {"reboots": unit.copies, "gets its first card back": self._first_copies(name)}
        for what, copies in cards.items():
            must_stay_off = record.is_stopped or record.is_stricter
            booted = self._boot(name, boot, copies)._replace(
                terms=unit.terms, must_stay_off=must_stay_off
            )
            yield what, booted, frozenset()

    def _move(self, what: str, unit: Unit, call: Call, *arguments: object) -> Move:
        number, sent = self._states.call(unit.agent, _settled, call, *arguments)
        return what, unit._replace(agent=number), sent

    def _first_copies(self, name: str) -> tuple[bytes, ...]:
        return (first_memory(self._configs[name], name == NAMES[0]).pack(),) * len(COPIES)

    def _booted(self, name: str, boot: int, copies: tuple[bytes, ...]) -> Unit:
        agent = Agent(self._configs[name], boot, Strategy, copies)
        _settled(agent, "review", 0)
        return Unit(self._states.number_of(agent), copies)


@cache
def _provisioned() -> Roster:
    def file(names: str) -> SiteFile:
        site = Site(
            limit=Limit(threshold=_THRESHOLD),
            models={"default": Model(alpha=1e4, beta=100, range=2, levels=(1,))},
            chargers=tuple(Charger(id=name, x=n, y=0) for n, name in enumerate(names)),
        )
        return SiteFile(site, Path(), lambda _: SimulatedHardware(None))

    return Roster(revise(found(file(NAMES[0]), "search", "", 1, False).record, file(NAMES)).record)


def _roster(facts: Record) -> Roster:
    record = _provisioned().record.with_halt(Halt(int(facts.is_stopped), facts.is_stopped))
    if facts.has_newcomer:
        record = record.with_members({NAMES[1]: {"stage": Stage.SERVING}})
    if facts.is_stricter:
        record = record.changed(limit=Limit(threshold=_STRICTER_THRESHOLD), order_number=1)
    return Roster(record, before=_provisioned())


def _parts(agent: Agent) -> object:
    """The count of questions matters only inside a raise."""
    guard = vars(agent.guard) | {"_question_count": 0, "refused": None}
    return guard, vars(agent.orders) | {"_guard": None, "_outbox": None}


# Calls on an agent.


def _settled(agent: Agent, call: Call, *arguments: object) -> frozenset[Message]:
    """Make a call, let the hardware obey, and return what was sent to the other charger."""
    getattr(agent, call)(*arguments) if isinstance(call, str) else call(agent, *arguments)
    agent.review(0)
    while agent.guard.next_command() is not None:
        agent.guard.command_confirmed()
        agent.review(0)
    sent, agent.outbox.messages = agent.outbox.messages, []
    return frozenset((topic[-1], topic, payload) for topic, payload in sent if "/to/" in topic)


def _report(agent: Agent) -> list[wire.Message]:
    agent.reporter.tick(0)
    agent.reporter.send_inventory(0)
    sent, agent.outbox.messages = agent.outbox.messages, []
    kinds = wire.kinds(Report, Inventory)
    return [wire.decode(payload, kinds) for topic, payload in sent if topic.endswith(REPORT)]


def _begin_write(agent: Agent) -> tuple[tuple[int, bytes], ...]:
    return tuple((copy, b"".join(parts)) for copy, parts in agent.orders.begin_write())


def _end_write(agent: Agent, is_last: bool) -> None:
    if is_last:
        agent.orders.write_ended(0)


def _join(agent: Agent) -> None:
    agent.orders.tick(0)


def _raise(agent: Agent, other: str, answer: int | None) -> None:
    guard = agent.guard
    guard.request(FULL)
    if guard.intent and answer is not None:
        guard.hear(other, guard.boot, guard.intent.number, answer)
    guard.decide(MAX_BOXES)
