"""A fleet in real time, over real MQTT."""

import asyncio
import secrets
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, AbstractContextManager, AsyncExitStack
from typing import TextIO

from safewatt_agent.cpython.mqtt import MqttNetwork
from safewatt_agent.cpython.process import run_until_signalled
from safewatt_agent.deployment import Login
from safewatt_agent.ports import Network
from safewatt_broker.mqtt.address import require_reachable
from safewatt_broker.mqtt.embedded import EmbeddedBroker
from safewatt_broker.mqtt.open_files import allow_many_sockets
from safewatt_sim.fleet.broker import Exchange
from safewatt_sim.fleet.results import Run
from safewatt_sim.fleet.setup import Setup
from safewatt_sim.fleet.simulated import Fleet
from safewatt_sim.runs.runner import Runner

OpenTrace = Callable[[], AbstractContextManager[TextIO | None]]
# Given the fleet, it shows the fleet for as long as its context lasts.
Show = Callable[[Fleet], AbstractAsyncContextManager[None]]


def run_live(
    setup: Setup,
    broker: Login | None,
    until_settled: bool,
    open_trace: OpenTrace,
    show: Show | None = None,
) -> Run:
    """Run until the scenario ends or the fleet settles; with neither, until SIGINT or SIGTERM.

    A signal that cuts the run short raises KeyboardInterrupt, once every transmitter is off.
    The trace is opened only when the broker has answered.
    """
    allow_many_sockets()
    return run_until_signalled(_run(setup, broker, until_settled, open_trace, show))


async def _run(
    setup: Setup,
    broker: Login | None,
    until_settled: bool,
    open_trace: OpenTrace,
    show: Show | None,
) -> Run:
    # A name of its own, so that a real fleet on the same broker never takes its answers.
    name = f"sim-{secrets.token_hex(4)}"
    async with AsyncExitStack() as stack:
        embedded = EmbeddedBroker()
        address = broker or await stack.enter_async_context(embedded)
        await require_reachable(address, name)
        trace = stack.enter_context(open_trace())
        exchange = _MqttExchange(address, name, None if broker else embedded)
        fleet = await stack.enter_async_context(Fleet(setup, name, exchange, trace))
        if show:
            await stack.enter_async_context(show(fleet))
        runner = Runner(fleet)
        try:
            await runner.run(until_settled)
        except asyncio.CancelledError:
            if until_settled or setup.scenario.until_s is not None:
                raise
        return runner.result()


class _MqttExchange(Exchange):
    """The user's broker is never stopped. The fleet's links to it are cut instead."""

    def __init__(self, address: Login, fleet: str, embedded: EmbeddedBroker | None) -> None:
        self._address = address
        self._fleet = fleet
        self._embedded = embedded

    def connect(self, name: str) -> Network:
        return MqttNetwork(self._address, f"{self._fleet}-{name}-{secrets.token_hex(2)}")

    async def switch(self, is_up: bool) -> None:
        if self._embedded and is_up:
            await self._embedded.start()
        elif self._embedded:
            self._embedded.stop()
