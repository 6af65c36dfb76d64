"""A user's strategy in a simulated fleet, whose run goes on when the strategy fails."""

import logging
import random
from collections.abc import Coroutine, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from safewatt_agent.cpython.own_strategy import (
    Function,
    StrategyFile,
    WatchedStrategy,
    origin_of,
    traceback_of,
)
from safewatt_agent.cpython.watchdog import NeverAwaits, allow_waking
from safewatt_agent.strategies.interface import Controls, Strategy
from safewatt_agent.strategies.own.charger import Charger
from safewatt_model.inputs.errors import InputError
from safewatt_sim.fleet.tracing.trace import Onlooker

# What a fleet can run: one of ours, or a user's.
AnyStrategy = type[Strategy] | StrategyFile | Function

_log = logging.getLogger("safewatt")


@dataclass(frozen=True)
class StrategyFailure:
    """The first error that a charger's strategy raised."""

    at_s: float
    charger: str
    traceback: str

    @property
    def text(self) -> str:
        error = self.traceback.rpartition("\n")[2]
        return f"the strategy of {self.charger} failed at {self.at_s:.3f} s with {error}"


@contextmanager
def seeding_for(strategy: AnyStrategy, seed: int) -> Iterator[None]:
    """Make a run repeatable even if its strategy draws from the global generators."""
    if isinstance(strategy, type):
        yield
        return
    python_state, numpy_state = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed % 2**32)
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)


class Supervisor:
    def __init__(self, onlooker: Onlooker, is_quiet: bool) -> None:
        self.failures: dict[str, StrategyFailure] = {}
        self.stuck: InputError | None = None  # which ends the run
        self._onlooker = onlooker
        self._is_quiet = is_quiet

    def adopt(self, strategy: AnyStrategy) -> type[Strategy]:
        if isinstance(strategy, type):
            return strategy
        allow_waking()
        own: StrategyFile | Function = strategy
        supervisor, loaded = self, WeakKeyDictionary[Controls, Function]()

        class Supervised(WatchedStrategy):
            def begin(self, charger: Charger) -> Coroutine[object, None, object]:
                if not isinstance(own, StrategyFile):
                    return own(charger)
                if self.controls not in loaded:  # each boot has its own globals, as in a real fleet
                    loaded[self.controls] = own.load()
                return loaded[self.controls](charger)

            def ids(self) -> dict[str, str]:
                return supervisor._onlooker.units()

            def report(self, error: BaseException) -> None:
                supervisor._note(self.charger.id, error)

            def run_function(self, is_closing: bool) -> None:
                if is_closing or not supervisor.stuck:  # or each would be waited for in its turn
                    super().run_function(is_closing)

        return Supervised

    def _note(self, charger: str, error: BaseException) -> None:
        if isinstance(error, NeverAwaits):
            source, place = origin_of(error) or ("strategy", "")
            self.stuck = InputError(
                source, place, f"the strategy of {charger} never awaits: {error}"
            )
        elif charger not in self.failures:
            failure = StrategyFailure(self._onlooker.now_s(), charger, traceback_of(error))
            is_new = all(each.traceback != failure.traceback for each in self.failures.values())
            self.failures[charger] = failure
            details = {"charger": charger, "traceback": failure.traceback}
            self._onlooker.trace.write(failure.at_s, "error", **details)
            if is_new and not self._is_quiet:
                heading = "The strategy of %s failed at %.3f s, so that charger switches off.\n%s"
                _log.error(heading, charger, failure.at_s, failure.traceback)
