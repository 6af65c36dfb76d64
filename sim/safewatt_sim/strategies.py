"""The strategies that a simulated fleet can run."""

from safewatt_agent.heads.strategy import HeadsStrategy
from safewatt_agent.strategy import Strategy
from safewatt_model.errors import choose

_STRATEGIES = {"heads": HeadsStrategy}


def strategy_named(name: str, epsilon: float | None = None) -> type[Strategy]:
    return choose("strategy", name, _STRATEGIES)
