"""What the task scheduler wants of a charger, in the terms that an order already has."""

from safewatt_agent.config import AgentConfig, Demand
from safewatt_model.inputs.schema import Entry

# Power beyond the plan still serves an open task. So a charger keeps it until another needs the
# room, and nothing lies idle while the agents move from one round to the next.
_SPARE_WORTH = 0.01
_LEAST_LEVEL = 1e-3


class TaskGoal(Entry):
    """A charger's power is worth `gain` for each unit of level up to `level`, and little beyond."""

    level: float
    gain: float
    for_ms: int = 0  # by then its tasks are done, so it goes off even if it hears no more


def steered(config: AgentConfig, goal: TaskGoal | None) -> AgentConfig:
    """Put a goal in the place of what devices want. A charger with none goes off."""
    config = config.copy()
    config.gain, config.demands = _SPARE_WORTH * goal.gain if goal else 0.0, {}
    if goal and goal.level >= _LEAST_LEVEL:
        config.demands = {config.name: Demand(1 / goal.level, goal.gain * goal.level, False)}
    return config
