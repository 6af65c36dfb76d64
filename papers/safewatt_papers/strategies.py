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
    assumptions.check_epsilon(epsilon, strategy.LEAST_EPSILON)
    epsilon = epsilon or strategy.EPSILON
    settings: dict[str, object] = {"EPSILON": epsilon}
    if site:
        check_fits(site)
        field = Field(site)
        Rings(field, epsilon / strategy.ERROR_PARTS)  # refuse here what each agent would
        settings["RANGE_M"] = float(field.range_m.max())
        settings["ROLL"] = tuple(sorted(map(wire_name, field.ids)))
    return type(strategy.__name__, (strategy,), settings)
