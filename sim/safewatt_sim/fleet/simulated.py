"""A provisioned fleet with its service, on simulated transmitters, under the referee's eye.

`sim` and `up` both run this. They differ only in the event loop and in the broker.
"""

import asyncio
from collections import Counter
from collections.abc import Callable, Coroutine
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any, TextIO, TypeVar

from safewatt_agent.cpython.clock import LoopClock
from safewatt_agent.deployment import Login
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.operator_messages import Inventory, Report
from safewatt_agent.protocol.topics import REPORT
from safewatt_broker.control.ports import OperatorPorts
from safewatt_broker.control.service import Service
from safewatt_broker.fleet.record import DISMISSAL, FleetRecord
from safewatt_broker.fleet.revision import found
from safewatt_broker.fleet.roster import Roster
from safewatt_broker.monitoring.comparison import keeps
from safewatt_broker.monitoring.held_back import explain_hold
from safewatt_broker.tasks.storage import StoredTasks
from safewatt_model.field import Field
from safewatt_model.referee.result import judge
from safewatt_model.site import Charger, Site
from safewatt_model.why.reasons import explained
from safewatt_planner.scheduling.rolling import RollingScheduler
from safewatt_sim.fleet import pulsing
from safewatt_sim.fleet.agent import SimulatedAgent
from safewatt_sim.fleet.broker import Exchange
from safewatt_sim.fleet.conditions import hindrances_in
from safewatt_sim.fleet.controller import Controller, Surroundings
from safewatt_sim.fleet.course import Course
from safewatt_sim.fleet.device_radios import DeviceRadios
from safewatt_sim.fleet.expectations import judge_expectation
from safewatt_sim.fleet.links import CENTRE, Link, Links
from safewatt_sim.fleet.own_strategies import Supervisor
from safewatt_sim.fleet.promises import Promises
from safewatt_sim.fleet.results import Run
from safewatt_sim.fleet.setup import Setup
from safewatt_sim.fleet.store import MemoryStore
from safewatt_sim.fleet.task_energy import TaskEnergy
from safewatt_sim.fleet.tracing.decisions import TracedAgent
from safewatt_sim.fleet.tracing.messages import TracedLinks
from safewatt_sim.fleet.tracing.trace import Detail, Onlooker, Trace
from safewatt_sim.scenarios.timeline import listed_at_first

T = TypeVar("T")
_LOGIN_EVERY_S = 1.0
_REPORTS = wire.kinds(Report, Inventory)


