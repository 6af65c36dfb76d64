"""One run of the ring, in mango's environment. Its arguments are a set-up, agents and hops."""

import asyncio
import json
import random
import sys
import time
from contextlib import AbstractAsyncContextManager
from typing import Any

import mango

LATENCY_S = (0.005, 0.05)  # as on our default network
STEP_S = {"events": mango.DISCRETE_EVENT, "steps": 0.005}


class Relay(mango.Agent):
    successor: mango.AgentAddress

    def __init__(self, hops: int) -> None:
        super().__init__()
        self.hops = hops
        self.heard_count = 0
        self.has_heard_all = asyncio.Event()

    def pass_on(self, token: Any) -> None:
        self.schedule_instant_message(token, self.successor)

    def handle_message(self, content: Any, meta: dict[str, Any]) -> None:
        self.heard_count += 1
        if content["hops_left"]:
            self.pass_on({"hops_left": content["hops_left"] - 1})
        if self.heard_count == self.hops:
            self.has_heard_all.set()


class BareRelay(Relay):
    """Goes round mango's scheduler, which is most of the cost of a message."""

    def pass_on(self, token: Any) -> None:
        self.sending = asyncio.create_task(self.send_message(token, self.successor))


class JsonRelay(Relay):
    """Calls the codec itself, since a container encodes only what leaves it."""

    codec = mango.JSON()

    def pass_on(self, token: Any) -> None:
        super().pass_on(self.codec.encode(token))

    def handle_message(self, content: Any, meta: dict[str, Any]) -> None:
        super().handle_message(self.codec.decode(content), meta)


def house(setup: str, ring: list[Relay]) -> AbstractAsyncContextManager[Any]:
    if setup in STEP_S:
        chance = random.Random(0)
        delays = mango.DelayProviderCommunicationSimulation(lambda: chance.uniform(*LATENCY_S))
        world = mango.create_world(communication_sim=delays, record_messages=False)
        for relay in ring:
            world.register(relay)
        return world
    containers = [
        mango.create_tcp_container(("127.0.0.1", 0), copy_internal_messages=setup == "copying")
        for _ in range(2 if setup == "tcp" else 1)
    ]
    for index, relay in enumerate(ring):
        containers[index % len(containers)].register(relay)
    return mango.activate(*containers)


async def run_ring(setup: str, agents: int, hops: int) -> dict[str, object]:
    kind = {"bare": BareRelay, "json": JsonRelay}.get(setup, Relay)
    ring = [kind(hops) for _ in range(agents)]
    async with house(setup, ring) as home:
        for relay, successor in zip(ring, ring[1:] + ring[:1], strict=True):
            relay.successor = successor.addr
        started_s = time.process_time()
        for relay in ring:
            relay.pass_on({"hops_left": hops - 1})
        while setup in STEP_S and home.messages_delivered_count < agents * hops:
            await home.step(STEP_S[setup])
        for relay in ring:
            await relay.has_heard_all.wait()
        cpu_s = time.process_time() - started_s
    return {"cpu_s": cpu_s, "heard": [relay.heard_count for relay in ring]}


if __name__ == "__main__":
    print(json.dumps(asyncio.run(run_ring(sys.argv[1], *map(int, sys.argv[2:])))))
