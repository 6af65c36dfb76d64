"""The API for running agents on a simulated field."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from safewatt_model.field import Field
from safewatt_model.inputs.files import replacing, streaming
from safewatt_model.site import Site
from safewatt_papers.strategies import strategy_named
from safewatt_planner.optimal.cutting_planes import plan_optimal
from safewatt_planner.progress import Progress
from safewatt_sim.fleet.results import Run
from safewatt_sim.fleet.simulated import Setup
from safewatt_sim.runs import virtual
from safewatt_sim.scenarios.file import NetworkConditions, Scenario

if TYPE_CHECKING:
    from safewatt_sim.runs.real_time import Show

FilePath = str | PathLike[str]


def simulate(
    site: Site,
    *,
    seed: int = 0,
    scenario: Scenario | None = None,
    strategy: str = "heads",
    epsilon: float | None = None,
    trace: FilePath | None = None,
    progress: Progress | None = None,
) -> Run:
    """Run one agent per charger in virtual time, until they settle or the scenario ends."""
    chosen = strategy_named(strategy, epsilon, site)
    setup = Setup(Field(site), scenario or Scenario(), seed, chosen, progress, heeds_tasks=True)
    with _opened(trace, replacing) as file:
        return virtual.simulate(setup, file)


def up(
    site: Site,
    *,
    broker: str | None = None,
    until_settled: bool = True,
    seed: int = 0,
    scenario: Scenario | None = None,
    strategy: str = "heads",
    epsilon: float | None = None,
    trace: FilePath | None = None,
    progress: Progress | None = None,
) -> Run:
    """Run the same agents in real time, on the broker at a URL or on an embedded one.

    Without `until_settled` it returns when the scenario ends, or on Ctrl-C or SIGTERM.
    """
    setup = real_time_setup(site, seed, scenario, strategy, epsilon, progress)
    return run_in_real_time(setup, broker, until_settled, trace)


def real_time_setup(
    site: Site,
    seed: int,
    scenario: Scenario | None,
    strategy: str,
    epsilon: float | None,
    progress: Progress | None,
) -> Setup:
    scenario = scenario or Scenario()
    if "network" not in scenario.model_fields_set:  # the real one has delays of its own
        scenario = scenario.model_copy(update={"network": NetworkConditions(latency_ms=(0, 0))})
    chosen = strategy_named(strategy, epsilon, site)
    return Setup(Field(site), scenario, seed, chosen, progress, heeds_tasks=True)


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

    address = None if broker is None else parse_broker_url(broker)
    return run_live(setup, address, until_settled, lambda: _opened(trace, streaming), show)


def optimum_of(run: Run, progress: Progress | None) -> float | None:
    """Return a bound on the utility that a run could have ended with, where that means anything."""
    has_optimum = run.site.chargers and not run.tasks
    return plan_optimal(Field(run.site), progress).upper_bound if has_optimum else None


def _opened(
    path: FilePath | None, opener: Callable[[Path], AbstractContextManager[TextIO]]
) -> AbstractContextManager[TextIO | None]:
    return nullcontext() if path is None else opener(Path(path))
