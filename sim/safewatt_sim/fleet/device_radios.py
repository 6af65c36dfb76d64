"""Devices that send their own requests, for a strategy that listens for them."""

import math
from collections.abc import Callable, Mapping

from safewatt_agent.protocol import wire
from safewatt_agent.protocol.topics import ANYONE, GOSSIP, Topics
from safewatt_broker.fleet.configs import wire_name
from safewatt_broker.tasks.requests import Request
from safewatt_model.tasks import Tasks
from safewatt_sim.fleet.controller import Controller
from safewatt_sim.fleet.links import Links

_NAME = "~devices"  # which no charger's id can give
_LEAST_REPEAT_S = 0.5

_Terms = tuple[float, float, float]  # energy, deadline and power


class DeviceRadios:
    """A device asks again each time that it hears a charger, which mends loss and reboots."""

    def __init__(
        self,
        links: Links,
        fleet: str,
        controllers: Mapping[str, Controller],
        now_s: Callable[[], float],
    ) -> None:
        self._link, self._topics = links.connect(_NAME, "devices"), Topics(fleet)
        self._controllers, self._now_s = controllers, now_s
        self._edition, self._stated_s = 0, 0.0
        self._terms: dict[str, dict[str, _Terms]] = {}  # by unit, and then by device
        self._asked_s: dict[str, float] = {}

    async def run(self) -> None:
        self._link.subscribe(self._topics.charger(ANYONE, GOSSIP))
        await self._link.run(self._hear)

    def state(self, tasks: Tasks, units: list[str]) -> None:
        """Have every device say what is left of its task. `units` are the tasks' columns."""
        self._edition, self._stated_s = self._edition + 1, self._now_s()
        asked = {unit: dict.fromkeys(own, (0.0, 0.0, 0.0)) for unit, own in self._terms.items()}
        links = tasks.power.tocoo()
        for row, column, power in zip(links.row, links.col, links.data.tolist(), strict=True):
            sender = wire_name(f"device\0{tasks.ids[row]}")
            terms = float(tasks.energy[row]), float(tasks.deadline_s[row]), power
            asked.setdefault(units[column], {})[sender] = terms
        self._terms = asked
        for name in list(self._asked_s):
            self._ask(name)

    def _hear(self, topic: str, _: bytes) -> None:
        name = self._topics.parse(topic)[1]
        if self._now_s() >= self._asked_s.get(name, -math.inf) + _LEAST_REPEAT_S:
            self._ask(name)

    def _ask(self, name: str) -> None:
        self._asked_s[name] = now_s = self._now_s()
        age_ms = min(round(1000 * (now_s - self._stated_s)), wire.MAX_COUNT)
        units = [unit for unit, each in self._controllers.items() if each.name == name]
        for sender, terms in self._terms.get(units[-1] if units else "", {}).items():
            request = Request(self._edition, age_ms, *terms)
            self._link.publish(self._topics.direct(sender, name), wire.encode(request))
