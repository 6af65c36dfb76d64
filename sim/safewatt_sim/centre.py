"""What stands beside a simulated fleet's broker: the witness, an operator, and a task keeper."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any

from safewatt_agent.config import AgentConfig
from safewatt_agent.cpython.clock import LoopClock
from safewatt_agent.messages import Halt, order_of
from safewatt_broker.configs import wire_name
from safewatt_broker.keeper import Advice, Keeper
from safewatt_broker.operator_client import Operator
from safewatt_broker.witness import Witness, silence_ms
from safewatt_model.field import Field
from safewatt_planner.scheduling.rolling import RollingScheduler
from safewatt_sim.links import CENTRE, Link, Links

Spawn = Callable[[Coroutine[Any, Any, None]], asyncio.Task[None]]


class Centre:
    def __init__(self, fleet: str, links: Links, spawn: Spawn) -> None:
        self._fleet = fleet
        self._links = links
        self._spawn = spawn
        self._clock = LoopClock()
        self._configs: dict[str, AgentConfig] = {}
        self._retired: list[str] = []
        self._witness: tuple[Witness, Link, asyncio.Task[None]] | None = None
        self._operator = Operator(fleet)
        self.keeper: Keeper | None = None  # from the first task on
        self.order_number = 0
        self._limit_number = 0
        spawn(self._operator.serve(links.connect(CENTRE, "operator"), self._clock))

    @property
    def has_witness(self) -> bool:
        return self._witness is not None

    @property
    def halt(self) -> Halt:
        return self._operator.halt

    @property
    def has_tasks_to_do(self) -> bool:
        is_busy = bool(self.keeper and self.keeper.is_busy(self._clock.now_ms()))
        return is_busy and not self.halt.is_stopped

    def set_stopped(self, is_stopped: bool) -> None:
        self._operator.command(self._operator.orders, Halt(self.halt.number + 1, is_stopped))

    def keep_tasks(self, field: Field | None, on_wishes: Callable[[], None]) -> None:
        """Give the keeper the site as it now stands, or None if that has no tasks."""
        if field and not self.keeper:
            self.keeper = Keeper(self._fleet, RollingScheduler)
            self._spawn(self.keeper.serve(self._links.connect(CENTRE, "keeper"), self._clock))
            self._spawn(self.keeper.keep(self._clock, _at_once, on_wishes))
        if self.keeper:
            names = list(map(wire_name, field.ids)) if field else []
            self.keeper.take(self._clock.now_ms(), field, names)

    def is_vouched_for(self, name: str) -> bool:
        return bool(self._witness and self._witness[0].is_absent(self._clock.now_ms(), name))

    def awaited(self) -> list[str]:
        """Return the chargers that have yet to confirm an order."""
        return self._operator.awaiting_order()

    def has_confirmed_limit(self, name: str) -> bool:
        report = self._operator.reports.get(name)
        confirmed = report.order if report else self._configs[name].order_number
        return name in self._retired or confirmed >= self._limit_number

    def start_witness(self) -> None:
        self.stop_witness()
        witness, link = Witness(self._fleet), self._links.connect(CENTRE, "witness")
        witness.retire(self._retired)
        for name, config in self._configs.items():
            witness.enrol(self._clock.now_ms(), name, silence_ms(config.lease_ms, config.cutoff_ms))
        self._witness = witness, link, self._spawn(witness.serve(link, self._clock))

    def stop_witness(self) -> None:
        if self._witness:
            _, link, task = self._witness
            link.is_closed = True
            task.cancel()
        self._witness = None

    def enrol(self, config: AgentConfig) -> None:
        """Take a charger into service, under the orders that stand."""
        config.order_number = self.order_number
        self._configs[config.name] = config
        self._operator.orders[config.name] = order_of(config)
        if self._witness:
            self._witness[0].enrol(
                self._clock.now_ms(), config.name, silence_ms(config.lease_ms, config.cutoff_ms)
            )

    def retire(self, name: str) -> None:
        self._retired.append(name)
        self._operator.orders.pop(name, None)
        if self._witness:
            self._witness[0].retire([name])

    def order(self, configs: list[AgentConfig], is_new_limit: bool) -> None:
        """Send a new order to each charger whose limit or devices are no longer as it was told."""
        self.order_number += 1
        if is_new_limit:
            self._limit_number = self.order_number
        orders = self._operator.orders
        for config in configs:
            old = orders.get(config.name)
            if old and (is_new_limit or (old.gain, old.demands) != (config.gain, config.demands)):
                config.order_number = self.order_number
                orders[config.name] = order_of(config)
        self._operator.command(orders)


async def _at_once(plan: Callable[[], Advice]) -> Advice:
    """Plan in no virtual time, as agents do."""
    return plan()
