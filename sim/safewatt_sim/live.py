"""A fleet in real time, over real MQTT."""

import asyncio
import math
import secrets
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, AsyncExitStack, suppress
from typing import TextIO

from safewatt_agent.cpython import BrokerAddress, MqttNetwork
from safewatt_agent.ports import Network
from safewatt_broker.address import require_reachable
from safewatt_broker.embedded import EmbeddedBroker
from safewatt_sim.fleet import GIVE_UP_S, Fleet, Setup
from safewatt_sim.record import Run

OpenTrace = Callable[[], AbstractContextManager[TextIO | None]]


def run_live(
    setup: Setup, broker: BrokerAddress | None, until_settled: bool, open_trace: OpenTrace
) -> Run:
    """Run until the fleet settles, or without `until_settled`, until SIGINT or SIGTERM.

    A signal that cuts the run short raises KeyboardInterrupt, once every transmitter is off.
    The trace is opened only when the broker has answered.
    """
    _allow_many_sockets()
    # aiomqtt needs a selector loop, which is not the default on Windows.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        try:
            return runner.run(_run(setup, broker, until_settled, open_trace))
        except asyncio.CancelledError:
            raise KeyboardInterrupt from None


async def _run(
    setup: Setup, broker: BrokerAddress | None, until_settled: bool, open_trace: OpenTrace
) -> Run:
    # A name of its own, so that a real fleet on the same broker never takes its answers.
    name = f"sim-{secrets.token_hex(4)}"
    _cancel_on_sigterm()
    async with AsyncExitStack() as stack:
        address = broker or await stack.enter_async_context(EmbeddedBroker())
        await require_reachable(address, name)
        trace = stack.enter_context(open_trace())

        def connect(charger: str) -> Network:
            return MqttNetwork(address, f"{name}-{charger}")

        fleet = await stack.enter_async_context(Fleet(setup, name, connect, trace))
        try:
            await fleet.watch(GIVE_UP_S if until_settled else math.inf, until_settled)
            fleet.trace.end(fleet.now_s)
        except asyncio.CancelledError:
            if until_settled:
                raise
        return fleet.result()


def _cancel_on_sigterm() -> None:
    task = asyncio.current_task()
    if task and sys.platform != "win32" and threading.current_thread() is threading.main_thread():
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)


def _allow_many_sockets() -> None:
    """Each agent takes two, and the usual soft limit is 256 or 1,024."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = 10240 if hard == resource.RLIM_INFINITY else min(hard, 65536)
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
