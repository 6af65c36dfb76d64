"""Real guards as numbered states, so that each call on each state is made only once."""

import copy
from collections.abc import Callable
from functools import cache
from typing import Any

from safewatt_agent.config import AgentConfig, Emitter
from safewatt_agent.guard import Guard
from safewatt_agent.proof import DiscProof

Call = str | Callable[..., Any]  # the name of a method, or a function of the guard


class GuardStates:
    def __init__(self) -> None:
        self.guards: list[Guard] = []
        self._numbers: dict[object, int] = {}
        self.call = cache(self._call)

    def number_of(self, guard: Guard) -> int:
        guard.refused = None  # it is only there for strategies to read
        number = self._numbers.setdefault(_fingerprint(guard), len(self.guards))
        if number == len(self.guards):
            self.guards.append(guard)
        return number

    def _call(self, state: int, call: Call, *arguments: object) -> tuple[int, Any]:
        """Return the state that a call leads to, and what it returned."""
        guard = self.guards[state]
        emitters = (guard.config.emitter, *guard.config.neighbours.values())
        guard = copy.deepcopy(guard, {id(emitter): emitter for emitter in emitters})
        outcome = (
            getattr(guard, call)(*arguments) if isinstance(call, str) else call(guard, *arguments)
        )
        return self.number_of(guard), outcome


def _fingerprint(value: object) -> object:
    """Take in every attribute, so that a guard with state of its own is told apart too."""
    if isinstance(value, AgentConfig):
        return value.name, value.headroom
    if isinstance(value, dict):
        return tuple(sorted((key, _fingerprint(each)) for key, each in value.items()))
    if isinstance(value, list):
        return tuple(map(_fingerprint, value))
    if isinstance(value, DiscProof | Emitter):
        return id(value)
    return _fingerprint(vars(value)) if hasattr(value, "__dict__") else value
