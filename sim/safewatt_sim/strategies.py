"""The strategies that a simulated fleet can run."""

from collections.abc import Callable

from safewatt_agent.heads.strategy import HeadsStrategy
from safewatt_agent.strategy import Strategy
from safewatt_model.errors import choose
from safewatt_model.field import Field
from safewatt_model.site import Site
from safewatt_planner import fit
from safewatt_planner.subareas.rings import Rings
from safewatt_sim.paper_agents.algorithms import RoseHexagonStrategy, RoseStrategy, ScapeStrategy
from safewatt_sim.paper_agents.cells import CellStrategy
from safewatt_sim.paper_agents.rock import RockStrategy, requests_of

# Here each of ROSE's cell heads already goes through 40,000 policies.
_LEAST_EPSILON = 0.02
_LEAST_ROCK_EPSILON = 0.1  # and each of ROCK's through 32,000

_STRATEGIES: dict[str, tuple[type[CellStrategy], Callable[[Site], None]] | None] = {
    "heads": None,
    "scape": (ScapeStrategy, fit.check_fits_scape),
    "rose": (RoseStrategy, fit.check_fits_rose),
    "rose-hexagons": (RoseHexagonStrategy, fit.check_fits_rose),
    "rock": (RockStrategy, fit.check_fits_rock),
}


def strategy_named(
    name: str, epsilon: float | None = None, site: Site | None = None
) -> type[Strategy]:
    """Return a strategy, set up for a fleet. Raises InputError, also if it does not fit `site`."""
    paper = choose("strategy", name, _STRATEGIES)
    fit.check_epsilon(epsilon, _LEAST_EPSILON if paper else 0)
    if paper is None:
        return HeadsStrategy
    strategy, check_fits = paper
    is_rock, epsilon = strategy is RockStrategy, epsilon or strategy.EPSILON
    fit.check_epsilon(epsilon, _LEAST_ROCK_EPSILON if is_rock else 0)
    settings: dict[str, object] = {"EPSILON": epsilon}
    if site:
        check_fits(site)
        field = Field(site)
        Rings(field, epsilon / (3 if is_rock else 2))  # refuse here what each agent would
        settings["RANGE_M"] = float(field.range_m.max())
        if is_rock:
            settings["REQUESTS"] = requests_of(field)
    return type(strategy.__name__, (strategy,), settings)
