"""One agent and one simulated transmitter per charger, under the referee's eye.

`sim` and `up` both run this. They differ only in the event loop and in the broker.
"""

import asyncio
import random
from collections import Counter
from collections.abc import Callable, Coroutine
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TextIO

from safewatt_agent import wire
from safewatt_agent.config import AgentConfig
from safewatt_agent.heads.strategy import HeadsStrategy
from safewatt_agent.memory import first_memory
from safewatt_agent.messages import Report
from safewatt_agent.strategy import Strategy
from safewatt_agent.topics import REPORT
from safewatt_broker.configs import agent_configs
from safewatt_broker.holds import explain_hold
from safewatt_broker.wish import steer
from safewatt_model.field import Field
from safewatt_model.referee import Referee
from safewatt_model.result import judge
from safewatt_model.site import Charger, Site
from safewatt_model.tasks import devices_with_tasks
from safewatt_sim.centre import Centre
from safewatt_sim.controller import Controller, Surroundings
from safewatt_sim.links import Link, Links
from safewatt_sim.meter import Meter
from safewatt_sim.network import Exchange
from safewatt_sim.record import Run, Trace
from safewatt_sim.scenario import Scenario
from safewatt_sim.timeline import Step, ready_for, timeline


@dataclass(frozen=True)
class Setup:
    field: Field
    scenario: Scenario = Scenario()  # noqa: RUF009 (it is frozen)
    seed: int = 0
    strategy: type[Strategy] = HeadsStrategy
    progress: Callable[[str], None] | None = None
    heeds_tasks: bool = False  # if not, a device with a task is like any other

    def __post_init__(self) -> None:
        if (site := ready_for(self.field.site, self.scenario)) is not self.field.site:
            object.__setattr__(self, "field", Field(site))
        _ = self.steps  # so that a bad scenario is refused before anything starts
        if self.heeds_tasks:
            devices_with_tasks(self.field.site)

    @cached_property
    def steps(self) -> list[Step]:
        return timeline(self.field.site, self.scenario)

    def chance(self, purpose: str) -> random.Random:
        """Return a stream for one purpose, so that its draws never shift another's."""
        return random.Random(f"{self.seed} {purpose}")


