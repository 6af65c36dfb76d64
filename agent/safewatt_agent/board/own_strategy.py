"""A user's strategy on a board. `safewatt flash` puts its file into lib/."""

import sys

from safewatt_agent.protocol import wire
from safewatt_agent.strategies.own.provisioned import STRATEGY_MODULE, OwnFunction
from safewatt_agent.strategies.own.strategy import OwnStrategy

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from safewatt_agent.strategies.own.charger import Charger


def strategy_for(provisioned: object, name: str) -> "type[OwnStrategy]":
    function = wire.from_dict(OwnFunction, provisioned)

    class OnBoard(OwnStrategy):
        def begin(self, charger: "Charger") -> "Any":
            # Only now, so that a file which does not load leaves the guard running.
            return getattr(__import__(STRATEGY_MODULE), function.name)(charger)

        def ids(self) -> "dict[str, str]":
            return function.ids

        def report(self, error: BaseException) -> None:
            print(f"{name}: its strategy failed, so it switches off")
            sys.print_exception(error)

    return OnBoard
