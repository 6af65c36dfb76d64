"""A breadth-first search of every state, so that the first breach found is a shortest one."""

from collections import deque
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Protocol, TypeVar

from safewatt_agent.guard.rules import Guard
from safewatt_planner.progress import Progress
from safewatt_sim.exhaustive.joining import JoiningWorld
from safewatt_sim.exhaustive.raising import RaisingWorld

S = TypeVar("S", bound=Hashable)

_REPORT_EVERY = 20_000


class World(Protocol[S]):
    def is_safe(self, state: S) -> bool: ...

    def successors(self, state: S) -> Iterator[tuple[str, S]]:
        """Yield each thing that can happen, and the state that follows."""


@dataclass(frozen=True)
class Exploration:
    states: int
    breach: list[str] | None  # the steps that lead to one


def explore(
    requests: int, faults: int, guard_kind: type[Guard] = Guard, progress: Progress | None = None
) -> Exploration:
    """Try every run with at most that many requests for a level, and that many faults, in all."""
    world = RaisingWorld(guard_kind)
    return _search(world, world.start(requests, faults), progress)


def explore_joining(faults: int, progress: Progress | None = None) -> Exploration:
    """Try every run with at most that many reboots, restored cards, stops and new limits."""
    world = JoiningWorld()
    return _search(world, world.start(faults), progress)


def _search(world: World[S], start: S, progress: Progress | None) -> Exploration:
    parents: dict[S, S | None] = {start: None}
    queue = deque([start])
    while queue:
        state = queue.popleft()
        if not world.is_safe(state):
            return Exploration(len(parents), _story(world, parents, state))
        for _, following in world.successors(state):
            if following not in parents:
                parents[following] = state
                queue.append(following)
                if progress and len(parents) % _REPORT_EVERY == 0:
                    progress(f"{len(parents):,} states, {len(queue):,} still to try")
    return Exploration(len(parents), None)


def _story(world: World[S], parents: dict[S, S | None], state: S) -> list[str]:
    steps = []
    while parent := parents[state]:
        steps.append(next(what for what, each in world.successors(parent) if each == state))
        state = parent
    return steps[::-1]
