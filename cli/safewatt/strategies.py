"""The choice among all strategies: the default, the papers', and a user's own."""

from safewatt.arguments import described
from safewatt_agent.cpython.own_strategy import (
    Function,
    StrategyError,
    StrategyFile,
    check_function,
    find_strategy,
)
from safewatt_agent.strategies.heads.strategy import HeadsStrategy
from safewatt_model.inputs.errors import InputError, choose
from safewatt_model.site import Site
from safewatt_papers import strategies as papers
from safewatt_papers.common.assumptions import check_epsilon
from safewatt_sim.fleet.own_strategies import AnyStrategy

DEFAULT = "heads"


def choose_strategy(
    strategy: str | Function, epsilon: float | None = None, site: Site | None = None
) -> AnyStrategy:
    """Raises InputError, also for a strategy that does not fit `site`."""
    if isinstance(strategy, str) and not is_own(strategy):
        choose("strategy", strategy, dict.fromkeys((DEFAULT, *papers.NAMES)))
        if strategy != DEFAULT:
            return papers.strategy_named(strategy, epsilon, site)
    check_epsilon(epsilon, 0)
    return HeadsStrategy if strategy == DEFAULT else own_strategy(strategy)


def is_own(name: str) -> bool:
    return ":" in name or name.lower().endswith(".py")


def own_strategy(strategy: str | Function) -> StrategyFile | Function:
    """Load it once now, so that a bad one is refused before anything starts."""
    try:
        if callable(strategy):
            return check_function(strategy, "strategy", getattr(strategy, "__name__", ""))
        if not isinstance(strategy, str):
            wanted = "a name, 'FILE.py:NAME', 'module:NAME' or an `async def`"
            raise InputError("strategy", "", f"must be {wanted}, not {described(strategy)}")
        found = find_strategy(strategy)
        if isinstance(found, StrategyFile):
            found.load()
        return found
    except StrategyError as error:
        raise InputError(*error.args) from None
