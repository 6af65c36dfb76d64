"""A simulated broker, and the faults of the links to it."""

import asyncio
import random
from collections import defaultdict
from collections.abc import Callable

from safewatt_agent.ports import Network
from safewatt_sim.scenario import NetworkConditions

Deliver = Callable[[str, bytes], None]
_SENDER_LEVEL = 3  # of safewatt/<fleet>/charger/<name>/..., the only level that agents leave open


class SimulatedBroker:
    """Routes by topic, with latency, loss and duplicates drawn for each delivery."""

    def __init__(self, conditions: NetworkConditions, chance: random.Random) -> None:
        self._conditions = conditions
        self._chance = chance
        self._subscribers: defaultdict[str, list[_Client]] = defaultdict(list)

    def connect(self, name: str) -> Network:
        return _Client(self)

    def subscribe(self, client: "_Client", topic_filter: str) -> None:
        self._subscribers[topic_filter].append(client)

    def publish(self, topic: str, payload: bytes) -> None:
        levels = topic.split("/")
        levels[_SENDER_LEVEL] = "+"
        conditions, draw = self._conditions, self._chance.random
        least_ms, most_ms = conditions.latency_ms
        call_later = asyncio.get_running_loop().call_later
        for topic_filter in (topic, "/".join(levels)):
            for client in self._subscribers.get(topic_filter, ()):
                for _ in range(2 if draw() < conditions.duplicate else 1):
                    if draw() >= conditions.loss:
                        latency_s = (least_ms + draw() * (most_ms - least_ms)) / 1000
                        call_later(latency_s, client.arrive, topic, payload)


class _Client(Network):
    def __init__(self, broker: SimulatedBroker) -> None:
        self._broker = broker
        self._deliver: Deliver | None = None

    async def run(self, deliver: Deliver) -> None:
        self._deliver = deliver
        try:
            await asyncio.Future()
        finally:
            self._deliver = None

    def subscribe(self, topic_filter: str) -> None:
        self._broker.subscribe(self, topic_filter)

    def publish(self, topic: str, payload: bytes) -> None:
        self._broker.publish(topic, payload)

    def arrive(self, topic: str, payload: bytes) -> None:
        if self._deliver:
            self._deliver(topic, payload)
