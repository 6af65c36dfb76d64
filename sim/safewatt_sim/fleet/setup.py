"""All that decides a run, checked before anything starts."""

import dataclasses
import random
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from pathlib import Path

from safewatt_agent.strategies.heads.strategy import HeadsStrategy
from safewatt_broker.fleet.revision import SiteFile
from safewatt_broker.tasks.requests import Request
from safewatt_model.field import Field
from safewatt_model.inputs.errors import InputError
from safewatt_model.site import Site
from safewatt_model.tasks import devices_with_tasks, has_tasks, required_tasks
from safewatt_sim.fleet.own_strategies import AnyStrategy
from safewatt_sim.fleet.store import SimulatedHardware
from safewatt_sim.fleet.tracing.trace import Detail
from safewatt_sim.scenarios.file import Scenario
from safewatt_sim.scenarios.timeline import Step, timeline


@dataclass(frozen=True)
class Setup:
    field: Field
    scenario: Scenario = Scenario()  # noqa: RUF009 (it is frozen)
    seed: int = 0
    strategy: AnyStrategy = HeadsStrategy
    progress: Callable[[str], None] | None = None
    heeds_tasks: bool = False  # if not, a device with a task is like any other
    explains: bool = True  # whether its result says why chargers are under full power
    detail: Detail = Detail.POWER
    is_quiet: bool = False  # if not, a strategy's errors are logged as they happen
    cancelled: threading.Event = dataclasses.field(default_factory=threading.Event, compare=False)

    def __post_init__(self) -> None:
        _ = self.steps  # so that a bad scenario is refused before anything starts
        if self.heeds_tasks:
            devices_with_tasks(self.field.site)
        if self.hears_requests:
            required_tasks(Field(next(filter(devices_with_tasks, self._sites), self.field.site)))
        for number, expected in enumerate(self.scenario.expect, 1):
            if expected.share is not None and self.serves_tasks:
                cause = "a fleet that serves tasks has no one optimum to take a share of"
                raise InputError(self.scenario.source, f"expect, entry {number}, share", cause)

    @cached_property
    def serves_tasks(self) -> bool:
        return self.heeds_tasks and any(map(has_tasks, self._sites))

    @property
    def hears_requests(self) -> bool:
        """Whether the strategy takes its tasks from the devices themselves."""
        return Request in getattr(self.strategy, "MESSAGES", ())

    @property
    def _sites(self) -> list[Site]:
        return [self.field.site, *(step.site for step in self.steps)]

    @cached_property
    def steps(self) -> list[Step]:
        return timeline(self.field.site, self.scenario)

    def chance(self, purpose: str) -> random.Random:
        """Return a stream for one purpose, so that its draws never shift another's."""
        return random.Random(f"{self.seed} {purpose}")

    def site_file(self, site: Site) -> SiteFile:
        """The task scheduler can steer only the default strategy."""
        is_steered = self.heeds_tasks and self.strategy is HeadsStrategy
        return SiteFile(site, Path("site"), SimulatedHardware, is_steered, self._new_storage_name)

    @cached_property
    def _new_storage_name(self) -> Callable[[], str]:
        """Digests depend on these names, and a trace of messages shows the digests."""
        numbers = count()
        return lambda: f"{next(numbers):012x}"
