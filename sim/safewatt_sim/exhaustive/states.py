"""Real objects as numbered states, so that each call on each state is made only once."""

import copy
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, Generic, TypeVar

from safewatt_agent.config import AgentConfig, Emitter
from safewatt_agent.guard.proof import DiscProof
from safewatt_agent.guard.rules import Guard

T = TypeVar("T")
Call = str | Callable[..., Any]  # the name of a method, or a function of the object


class States(Generic[T]):
    """`shared` never change, so they are not copied. `parts` are all that tells states apart."""

    def __init__(self, shared: Iterable[object], parts: Callable[[T], object]) -> None:
        self.values: list[T] = []
        self.call = cache(self._call)
        self._numbers: dict[object, int] = {}
        self._shared = {id(each): each for each in shared}
        self._parts = parts

    def number_of(self, value: T) -> int:
        number = self._numbers.setdefault(_fingerprint(self._parts(value)), len(self.values))
        if number == len(self.values):
            self.values.append(value)
        return number

    def _call(self, state: int, call: Call, *arguments: object) -> tuple[int, Any]:
        """Return the state that a call leads to, and what it returned."""
        value = copy.deepcopy(self.values[state], dict(self._shared))
        outcome = (
            getattr(value, call)(*arguments) if isinstance(call, str) else call(value, *arguments)
        )
        return self.number_of(value), outcome


def _fingerprint(value: object) -> object:
    """Take in every attribute, so that a guard with state of its own is told apart too."""
    if isinstance(value, AgentConfig):
        return value.name, value.headroom, *sorted(value.neighbours)
    if isinstance(value, dict):
        return tuple(sorted((key, _fingerprint(each)) for key, each in value.items()))
    if isinstance(value, list | tuple):
        return tuple(map(_fingerprint, value))
    if isinstance(value, Guard):  # `refused` is only there for strategies to read
        return _fingerprint(vars(value) | {"refused": None})
    if isinstance(value, Emitter):
        return value.x_um, value.y_um
    if isinstance(value, DiscProof):
        return id(value)
    return _fingerprint(vars(value)) if hasattr(value, "__dict__") else value
