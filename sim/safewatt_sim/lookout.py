"""The view of a simulated fleet: what an operator would hear, and what is really emitted."""

from collections.abc import Callable

from safewatt_agent.messages import Halt
from safewatt_agent.ports import Network
from safewatt_broker.lookout import Lookout
from safewatt_broker.status import Roll
from safewatt_sim.fleet import Fleet
from safewatt_sim.links import CENTRE


class SimulatedLookout(Lookout):
    def __init__(self, fleet: Fleet, name: str, log: Callable[[str], None]) -> None:
        super().__init__(name, log)
        self._simulated = fleet

    def _connect(self) -> Network:
        return self._simulated.links.connect(CENTRE, "monitor")

    def _orders(self) -> tuple[Roll, Halt]:
        fleet = self._simulated
        names = [each.config.name for each in fleet.controllers.values()]
        retired = {each.config.name for each in fleet.controllers.values() if each.is_retired}
        return Roll(fleet.field.site, names, retired), fleet.centre.halt

    async def _store_stop(self, above: int) -> None:
        self._set_stopped(True)

    async def _store_resume(self, number: int) -> bool:
        self._set_stopped(False)
        return True

    def _emitted(self) -> list[float]:
        return [each.transmitter.power for each in self._simulated.controllers.values()]

    def _set_stopped(self, is_stopped: bool) -> None:
        fleet = self._simulated
        fleet.centre.set_stopped(is_stopped)
        fleet.trace.write(fleet.now_s, "halt", is_stopped=is_stopped)
