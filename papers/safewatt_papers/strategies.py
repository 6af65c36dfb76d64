"""The papers' algorithms, as strategies that a simulated fleet can run."""

from collections.abc import Callable

from safewatt_agent.strategies.interface import Strategy
from safewatt_broker.fleet.configs import wire_name
from safewatt_model.field import Field
from safewatt_model.inputs.errors import choose
from safewatt_model.site import Site
from safewatt_papers.common import assumptions
from safewatt_papers.common.agents.cells import CellStrategy
from safewatt_papers.common.subareas.rings import Rings
from safewatt_papers.rock.agents import RockStrategy
from safewatt_papers.rose.agents import RoseHexagonStrategy, RoseStrategy
from safewatt_papers.scape.agents import ScapeSinklessStrategy, ScapeStrategy

# Here each of ROSE's cell heads already goes through 40,000 policies.
_LEAST_EPSILON = 0.02
_LEAST_ROCK_EPSILON = 0.1  # and each of ROCK's through 32,000

_STRATEGIES: dict[str, tuple[type[CellStrategy], Callable[[Site], None]]] = {
    "scape": (ScapeStrategy, assumptions.check_fits_scape),
    "scape-sinkless": (ScapeSinklessStrategy, assumptions.check_fits_scape),
    "rose": (RoseStrategy, assumptions.check_fits_rose),
    "rose-hexagons": (RoseHexagonStrategy, assumptions.check_fits_rose),
    "rock": (RockStrategy, assumptions.check_fits_rock),
}
NAMES = tuple(_STRATEGIES)


def strategy_named(
    name: str, epsilon: float | None = None, site: Site | None = None
) -> type[Strategy]:
    """Return a strategy, set up for a fleet. Raises InputError, also if it does not fit `site`."""
    strategy, check_fits = choose("strategy", name, _STRATEGIES)
    assumptions.check_epsilon(epsilon, _LEAST_EPSILON)
    is_rock, epsilon = strategy is RockStrategy, epsilon or strategy.EPSILON
    assumptions.check_epsilon(epsilon, _LEAST_ROCK_EPSILON if is_rock else 0)
    settings: dict[str, object] = {"EPSILON": epsilon}
    if site:
        check_fits(site)
        field = Field(site)
        Rings(field, epsilon / (3 if is_rock else 2))  # refuse here what each agent would
        settings["RANGE_M"] = float(field.range_m.max())
        settings["ROLL"] = tuple(sorted(map(wire_name, field.ids)))
    return type(strategy.__name__, (strategy,), settings)
