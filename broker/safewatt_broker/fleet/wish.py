"""What the task scheduler wants of a charger, in the terms that an order already has."""

from safewatt_agent.config import AgentConfig, Demand
from safewatt_model.schema import Entry

# Power beyond the plan still serves an open task. So a charger keeps it until another needs the
# room, and nothing lies idle while the agents move from one round to the next.
_SPARE_WORTH = 0.01
_LEAST_LEVEL = 1e-3


class Wish(Entry):
    """A charger's power is worth `gain` for each unit of level up to `level`, and little beyond."""

    level: float
    gain: float
    for_ms: int = 0  # by then its tasks are done, so it goes off even if it hears no more


def steered(config: AgentConfig, wish: Wish | None) -> AgentConfig:
    """Put a wish in the place of what devices want. A charger with none goes off."""
    config = config.copy()
    config.gain, config.demands = _SPARE_WORTH * wish.gain if wish else 0.0, {}
    if wish and wish.level >= _LEAST_LEVEL:
        config.demands = {config.name: Demand(1 / wish.level, wish.gain * wish.level, False)}
    return config