class Fleet:
    """`async with` starts the agents, and on leaving switches every transmitter off."""

    def __init__(self, setup: Setup, name: str, exchange: Exchange, trace: TextIO | None) -> None:
        self.setup = setup
        self.field = setup.field  # of the site as it now stands, with every unit so far
        site = self.field.site
        self.trace = Trace(trace, site.name, setup.detail)
        self.course = Course(site, setup.scenario, setup.steps, self.trace)
        self._units: dict[str, str] = {}  # by their names on the wire
        self._onlooker = onlooker = Onlooker(self.trace, lambda: self.now_s, lambda: self._units)
        self._supervisor = Supervisor(onlooker, setup.is_quiet)
        self.strategy = self._supervisor.adopt(setup.strategy)
        new_links = partial(TracedLinks, onlooker) if setup.detail == Detail.MESSAGES else Links
        self.links = new_links(exchange, setup.scenario.network, setup.chance("network"))
        self.promises = Promises(self.field, [site, *(step.site for step in setup.steps)])
        self.controllers: dict[str, Controller] = {}  # by unit
        self.service: Service | None = None
        self.changed_s = 0.0
        self._loop = asyncio.get_running_loop()
        self._started_s = self._loop.time()
        self._tasks: dict[asyncio.Task[None], None] = {}
        self._serving: asyncio.Task[None] | None = None
        self._stored_tasks: StoredTasks | None = None
        self._failure: BaseException | None = None
        self._controller_chance = setup.chance("controllers")
        self._tokens = count()
        counts_energy = setup.heeds_tasks or setup.hears_requests
        self._task_energy = TaskEnergy(self.field) if counts_energy else None
        self._radios: DeviceRadios | None = None
        if setup.hears_requests:
            self._radios = DeviceRadios(self.links, name, self.controllers, lambda: self.now_s)
        listed = site.varied(chargers=tuple(listed_at_first(site).values()))
        record = found(setup.site_file(listed), name, "simulated", 1, uses_tls=False).record
        self.store = MemoryStore(record, self._follow_record)
        self._roster, self._logins = Roster(record), record.logins

    async def __aenter__(self) -> "Fleet":
        self.start_service()
        for unit, member in zip(self.field.site.chargers, self.store.record.members, strict=True):
            self._add_unit(unit).insert(self.store.card_of(member.name))
        self.course.note_site(0.0, self._standing_site())
        if self.setup.steps:
            self.spawn(self._refuse_logins())
        if self._radios:
            self.spawn(self._radios.run())
            self._state_requests()
        return self

    async def __aexit__(self, *_: object) -> None:
        for controller in self.controllers.values():
            controller.cut_power()
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks)

    @property
    def now_s(self) -> float:
        return round(self._loop.time() - self._started_s, 6)

    @property
    def utility(self) -> float:
        return self.field.utility(self.field.as_array(self.promises.referee.power))

    def emitted_by(self, name: str) -> float:
        return sum(each.level for each in self.controllers.values() if each.name == name)

    def spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        def end(task: asyncio.Task[None]) -> None:
            del self._tasks[task]
            self._failure = self._failure or (None if task.cancelled() else task.exception())

        task = asyncio.create_task(work)
        task.add_done_callback(end)
        self._tasks[task] = None
        return task

    def raise_any_failure(self) -> None:
        if failure := self._failure or self._supervisor.stuck:
            raise failure

    # The operator's side.

    def ports(self, log: Callable[[str], None] = lambda _: None) -> OperatorPorts:
        def connect(user: str, _: Callable[[str], None]) -> Link:
            return self.links.connect(CENTRE, user)

        def new_token() -> str:
            return f"{next(self._tokens):08x}"

        return OperatorPorts(self.store, connect, LoopClock, new_token, _at_once, log)

    def start_service(self) -> None:
        """Start it afresh. Only the accounts of tasks outlast that, as they do on a disk."""
        self.stop_service()
        self.service = Service(self.ports(), RollingScheduler)
        if self._stored_tasks:
            self._stored_tasks.recall(self.service.operator.scheduler, 0, self.now_s)
        self._serving = self.spawn(self.service.run())

    def stop_service(self) -> None:
        if self._serving and self.service:
            scheduler, now_ms = self.service.operator.scheduler, self.service.clock.now_ms()
            self._stored_tasks = StoredTasks.of(scheduler, now_ms, self.now_s)
            self._serving.cancel()
        self.service = self._serving = None

    def _follow_record(self, record: FleetRecord) -> None:
        if record.halt != self._roster.record.halt:
            self.trace.write(self.now_s, "halt", is_stopped=record.is_stopped)
        self._roster, self._logins = Roster(record, before=self._roster), record.logins
        self._note_site()
        for controller in self.controllers.values():
            if controller.deployment and (link := controller.link):
                was_refused = link.is_refused
                link.is_refused = not self.lets_in(controller.deployment.broker)
                if was_refused:
                    link.reconnect()

    def lets_in(self, login: Login) -> bool:
        return self._logins.get(login.username) == login.password

    async def _refuse_logins(self) -> None:
        while True:
            await asyncio.sleep(_LOGIN_EVERY_S)
            self.links.announce_refusals()

    # The transmitters' side.

    def change_site(self, site: Site) -> None:
        """Follow a new unit, new limits, or a change of devices."""
        self.field = Field(site)
        if self._task_energy:
            self._task_energy.take(self.now_s, self.field)
            self._state_requests()
        if site.chargers[-1].id not in self.controllers:
            self._add_unit(site.chargers[-1])
        self.promises.publish(self.now_s, site)
        self._note_site()

    def _note_site(self) -> None:
        if self.course.stages:  # the first is noted once all are installed
            self.course.note_site(self.now_s, self._standing_site())

    def _standing_site(self) -> Site:
        in_use = [each for each in self.field.site.chargers if self.controllers[each.id].is_in_use]
        return self.field.site.varied(chargers=tuple(in_use))

    def _state_requests(self) -> None:
        if self._radios and self._task_energy:
            tasks = self._task_energy.read(self.now_s).outstanding(self.now_s)
            self._radios.state(tasks, self.field.ids)

    def _add_unit(self, unit: Charger) -> Controller:
        def connect(login: Login) -> Link:
            self._units[login.username] = unit.id
            link = self.links.connect(login.username, f"charger-{login.username}")
            link.tap, link.is_refused = partial(self._overhear, unit.id), not self.lets_in(login)
            return link

        surroundings = Surroundings(
            connect=connect,
            spawn=lambda shell: self.spawn(shell.run()),
            on_power=partial(self._observe, unit.id),
            on_level=partial(self._note_level, unit.id),
            chance=self._controller_chance,
            on_use=self._note_site,
            new_agent=partial(TracedAgent, self._onlooker) if self.setup.detail else SimulatedAgent,
        )
        model = self.field.site.model_of(unit)
        self.controllers[unit.id] = Controller(model, unit.driver, self.strategy, surroundings)
        return self.controllers[unit.id]

    def _observe(self, unit: str, power: float) -> None:
        now_s = self.now_s
        self.promises.observe(now_s, unit, power)
        if self._task_energy:
            self._task_energy.observe(now_s, unit, power)
        self.trace.write(now_s, "power", charger=unit, power=power)
        if not self.field.site.is_pulsed:  # pulses never cease, so there the duty cycle settles
            self.changed_s = now_s

    def _note_level(self, unit: str, level: float) -> None:
        now_s = self.now_s
        self.promises.referee.observe(now_s, unit, level)
        self.course.note_level(now_s, unit, level)
        if self.field.site.is_pulsed:
            self.changed_s = now_s
            self.trace.write(now_s, "duty", charger=unit, duty=level)

    def _overhear(self, unit: str, topic: str, payload: bytes) -> None:
        """Hold a unit to new limits from the moment that it confirms them, heard or not."""
        agent, record = self.controllers[unit].agent, self.store.record
        if self.promises.has_confirmed(unit) or not (agent and topic.endswith(f"/{REPORT}")):
            return
        report = wire.decode(payload, _REPORTS)
        if not (isinstance(report, Report) and report.session and report.session.is_proved):
            return
        has_taken = self.promises.is_latest(record) and report.session.number >= record.order_number
        wanted = self._roster.config_of(agent.config.name)
        if (has_taken and keeps(agent.config, wanted)) or report.halt == DISMISSAL:
            self.promises.confirm(self.now_s, unit)
            threshold = self.field.site.limit.threshold
            self.trace.write(self.now_s, "confirm", charger=unit, threshold=threshold)

    def result(self, is_settled: bool, must_settle: bool) -> Run:
        counts: Counter[str] = Counter()
        held_back, referee = {}, self.promises.referee
        for unit, controller in self.controllers.items():
            counts.update(storage_writes=controller.write_count)
            if agent := controller.agent:
                counts.update(agent.strategy.counts(), dropped_messages=agent.dropped_count)
                if cause := explain_hold(agent.strategy.held_back):
                    held_back[unit] = cause
        field = self.field
        final = judge(field, referee.power)
        if self.setup.explains:
            final = explained(final, field, hindrances_in(self.controllers, self.store.record))
        worst_peak = max(referee.worst_peak(), final.peak)
        standing, course, scenario = self._standing_site(), self.course, self.setup.scenario
        course.end(self.now_s, has_optimum=not self.setup.serves_tasks)
        warnings = [*final.warnings, *scenario.warnings]
        breach, pulses = referee.breach, None
        if windows := self.promises.windows:
            verdict = windows.judge(self.now_s)
            pulses = pulsing.measured(windows, verdict, field, self.changed_s, self.now_s)
            breach, worst_peak = verdict.breach or breach, max(worst_peak, verdict.worst_mean)
            warnings += pulsing.warnings_of(pulses, final.power, self.now_s)
        return Run(
            **vars(replace(final, safe=breach is None, warnings=warnings)),
            settled=is_settled,
            settled_s=self.changed_s,
            duration_s=self.now_s,
            worst_peak=worst_peak,
            breach=breach,
            pulses=pulses,
            unconfirmed=[c.id for c in standing.chargers if not self.promises.has_confirmed(c.id)],
            untrue=list(self.promises.untrue),
            messages=self.links.traffic["messages"],
            bytes=self.links.traffic["bytes"],
            counts=dict(counts, held_back=len(held_back)),
            held_back=held_back,
            site=standing,
            errors=list(self._supervisor.failures.values()),
            expectations=[judge_expectation(each, course) for each in scenario.expect],
            must_settle=must_settle,
            course=course,
            tasks=self._task_energy.read(self.now_s).outcomes() if self._task_energy else {},
        )


async def _at_once(work: Callable[[], T]) -> T:
    """Compute in no virtual time, as agents do."""
    return work()