class Fleet:
    """`async with` starts the agents, and on leaving switches every transmitter off."""

    def __init__(self, setup: Setup, name: str, exchange: Exchange, trace: TextIO | None) -> None:
        self.setup = setup
        self.field = setup.field  # of the site as it now stands
        self.trace = Trace(trace, self.field.site.name)
        self.links = Links(exchange, setup.scenario.network, setup.chance("network"))
        self.controllers: dict[str, Controller] = {}
        self.changed_s = 0.0
        self._name = name
        self._loop = asyncio.get_running_loop()
        self._started_s = self._loop.time()
        self._tasks: dict[asyncio.Task[None], None] = {}
        self._failure: BaseException | None = None
        self._controller_chance = setup.chance("controllers")
        self._referee = Referee(_with_every_charger(setup))
        self._thresholds = [self.field.site.limit.threshold]  # by the number of the order
        self._meter = Meter(self.field) if setup.heeds_tasks else None
        self.centre = Centre(name, self.links, self.spawn)

    async def __aenter__(self) -> "Fleet":
        self._tell_keeper()
        configs = self._configs()
        for charger in self.field.site.chargers:
            self._install(charger, configs[charger.id], has_joined=True)
        self.centre.start_witness()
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
        return self.field.utility(self.field.as_array(self._referee.power))

    def spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        def end(task: asyncio.Task[None]) -> None:
            del self._tasks[task]
            self._failure = self._failure or (None if task.cancelled() else task.exception())

        task = asyncio.create_task(work)
        task.add_done_callback(end)
        self._tasks[task] = None
        return task

    def raise_any_failure(self) -> None:
        if self._failure:
            raise self._failure

    def change_site(self, site: Site) -> None:
        """Follow a new charger, a new limit, or a change of devices."""
        before, self.field = self.field.site, Field(site)
        if self._meter:
            self._meter.take(self.now_s, self.field)
        self._tell_keeper()
        if len(site.chargers) > len(before.chargers):
            newcomer = site.chargers[-1]
            self._install(newcomer, self._configs()[newcomer.id], has_joined=False)
            return
        for charger in self.controllers:
            allowed = max(self._referee.allowed(charger), site.limit.threshold)
            self._referee.allow(self.now_s, charger, allowed)
        self._order(is_new_limit=site.limit != before.limit)

    def result(self, is_settled: bool) -> Run:
        counts: Counter[str] = Counter()
        held_back = {}
        for charger, controller in self.controllers.items():
            if agent := controller.agent:
                counts.update(agent.strategy.counts(), dropped_messages=agent.dropped_count)
                if word := agent.strategy.held_back:
                    held_back[charger] = explain_hold(word)
        final, site = judge(self.field, self._referee.power), self.field.site
        worst_peak = max(self._referee.worst_peak(), final.peak)
        in_service = [each for each in site.chargers if not self.controllers[each.id].is_retired]
        return Run(
            **vars(replace(final, safe=self._referee.breach is None)),
            settled=is_settled,
            settled_s=self.changed_s,
            duration_s=self.now_s,
            worst_peak=worst_peak,
            breach=self._referee.breach,
            unconfirmed=[
                charger
                for charger, controller in self.controllers.items()
                if not self.centre.has_confirmed_limit(controller.config.name)
            ],
            messages=self.links.traffic["messages"],
            bytes=self.links.traffic["bytes"],
            counts=dict(counts, held_back=len(held_back)),
            held_back=held_back,
            site=site.model_copy(update={"chargers": tuple(in_service)}),
            tasks=self._meter.read(self.now_s).outcomes() if self._meter else {},
        )

    @property
    def _is_kept(self) -> bool:
        """Whether the task keeper, and not the devices' weights, says what is wanted."""
        can_be_steered = self.setup.heeds_tasks and self.setup.strategy is HeadsStrategy
        return can_be_steered and bool(devices_with_tasks(self.field.site))

    def _tell_keeper(self) -> None:
        self.centre.keep_tasks(self.field if self._is_kept else None, self._order)

    def _configs(self) -> dict[str, AgentConfig]:
        configs = agent_configs(self.field, self._name)
        if self._is_kept and (keeper := self.centre.keeper):
            for config in configs.values():
                steer(config, keeper.wishes.get(config.name))
        return configs

    def _order(self, is_new_limit: bool = False) -> None:
        self._thresholds.append(self.field.site.limit.threshold)
        self.centre.order(list(self._configs().values()), is_new_limit)

    def _install(self, charger: Charger, config: AgentConfig, has_joined: bool) -> None:
        def connect() -> Link:
            link = self.links.connect(config.name, f"charger-{config.name}")
            link.tap = partial(self._overhear, charger.id)
            return link

        self.centre.enrol(config)
        self._referee.allow(self.now_s, charger.id, self._thresholds[-1])
        surroundings = Surroundings(
            connect=connect,
            spawn=lambda shell: self.spawn(shell.run()),
            on_power=partial(self._observe, charger.id),
            chance=self._controller_chance,
        )
        steps = self.field.site.model_of(charger).levels or ()
        memory = first_memory(config, has_joined, self.centre.halt)
        controller = Controller(config, steps, memory, self.setup.strategy, surroundings)
        self.controllers[charger.id] = controller
        controller.restart()

    def _observe(self, charger: str, power: float) -> None:
        self.changed_s = now_s = self.now_s
        self._referee.observe(now_s, charger, power)
        if self._meter:
            self._meter.observe(now_s, charger, power)
        self.trace.write(now_s, "power", charger=charger, power=power)

    def _overhear(self, charger: str, topic: str, payload: bytes) -> None:
        """Hold a charger to a limit from the moment that it confirms it, heard or not."""
        if topic.endswith(f"/{REPORT}"):
            report = wire.decode(payload, wire.kinds(Report))
            allowed = max(self._thresholds[report.order :]) if isinstance(report, Report) else 0
            if allowed < self._referee.allowed(charger):
                self._referee.allow(self.now_s, charger, allowed)
                self.trace.write(self.now_s, "confirm", charger=charger, threshold=allowed)


def _with_every_charger(setup: Setup) -> Field:
    """Return the first site's field, with the chargers that are yet to join."""
    site = setup.field.site
    chargers = setup.steps[-1].site.chargers if setup.steps else site.chargers
    if len(chargers) == len(site.chargers):
        return setup.field
    return Field(site.varied(chargers=chargers))
