"""A view of a running fleet, and its stop: what the live page and Home Assistant stand on."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

from safewatt_agent.core import RUNNING
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.operator_messages import Enquiry, Halt
from safewatt_broker.control.ports import Compute, OperatorPorts
from safewatt_broker.fleet.record import OPERATOR_USER, FleetRecord
from safewatt_broker.fleet.roster import Roster
from safewatt_broker.monitoring.explanation import Explanation, condition_of, explain
from safewatt_broker.monitoring.hindrances import reason_of
from safewatt_broker.monitoring.status import ChargerStatus, shown_site
from safewatt_broker.monitoring.watcher import Watcher
from safewatt_broker.participant import converse
from safewatt_model.inputs.errors import InputError
from safewatt_model.site import Site
from safewatt_model.why.reasons import FULL_POWER

_LINGER_S = 10.0
_EXPLAIN_EVERY_S = 1.0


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
    explanation: Explanation = field(default_factory=Explanation)  # as far as it is ready

    @property
    def unconfirmed(self) -> list[str]:
        """All that are not known to be as the last stop or resume wants them."""
        ids = [
            each.id
            for each in self.chargers
            if not each.has_confirmed or (self.halt.is_stopped and each.level != 0)
        ]
        return list(dict.fromkeys(ids + self.strangers)) if self.halt.number else []


class Poller(Watcher):
    """It also sends its own halt to any charger that lacks it."""

    def command(self, halt: Halt) -> None:
        if halt.outranks(self.own_halt):
            self.own_halt = halt
            self.enquire()

    def enquire(self) -> None:
        self.outbox.append((self.topics.operator_to_all(), self.own_halt))

    def question_for(self, name: str) -> wire.Message:
        """A halt draws a report as an enquiry does."""
        report = self.contacts[name].report
        is_behind = report is None or self.own_halt.outranks(report.halt)
        return self.own_halt if is_behind else Enquiry()


class _Explainer:
    """Explains a fleet in the background, so that no look, and so no stop, waits for a proof."""

    def __init__(self, compute: Compute) -> None:
        self._compute = compute
        self._asked: tuple[Roster, list[ChargerStatus]] | None = None
        self._answered: tuple[Roster, list[ChargerStatus]] | None = None
        self._answer = Explanation()
        self._is_asked = asyncio.Event()

    async def run(self) -> None:
        while await self._is_asked.wait():
            self._is_asked.clear()
            if (asked := self._asked) and asked != self._answered:
                try:
                    self._answer = await self._compute(partial(explain, *asked))
                except Exception as error:  # the stop button must outlive a failed search
                    self._answer = Explanation(warnings=[f"No reasons could be found ({error!r})."])
                self._answered = asked
                await asyncio.sleep(_EXPLAIN_EVERY_S)

    def explanation(self, roster: Roster, chargers: Sequence[ChargerStatus]) -> Explanation:
        """Leave out whatever the last answer says of a charger that has changed since."""
        now = [replace(each, last_seen_s=None, has_confirmed=False) for each in chargers]
        self._asked = roster, now
        self._is_asked.set()
        if self._asked == self._answered:
            return self._answer
        earlier = self._answered[1] if self._answered and self._answered[0] is roster else []
        unchanged = {old.id for old, new in zip(earlier, now, strict=False) if old == new}
        why = {name: reason for name, reason in self._answer.why.items() if name in unchanged}
        for each in now:
            if each.state != RUNNING and (each.level or 0) < FULL_POWER:
                why[each.id] = reason_of(condition_of(each))
        return Explanation(why)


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
        self._explainer = _Explainer(ports.compute)

    async def run(self) -> None:
        """Run until cancelled."""
        while await self._is_looked_at.wait():
            async with asyncio.TaskGroup() as group:
                network = self._ports.connect(OPERATOR_USER, self._ports.log)
                serving = group.create_task(converse(self._polling(), network, self._clock))
                explaining = group.create_task(self._explainer.run())
                while self._is_looked_at.is_set():
                    self._is_looked_at.clear()
                    await asyncio.sleep(_LINGER_S)
                serving.cancel()
                explaining.cancel()
                self._poller = None

    def look(self) -> View:
        self._is_looked_at.set()
        poller, now_ms = self._polling(), self._clock.now_ms()
        with suppress(InputError):  # the last record stands
            self._follow(poller, self._ports.store.load())
        members, seen_s_ago = self._roster.shown, self._ports.store.seconds_since_seen()
        chargers = [poller.status(now_ms, each, seen_s_ago.get(each.name)) for each in members]
        return View(
            *(self._site, poller.link(now_ms), poller.halt),
            chargers=chargers,
            last_levels=[poller.levels.get(each.name) for each in members],
            emitted=[self._emitted(each.name) for each in members] if self._emitted else None,
            strangers=[self._roster.labels.get(name, name) for name in poller.strangers(now_ms)],
            explanation=self._explainer.explanation(self._roster, chargers),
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
