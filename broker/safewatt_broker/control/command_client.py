"""Asking a whole fleet until something is true of it, for a command that ends."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from functools import cache, partial

from safewatt_agent.protocol.operator_messages import Halt
from safewatt_broker.control.ports import OperatorPorts
from safewatt_broker.fleet.record import DISMISSAL, OPERATOR_USER, FleetRecord, Stage
from safewatt_broker.fleet.roster import Roster
from safewatt_broker.monitoring.listener import LISTENING_MS, LIVE, Contact, FleetListener
from safewatt_broker.monitoring.status import FleetStatus, awaited_by_newcomers, status_of
from safewatt_broker.monitoring.verdict import verdict
from safewatt_broker.participant import converse
from safewatt_model.inputs.errors import InputError

HasConfirmed = Callable[[str, Contact], bool]

_LOOK_EVERY_MS = 100
_ASK_EVERY_MS = 500
_MS_PER_REPORT = 2  # a large fleet is asked less often, or its replies would swamp all who listen
_HURRY_MS = 3000  # after which it is waiting for something slow, and asks and looks less often


class CommandClient(FleetListener):
    """Now and then it asks again, or sends its `halt`, which draws a report too."""

    def __init__(self, ports: OperatorPorts, record: FleetRecord, wait_s: float) -> None:
        super().__init__(Roster(record), ports.new_token())
        self.halt: Halt | None = None
        self.clock = ports.new_clock()
        self._ports = ports
        self._until_ms = round(1000 * wait_s)
        self._ask_ms = _ASK_EVERY_MS
        self.trouble = ""  # with the connection

    @property
    def now_ms(self) -> int:
        return self.clock.now_ms()

    @property
    def _slowness(self) -> int:
        is_stopping = self.halt is not None and self.halt.is_stopped
        return 1 if is_stopping or self.now_ms < _HURRY_MS else 3

    def _note_trouble(self, line: str) -> None:
        self.trouble = line.removeprefix("warning: ")

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        network = self._ports.connect(OPERATOR_USER, self._note_trouble)
        task = asyncio.create_task(converse(self, network, self.clock))
        try:
            yield
        finally:
            task.cancel()
            await asyncio.wait([task])
            if not task.cancelled():
                task.result()

    async def looks(self, for_ms: int | None = None) -> AsyncIterator[None]:
        """Yield now and then, with the record read afresh, until the time is up."""
        while self.now_ms < min(self._until_ms, for_ms or self._until_ms):
            await self.clock.wait(asyncio.Event(), _LOOK_EVERY_MS * self._slowness)
            with suppress(InputError):
                self.take_record(self._ports.store.load())
            yield

    def take_record(self, record: FleetRecord) -> None:
        if record is not self.roster.record and record.is_same_fleet(self.roster.record):
            self.follow(Roster(record, before=self.roster))

    def enquire(self) -> None:
        if self.halt:
            self.outbox.append((self.topics.operator_to_all(), self.halt))
        else:
            super().enquire()

    def command(self, halt: Halt) -> None:
        self.halt, self._ask_ms = halt, 0

    def tick(self, now_ms: int) -> None:
        super().tick(now_ms)
        if now_ms >= self._ask_ms:
            gap_ms = max(_ASK_EVERY_MS * self._slowness, _MS_PER_REPORT * len(self.contacts))
            self._ask_ms = now_ms + gap_ms
            self.enquire()
            for member in self.roster.in_flux if self.halt else ():
                if member.stage == Stage.LEAVING:
                    self.send(member.name, DISMISSAL)

    def on_news(self, now_ms: int, name: str, contact: Contact) -> None:
        self.audit(now_ms, name)

    @property
    def has_listened(self) -> bool:
        """Whether it, or the service, would by now have heard of any stranger that is alive."""
        beacon = self.service(self.now_ms)
        own_ms = self.listened_ms(self.now_ms)
        is_unchecked = any(each.is_known_off for each in self.roster.in_flux)
        return own_ms >= LISTENING_MS or bool(beacon and beacon.has_listened and not is_unchecked)

    @property
    def has_heard_all(self) -> bool:
        wanted = (member for member in self.roster.record.members if member.is_wanted)
        return all(self.contacts[member.name].report for member in wanted)

    def found(self, has_confirmed: HasConfirmed, with_verdict: bool = True) -> FleetStatus:
        """Return how the fleet stands, with the problems that any command would have."""
        now_ms, roster = self.now_ms, self.roster
        seen_s_ago = self._ports.store.seconds_since_seen() if with_verdict else {}
        awaited = cache(partial(awaited_by_newcomers, self, now_ms))
        statuses = {
            each.name: status_of(
                self, now_ms, each, seen_s_ago.get(each.name), has_confirmed, awaited
            )
            for each in roster.shown
        }
        strangers = [roster.labels.get(name, name) for name in self.strangers(now_ms)]
        problems = []
        if self.link(now_ms) != LIVE:
            problems.append(self.trouble or "the broker does not answer")
        elif not self.has_listened:
            problems.append("there was no time to listen for strangers; give a longer --wait")
        is_complete = not problems and not any(each.audit for each in self.contacts.values())
        if not (problems or is_complete):
            problems.append("some chargers have not said what they count")
        if strangers and roster.members:
            problems.append(
                f"not in the record, or retired, and may be on: {', '.join(strangers)}. "
                "Unplug each, then use safewatt retire"
            )
        safe, peak = None, None
        if with_verdict:
            safe, peak = verdict(self, statuses, bool(strangers) or not is_complete)
        beacon = self.service(now_ms)
        warnings = [f"the service says that {beacon.trouble}"] if beacon and beacon.trouble else []
        return FleetStatus(
            list(statuses.values()), strangers, bool(beacon), safe, peak, problems, warnings
        )
