"""A fleet's service: the operator's core, its witness, scheduler and hosts, joined to ports."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from safewatt_broker.control.operator import Operator
from safewatt_broker.control.ports import OperatorPorts
from safewatt_broker.fleet.allowances import with_allowances
from safewatt_broker.fleet.record import OPERATOR_USER, WITNESS_USER, FleetRecord, Stage
from safewatt_broker.fleet.task_goal import steered
from safewatt_broker.hosting.hosting import Guest, Hosting
from safewatt_broker.participant import TICK_MS, converse
from safewatt_broker.tasks.scheduler import Planner
from safewatt_model.inputs.errors import InputError

_RETRY_AFTER_MS = 2000
_STAGES = {
    Stage.SERVING: "is joining the fleet",
    Stage.LEAVING: "is told to go off for good",
    Stage.RETIRED: "is retired",
}


class _OvertakenError(Exception):
    """A command has changed the record. The operator must see that before it changes more."""


class RivalError(Exception):
    """Another service was there first. Each witness could answer for the other's leases."""


class Service:
    def __init__(self, ports: OperatorPorts, planner: Planner, wait_for_rival_ms: int = 0) -> None:
        self.clock = ports.new_clock()
        self.operator = Operator(ports.store.load(), ports.new_token(), planner, wait_for_rival_ms)
        self.on_plan: Callable[[], None] | None = None
        self._ports = ports
        self._hosting = Hosting(
            lambda name: ports.connect(name, lambda _: None), self.clock, ports.log
        )
        self._reviewed_ms = 0
        self._troubles: dict[str, str] = {}
        self._has_rival, self._has_changes, self._has_tasks = (asyncio.Event() for _ in range(3))

    async def run(self) -> None:
        """Run until cancelled. Raises RivalError."""
        operator, ports, clock = self.operator, self._ports, self.clock
        own = ports.connect(OPERATOR_USER, lambda _: None)
        async with asyncio.TaskGroup() as group:
            jobs = [
                converse(operator, own, clock, self._read_record),
                converse(operator.witness, ports.connect(WITNESS_USER, ports.log), clock),
                self._save_changes(),
                self._plan_tasks(),
                self._hosting.run(),
            ]
            tasks = [group.create_task(job) for job in jobs]
            await self._has_rival.wait()
            for task in tasks:
                task.cancel()
        raise RivalError

    def _read_record(self) -> None:
        """Before every tick, so that nobody is admitted on a record that has since had a stop."""
        operator = self.operator
        try:
            operator.take_record(self._ports.store.load())
        except InputError as error:
            operator.trouble = str(error)
        cause = (
            operator.trouble and f"{operator.trouble}; nothing is admitted or loosened meanwhile"
        )
        self._note_trouble("reading", cause)
        while operator.news:
            self._ports.log(operator.news.pop(0))
        record = operator.roster.record
        if operator.must_give_way:
            self._has_rival.set()
        self._has_tasks.set() if record.tasks else self._has_tasks.clear()
        # Each report brings a tick, and what follows takes a time that grows with the fleet.
        is_review_due = self.clock.now_ms() >= self._reviewed_ms + TICK_MS
        is_save_due = is_review_due or operator.halt != record.halt
        if is_save_due and operator.amended(record) is not record:
            self._has_changes.set()
        if is_review_due:
            self._reviewed_ms = self.clock.now_ms()
            self._hosting.serve(self._guests())
            operator.held_back = self._hosting.held_back

    def _guests(self) -> dict[str, Guest]:
        operator, guests = self.operator, {}
        roster = operator.roster
        for name, contact in operator.contacts.items() if operator.witness.is_serving else ():
            session, member = contact.session, roster.members.get(name)
            if session and session.is_guard_only and member and member.is_wanted:
                config = roster.config_of(name)
                if roster.record.tasks:
                    config = steered(config, operator.scheduler.goals.get(name))
                label, digest = roster.labels[name], roster.digest_of(name)
                guests[name] = Guest(label, member.password, digest, config)
        return guests

    async def _save_changes(self) -> None:
        operator = self.operator
        while await self._has_changes.wait():
            self._has_changes.clear()
            before = operator.roster.record
            if (amended := operator.amended(before)) is before:
                continue
            try:
                with suppress(_OvertakenError):
                    await self._save(before, amended)
                self._note_trouble("saving", "")
            except InputError as error:  # the witness must outlive a full disk
                self._note_trouble("saving", str(error))
                await self._sleep(_RETRY_AFTER_MS)

    async def _save(self, before: FleetRecord, amended: FleetRecord) -> None:
        def change(record: FleetRecord) -> FleetRecord:
            if record != before:
                raise _OvertakenError
            is_due = amended.planned_for != before.planned_for
            return with_allowances(amended, before) if is_due else amended

        await self._ports.store.change(change)
        labels = self.operator.roster.labels
        for old, new in zip(before.members, amended.members, strict=True):
            if old.stage != new.stage:
                self._ports.log(f"{labels.get(new.name, new.name)} {_STAGES[new.stage]}")

    async def _plan_tasks(self) -> None:
        """When a plan fails, the last goals stand until another try succeeds."""
        scheduler = self.operator.scheduler
        while await self._has_tasks.wait():
            await self._sleep(TICK_MS)
            if not (job := scheduler.due_job(self.clock.now_ms())):
                continue
            try:
                scheduler.take_plan(job, await self._ports.compute(job))
                if self.on_plan:
                    self.on_plan()
                self._note_trouble("tasks", "")
            except Exception as error:  # the witness must outlive a failed solve
                self._note_trouble("tasks", str(error) or repr(error))
                await self._sleep(_RETRY_AFTER_MS)

    def _note_trouble(self, part: str, trouble: str) -> None:
        if trouble and trouble != self._troubles.get(part):
            self._ports.log(f"error: {trouble}")
        self._troubles[part] = trouble

    async def _sleep(self, duration_ms: int) -> None:
        await self.clock.wait(asyncio.Event(), duration_ms)
