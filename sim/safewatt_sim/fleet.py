"""One agent and one simulated transmitter per charger, under the referee's eye.

`sim` and `up` both run this. They differ only in the event loop and in the network.
"""

import asyncio
import random
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TextIO

from safewatt_agent.core import Agent
from safewatt_agent.cpython import LoopClock
from safewatt_agent.heads.gossip import HEARTBEAT_MS
from safewatt_agent.heads.strategy import HeadsStrategy
from safewatt_agent.ports import Network
from safewatt_agent.shell import Shell
from safewatt_agent.strategy import Strategy
from safewatt_broker.configs import agent_configs
from safewatt_hardware.simulated import SimulatedTransmitter
from safewatt_model.field import Field
from safewatt_model.referee import Referee
from safewatt_model.result import judge
from safewatt_sim.record import Run, Trace
from safewatt_sim.scenario import Scenario

GIVE_UP_S = 1800.0
_OBEY_MS = (5, 40)
_LOOK_EVERY_S = 0.25
# A fleet has settled when it stays idle through a heartbeat, which would mend a stale view.
_QUIET_S = HEARTBEAT_MS / 1000 + 1


@dataclass(frozen=True)
class Setup:
    field: Field
    scenario: Scenario = Scenario()  # noqa: RUF009 (it is frozen)
    seed: int = 0
    strategy: type[Strategy] = HeadsStrategy
    progress: Callable[[str], None] | None = None

    def chance(self, purpose: str) -> random.Random:
        """Return a stream for one purpose, so that its draws never shift another's."""
        return random.Random(f"{self.seed} {purpose}")


class Fleet:
    """`async with` starts the agents, and on leaving switches every transmitter off."""

    def __init__(
        self, setup: Setup, name: str, connect: Callable[[str], Network], trace: TextIO | None
    ) -> None:
        self._setup = setup
        self._loop = asyncio.get_running_loop()
        self._started_s = self._loop.time()
        self._referee = Referee(setup.field)
        self.trace = Trace(trace, setup.field.site.name)
        self._traffic: Counter[str] = Counter()
        self._changed_s = 0.0
        self._busy_s = 0.0
        self._tasks: list[asyncio.Task[None]] = []
        self._shells = []
        site, boots = setup.field.site, setup.chance("boots")
        obey_ms = partial(setup.chance("hardware").uniform, *_OBEY_MS)
        configs = agent_configs(setup.field, name)
        for charger in site.chargers:
            config, steps = configs[charger.id], site.model_of(charger).levels or ()
            agent = Agent(config, boots.getrandbits(53), setup.strategy)
            network = _Metered(connect(config.name), self._traffic)
            transmitter = SimulatedTransmitter(partial(self._observe, charger.id), obey_ms, steps)
            self._shells.append(Shell(agent, network, LoopClock(), transmitter))

    async def __aenter__(self) -> "Fleet":
        self._tasks = [asyncio.create_task(shell.run()) for shell in self._shells]
        return self

    async def __aexit__(self, *_: object) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks)

    @property
    def now_s(self) -> float:
        return round(self._loop.time() - self._started_s, 6)

    @property
    def is_settled(self) -> bool:
        return self.now_s - max(self._busy_s, self._changed_s) >= _QUIET_S

    async def watch(self, until_s: float, until_settled: bool) -> None:
        """Let the fleet run. An error in any agent is raised here."""
        while self.now_s < until_s and not (until_settled and self.is_settled):
            await asyncio.sleep(min(_LOOK_EVERY_S, until_s - self.now_s))
            for task in self._tasks:
                if task.done():
                    task.result()
            busy_count = sum(self._is_busy(shell.agent) for shell in self._shells)
            if busy_count:
                self._busy_s = self.now_s
            if self._setup.progress:
                self._setup.progress(
                    f"{self.now_s:.1f} s: utility {self._referee.utility:.6g}, "
                    f"{busy_count} of {len(self._shells)} agents at work"
                )

    def result(self) -> Run:
        counts: Counter[str] = Counter()
        for shell in self._shells:
            counts.update(shell.agent.strategy.counts(), dropped_messages=shell.agent.dropped_count)
        final = judge(self._setup.field, self._referee.power)
        worst_peak = max(self._referee.worst_peak(), final.peak)
        return Run(
            **vars(replace(final, safe=final.safe and self._referee.breach is None)),
            settled=self.is_settled,
            settled_s=self._changed_s,
            duration_s=self.now_s,
            worst_peak=worst_peak,
            breach=self._referee.breach,
            messages=self._traffic["messages"],
            bytes=self._traffic["bytes"],
            counts=dict(counts),
        )

    def _is_busy(self, agent: Agent) -> bool:
        """An idle agent has not settled while it misses someone whom it is yet to hear."""
        can_hear = self._setup.scenario.network.loss < 1
        return not agent.is_idle or (can_hear and bool(agent.strategy.missing))

    def _observe(self, charger: str, power: float) -> None:
        self._changed_s = now_s = self.now_s
        self._referee.observe(now_s, charger, power)
        self.trace.write(now_s, "power", charger=charger, power=power)


class _Metered(Network):
    def __init__(self, network: Network, traffic: Counter[str]) -> None:
        self._network = network
        self._traffic = traffic

    async def run(self, deliver: Callable[[str, bytes], None]) -> None:
        await self._network.run(deliver)

    def subscribe(self, topic_filter: str) -> None:
        self._network.subscribe(topic_filter)

    def publish(self, topic: str, payload: bytes) -> None:
        self._traffic["messages"] += 1
        self._traffic["bytes"] += len(payload)
        self._network.publish(topic, payload)
