"""A user's strategy in `safewatt agent`."""

from collections.abc import Callable, Coroutine
from contextlib import suppress
from functools import cache

from safewatt_agent.cpython.own_strategy import (
    Function,
    StrategyFile,
    WatchedStrategy,
    find_strategy,
    traceback_of,
)
from safewatt_agent.cpython.watchdog import allow_waking
from safewatt_agent.protocol import wire
from safewatt_agent.strategies.own.charger import Charger
from safewatt_agent.strategies.own.provisioned import STRATEGY_MODULE, OwnFunction


def load_function(spec: str) -> Function:
    """Raises StrategyError."""
    found = find_strategy(spec)
    return found.load() if isinstance(found, StrategyFile) else found


def strategy_for(
    folder: str, provisioned: object, given: Function | None, log: Callable[[str], None]
) -> type[WatchedStrategy]:
    """Run the function that is `given`, or else the one that the folder names."""
    ids: dict[str, str] = {}
    with suppress(wire.WireError):
        ids = wire.from_dict(OwnFunction, provisioned).ids
    allow_waking()

    @cache
    def function() -> Function:
        """Load it only when it is to run, so that a bad file leaves the guard running."""
        name = wire.from_dict(OwnFunction, provisioned).name
        return StrategyFile.read(f"{folder}/{STRATEGY_MODULE}.py", name).load()

    class Deployed(WatchedStrategy):
        def begin(self, charger: Charger) -> Coroutine[object, None, object]:
            return (given or function())(charger)

        def ids(self) -> dict[str, str]:
            return ids

        def report(self, error: BaseException) -> None:
            log(f"error: its strategy failed, so it switches off\n{traceback_of(error)}")

    return Deployed
