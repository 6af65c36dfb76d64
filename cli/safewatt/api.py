"""The functions behind the public API, and behind the commands."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from os import PathLike
from pathlib import Path
from typing import TextIO, TypeVar

from safewatt_model.errors import InputError as InputError
from safewatt_model.errors import suggestion
from safewatt_model.field import Field
from safewatt_model.files import replacing, streaming
from safewatt_model.power_file import checked_power
from safewatt_model.result import Result as Result
from safewatt_model.result import judge
from safewatt_model.site import Site as Site
from safewatt_model.site_file import load_site as load_site
from safewatt_model.site_file import save_site as save_site
from safewatt_planner.optimal import Plan as Plan
from safewatt_planner.optimal import plan_optimal
from safewatt_sim import simulation
from safewatt_sim.fleet import STRATEGIES, Setup
from safewatt_sim.record import Run as Run
from safewatt_sim.scenario import Scenario as Scenario
from safewatt_sim.scenario import load_scenario as load_scenario

Progress = Callable[[str], None]
FilePath = str | PathLike[str]
T = TypeVar("T")

_METHODS = {"optimal": plan_optimal}


def check(site: Site, power: Mapping[str, float] | None = None) -> Result:
    """Prove a setting safe, or find where it is not. By default every charger is at full power."""
    if power is None:
        power = {charger.id: 1.0 for charger in site.chargers}
    entries = [("", charger, fraction) for charger, fraction in power.items()]
    return judge(Field(site), checked_power("power", entries, site))


def plan(site: Site, *, method: str = "optimal", progress: Progress | None = None) -> Plan:
    """Solve the whole site at once. `progress` is given a line of text now and then."""
    return _choose("method", method, _METHODS)(Field(site), progress)


def simulate(
    site: Site,
    *,
    seed: int = 0,
    scenario: Scenario | None = None,
    strategy: str = "heads",
    trace: FilePath | None = None,
    progress: Progress | None = None,
) -> Run:
    """Run one agent per charger in virtual time, until they settle or the scenario ends."""
    chosen = _choose("strategy", strategy, STRATEGIES)
    setup = Setup(Field(site), scenario or Scenario(), seed, chosen, progress)
    with _opened(trace, replacing) as file:
        return simulation.simulate(setup, file)


def up(
    site: Site,
    *,
    broker: str | None = None,
    until_settled: bool = True,
    trace: FilePath | None = None,
    progress: Progress | None = None,
) -> Run:
    """Run the same agents in real time, on the broker at a URL or on an embedded one.

    Without `until_settled` it returns on Ctrl-C or SIGTERM.
    """
    # Only this function needs the broker's library, which is slow to load.
    from safewatt_broker.address import parse_broker_url
    from safewatt_sim.live import run_live

    address = None if broker is None else parse_broker_url(broker)
    setup = Setup(Field(site), progress=progress)
    return run_live(setup, address, until_settled, lambda: _opened(trace, streaming))


def _choose(what: str, name: str, choices: Mapping[str, T]) -> T:
    if name not in choices:
        raise InputError(what, "", f"unknown {what} {name!r}{suggestion(name, choices)}")
    return choices[name]


def _opened(
    path: FilePath | None, opener: Callable[[Path], AbstractContextManager[TextIO]]
) -> AbstractContextManager[TextIO | None]:
    return nullcontext() if path is None else opener(Path(path))
