"""What happens to a message on its way: latency, loss, duplicates and cuts.

They act where a message arrives, so they work alike on a simulated broker and on a real one.
"""

import asyncio
import random
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

from safewatt_agent.ports import Network
from safewatt_agent.protocol.topics import CHARGER
from safewatt_broker.mqtt.refusals import REFUSALS_TOPIC, refusal_of
from safewatt_sim.fleet.broker import Deliver, Exchange
from safewatt_sim.scenarios.file import NetworkConditions

CENTRE = ""  # the name of the service and the commands, which stand beside the broker

# Tells whether a message from a sender to a receiver is dropped.
Cut = Callable[[str, str], bool]


class Links:
    def __init__(
        self, exchange: Exchange, conditions: NetworkConditions, chance: random.Random
    ) -> None:
        self.exchange = exchange
        self.conditions = conditions
        self.chance = chance
        self.cuts: list[Cut] = []
        self.outage: Cut | None = None  # of the broker, which healing the links does not end
        self.traffic: Counter[str] = Counter()
        self.open: dict[Link, None] = {}
        self._loop = asyncio.get_running_loop()
        # A timer for each millisecond, which is all that agents' clocks show, and not each message.
        self._due: dict[int, list[tuple[Deliver, str, bytes]]] = {}

    @property
    def are_whole(self) -> bool:
        return not self.cuts and not self.outage and self.conditions.loss < 1

    def connect(self, name: str, client_id: str) -> "Link":
        return Link(self, name, self.exchange.connect(client_id))

    def announce_refusals(self) -> None:
        """Do as a broker does each time that those without a valid login try again."""
        listeners = [link for link in self.open if link.hears_refusals]
        for link in self.open:
            if link.is_refused and not self._is_cut(link.name, CENTRE):
                for listener in listeners:
                    self._send(listener.arrive, REFUSALS_TOPIC, refusal_of(link.name) or b"")

    def carry(self, receiver: str, arrive: Deliver, topic: str, payload: bytes) -> int | None:
        """Let a message arrive after its delay. Return how many times it will, or None if cut."""
        if self.cuts or self.outage:
            _, _, role, name, *_ = topic.split("/")
            if self._is_cut(name if role == CHARGER else CENTRE, receiver):
                return None
        return self._send(arrive, topic, payload)

    def _is_cut(self, sender: str, receiver: str) -> bool:
        return any(cut and cut(sender, receiver) for cut in (self.outage, *self.cuts))

    def _send(self, arrive: Deliver, topic: str, payload: bytes) -> int:
        conditions, draw, copy_count = self.conditions, self.chance.random, 0
        least_ms, most_ms = conditions.latency_ms
        for _ in range(2 if draw() < conditions.duplicate else 1):
            if draw() >= conditions.loss:
                at_ms = round(1000 * self._loop.time() + least_ms + draw() * (most_ms - least_ms))
                if at_ms not in self._due:
                    self._due[at_ms] = []
                    self._loop.call_at(at_ms / 1000, self._hand_over, at_ms)
                self._due[at_ms].append((arrive, topic, payload))
                copy_count += 1
        return copy_count

    def _hand_over(self, at_ms: int) -> None:
        for arrive, topic, payload in self._due.pop(at_ms):
            arrive(topic, payload)


class Link(Network):
    """One party's connection. `tap` sees all that it publishes."""

    def __init__(self, links: Links, name: str, network: Network) -> None:
        self.tap: Deliver | None = None
        self.name = name
        self.is_closed = False
        self.is_refused = False  # its login, so that it can neither speak nor hear
        self.hears_refusals = False
        self._links = links
        self._network = network
        self._backlog: list[tuple[str, bytes]] | None = None

    async def run(self, deliver: Deliver) -> None:
        self._deliver, self._network.on_connect = deliver, self.reconnect
        self._links.open[self] = None
        try:
            await self._network.run(self.carrier())
        finally:
            self.is_closed = True
            del self._links.open[self]

    def carrier(self) -> Callable[[str, bytes], Any]:
        return partial(self._links.carry, self.name, self.arrive)

    @property
    def is_held(self) -> bool:
        return self._backlog is not None

    def reconnect(self) -> None:
        if self.on_connect and self._backlog is None and not (self.is_closed or self.is_refused):
            self.on_connect()

    def subscribe(self, topic_filter: str) -> None:
        if topic_filter == REFUSALS_TOPIC:
            self.hears_refusals = True
        else:
            self._network.subscribe(topic_filter)

    def publish(self, topic: str, payload: bytes) -> None:
        if not (self.is_closed or self.is_refused):
            self._links.traffic["messages"] += 1
            self._links.traffic["bytes"] += len(payload)
            if self.tap:
                self.tap(topic, payload)
            self._network.publish(topic, payload)

    def hold(self) -> None:
        """Keep arrivals waiting, as a socket does for a process that is paused."""
        self._backlog = self._backlog or []

    def release(self) -> None:
        backlog, self._backlog = self._backlog or [], None
        for topic, payload in backlog:
            self.arrive(topic, payload)

    def arrive(self, topic: str, payload: bytes) -> None:
        if self._backlog is not None:
            self._backlog.append((topic, payload))
        elif not (self.is_closed or self.is_refused):
            self._deliver(topic, payload)
