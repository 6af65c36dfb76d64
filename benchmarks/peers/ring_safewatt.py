"""One run of the ring, in the fleet that `sim` runs. Its arguments are the agents and the hops."""

import asyncio
import json
import sys
import time

from safewatt_agent.protocol import wire
from safewatt_agent.strategies.interface import Controls, Strategy
from safewatt_model.field import Field
from safewatt_model.site.generate import random_site
from safewatt_sim.fleet.broker import SimulatedBroker
from safewatt_sim.fleet.setup import Setup
from safewatt_sim.fleet.simulated import Fleet
from safewatt_sim.fleet.virtual_time import run_in_virtual_time
from safewatt_sim.runs.runner import Runner

BOOT_S = 2


@wire.with_keys
class Token(wire.Message):
    KIND = "token"
    hops_left: int = wire.key(wire.count)


def relay_to(successor: str, hops: int) -> type[Strategy]:
    class Relay(Strategy):
        MESSAGES = (Token,)

        def __init__(self, controls: Controls) -> None:
            super().__init__(controls)
            self.heard_count = 0
            controls.send(successor, Token(hops - 1))

        @property
        def is_idle(self) -> bool:
            return self.heard_count >= hops

        def hear(self, sender: str, message: Token) -> bool:
            self.heard_count += 1
            if message.hops_left:
                self.controls.send(successor, Token(message.hops_left - 1))
            return True

    return Relay


async def run_ring(agents: int, hops: int) -> dict[str, object]:
    setup = Setup(Field(random_site(agents)), strategy=Strategy)
    async with Fleet(setup, "sim", SimulatedBroker(), None) as fleet:
        ring = list(fleet.controllers.values())
        await asyncio.sleep(BOOT_S)
        started_s = time.process_time()
        for controller, successor in zip(ring, ring[1:] + ring[:1], strict=True):
            controller.use_strategy(relay_to(successor.name, hops))
        await Runner(fleet).run(until_settled=True)
        cpu_s = time.process_time() - started_s
        return {"cpu_s": cpu_s, "heard": [each.agent.strategy.heard_count for each in ring]}


if __name__ == "__main__":
    print(json.dumps(run_in_virtual_time(run_ring(*map(int, sys.argv[1:])))))
