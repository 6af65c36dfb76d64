"""A breadth-first search of every state, so that the first breach found is a shortest one."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from safewatt_agent.guard import Guard
from safewatt_sim.exhaustive.world import NAMES, State, World

_REPORT_EVERY = 20_000


@dataclass(frozen=True)
class Exploration:
    states: int
    breach: list[str] | None  # the steps that lead to one


def explore(
    requests: int,
    faults: int,
    guard_kind: type[Guard] = Guard,
    progress: Callable[[str], None] | None = None,
) -> Exploration:
    """Try every run with at most that many requests for a level, and that many faults, in all."""
    world = World(guard_kind)
    start = world.start(requests, faults)
    parents: dict[State, State | None] = {start: None}
    queue = deque([start])
    while queue:
        state = queue.popleft()
        if not world.is_safe(state):
            return Exploration(len(parents), _story(world, parents, state))
        for _, _, following in world.successors(state):
            if following not in parents:
                parents[following] = state
                queue.append(following)
                if progress and len(parents) % _REPORT_EVERY == 0:
                    progress(f"{len(parents):,} states, {len(queue):,} still to try")
    return Exploration(len(parents), None)


def _story(world: World, parents: dict[State, State | None], state: State) -> list[str]:
    steps = []
    while parent := parents[state]:
        who, what, _ = next(move for move in world.successors(parent) if move[2] == state)
        steps.append(f"{NAMES[who]} {what}")
        state = parent
    return steps[::-1]
