"""The API for running agents on a simulated field."""

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from safewatt.arguments import (
    FLAG,
    NUMBER,
    PATH,
    PROGRESS,
    SITE,
    TEXT,
    WHOLE,
    instance_of,
    or_none,
    require,
)
from safewatt.strategies import DEFAULT, choose_strategy
from safewatt.threads import run_awaiting, run_blocking
from safewatt_agent.cpython.own_strategy import Function
from safewatt_model.field import Field
from safewatt_model.inputs.files import replacing, streaming
from safewatt_model.site import Site
from safewatt_planner.progress import Progress
from safewatt_sim.fleet import results
from safewatt_sim.fleet.setup import Setup
from safewatt_sim.fleet.tracing.trace import Detail
from safewatt_sim.runs import virtual
from safewatt_sim.scenarios.file import NetworkConditions, Scenario

if TYPE_CHECKING:
    from safewatt_sim.runs.real_time import Show

FilePath = str | PathLike[str]
_SCENARIO = instance_of(
    Scenario, "a Scenario, from load_scenario(path) or Scenario.model_validate(dict)"
)


@dataclass(frozen=True)
class Run(results.Run):
    """The setting at the end of a run, and how it came about. `safe` covers the whole run."""

    def report(self) -> str:
        """Return the page that `safewatt sim --report` writes."""
        from safewatt.pages.report.page import page
        from safewatt.pages.report.recording import report_on

        return page(report_on(self, picture=None, progress=None))

    def _repr_html_(self) -> str:
        from safewatt.pages.report.recording import framed

        return framed(self.report())


def simulate(
    site: Site,
    *,
    seed: int | None = None,
    scenario: Scenario | None = None,
    strategy: str | Function = DEFAULT,
    epsilon: float | None = None,
    trace: FilePath | None = None,
    explain: bool = False,
    progress: Progress | None = None,
) -> Run:
    """Run one agent per charger in virtual time, until they settle or the scenario ends."""
    setup = setup_for(site, seed, scenario, strategy, epsilon, progress, detail_of(trace, explain))
    return run_blocking(partial(run_in_virtual_time, setup, trace), setup.cancelled)


async def simulate_async(
    site: Site,
    *,
    seed: int | None = None,
    scenario: Scenario | None = None,
    strategy: str | Function = DEFAULT,
    epsilon: float | None = None,
    trace: FilePath | None = None,
    explain: bool = False,
    progress: Progress | None = None,
) -> Run:
    """As `simulate`, while the caller's event loop goes on."""
    setup = setup_for(site, seed, scenario, strategy, epsilon, progress, detail_of(trace, explain))
    return await run_awaiting(partial(run_in_virtual_time, setup, trace), setup.cancelled)


def up(
    site: Site,
    *,
    broker: str | None = None,
    until_settled: bool = True,
    seed: int | None = None,
    scenario: Scenario | None = None,
    strategy: str | Function = DEFAULT,
    epsilon: float | None = None,
    trace: FilePath | None = None,
    explain: bool = False,
    progress: Progress | None = None,
) -> Run:
    """Run the same agents in real time, on the broker at a URL or on an embedded one.

    Without `until_settled` it returns when the scenario ends, or on Ctrl-C or SIGTERM.
    """
    scenario, detail = on_real_network(scenario), detail_of(trace, explain)
    setup = setup_for(site, seed, scenario, strategy, epsilon, progress, detail)
    work = partial(run_in_real_time, setup, broker, until_settled, trace)
    return run_blocking(work, setup.cancelled)


async def up_async(
    site: Site,
    *,
    broker: str | None = None,
    until_settled: bool = True,
    seed: int | None = None,
    scenario: Scenario | None = None,
    strategy: str | Function = DEFAULT,
    epsilon: float | None = None,
    trace: FilePath | None = None,
    explain: bool = False,
    progress: Progress | None = None,
) -> Run:
    """As `up`, while the caller's event loop goes on. Cancelling it switches all off first."""
    scenario, detail = on_real_network(scenario), detail_of(trace, explain)
    setup = setup_for(site, seed, scenario, strategy, epsilon, progress, detail)
    work = partial(run_in_real_time, setup, broker, until_settled, trace)
    return await run_awaiting(work, setup.cancelled)


def detail_of(trace: FilePath | None, explain: bool, has_report: bool = False) -> Detail:
    require(trace=(trace, or_none(PATH)), explain=(explain, FLAG))
    if explain and trace is not None:
        return Detail.MESSAGES
    return Detail.DECISIONS if explain or has_report else Detail.POWER


def on_real_network(scenario: Scenario | None) -> Scenario:
    """Add no delays unless asked to: the real network has its own."""
    require(scenario=(scenario, or_none(_SCENARIO)))
    scenario = scenario or Scenario()
    if "network" in scenario.model_fields_set:
        return scenario
    return scenario.model_copy(update={"network": NetworkConditions(latency_ms=(0, 0))})


def setup_for(
    site: Site,
    seed: int | None,
    scenario: Scenario | None,
    strategy: str | Function,
    epsilon: float | None,
    progress: Progress | None,
    detail: Detail = Detail.POWER,
) -> Setup:
    require(site=(site, SITE), seed=(seed, or_none(WHOLE)), scenario=(scenario, or_none(_SCENARIO)))
    require(epsilon=(epsilon, or_none(NUMBER)), progress=(progress, PROGRESS))
    scenario, chosen = scenario or Scenario(), choose_strategy(strategy, epsilon, site)
    seed = (scenario.seed or 0) if seed is None else int(seed)
    for warning in scenario.warnings:
        logging.getLogger("safewatt").warning("warning: %s", warning)
    return Setup(Field(site), scenario, seed, chosen, progress, heeds_tasks=True, detail=detail)


def run_in_virtual_time(setup: Setup, trace: FilePath | None) -> Run:
    with _opened(trace, replacing) as file:
        return Run(**vars(virtual.simulate(setup, file)))


def run_in_real_time(
    setup: Setup,
    broker: str | None,
    until_settled: bool,
    trace: FilePath | None,
    show: "Show | None" = None,
) -> Run:
    # Only this function needs the broker's library, which is slow to load.
    from safewatt_broker.mqtt.address import parse_broker_url
    from safewatt_sim.runs.real_time import run_live

    require(broker=(broker, or_none(TEXT)), until_settled=(until_settled, FLAG))
    address = None if broker is None else parse_broker_url(broker)
    run = run_live(setup, address, until_settled, lambda: _opened(trace, streaming), show)
    return Run(**vars(run))


def _opened(
    path: FilePath | None, opener: Callable[[Path], AbstractContextManager[TextIO]]
) -> AbstractContextManager[TextIO | None]:
    return nullcontext() if path is None else opener(Path(path))
