"""A broker with no sockets. It routes at once; `links.py` adds the delays and the faults."""

import asyncio
from collections import defaultdict
from collections.abc import Callable

from safewatt_agent.ports import Network

Deliver = Callable[[str, bytes], None]
_SENDER_LEVEL = 3  # of safewatt/<fleet>/charger/<name>/..., the only level that is ever left open


class Exchange:
    """A broker, as a fleet needs it."""

    def connect(self, name: str) -> Network:
        raise NotImplementedError

    async def switch(self, is_up: bool) -> None:
        """Stop or start the broker itself, if it has a life of its own that is ours to end."""


class SimulatedBroker(Exchange):
    def __init__(self) -> None:
        self.subscribers: defaultdict[str, list[_Client]] = defaultdict(list)

    def connect(self, name: str) -> Network:
        return _Client(self)


class _Client(Network):
    def __init__(self, broker: SimulatedBroker) -> None:
        self._subscribers = broker.subscribers
        self._filters: list[str] = []
        self._deliver: Deliver | None = None

    async def run(self, deliver: Deliver) -> None:
        self._deliver = deliver
        if self.on_connect:
            self.on_connect()
        try:
            await asyncio.Future()
        finally:
            for topic_filter in self._filters:
                self._subscribers[topic_filter].remove(self)

    def subscribe(self, topic_filter: str) -> None:
        self._filters.append(topic_filter)
        self._subscribers[topic_filter].append(self)

    def publish(self, topic: str, payload: bytes) -> None:
        levels = topic.split("/")
        levels[_SENDER_LEVEL] = "+"
        for topic_filter in (topic, "/".join(levels)):
            for client in self._subscribers.get(topic_filter, ()):
                if client._deliver:
                    client._deliver(topic, payload)
