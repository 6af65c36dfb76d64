"""All of a fleet's brokers as one network, for the witness and the operator.

They log in to each, so that no stop, lease or report depends on a bridge.
"""

import asyncio
from collections.abc import Callable, Sequence
from functools import partial

from safewatt_agent.ports import Network
from safewatt_agent.protocol.topics import CHARGER, REPORT, WITNESS, Topics
from safewatt_broker.fleet.record import Broker
from safewatt_broker.monitoring.listener import PINGS
from safewatt_broker.mqtt.bridges import DOWN, UP, bridge_of

_FOLLOW_EVERY_S = 0.25
_MOST_REMEMBERED = 1000


class EveryBroker(Network):
    """`brokers` names them as they stand, and `connect` makes a client of one.

    A ping comes back only once every broker has returned it. So a listener draws nothing from
    silence, such as that there is no stranger, unless it would have heard a word at any broker.
    """

    def __init__(
        self,
        fleet: str,
        brokers: Callable[[], Sequence[Broker]],
        connect: Callable[[Broker], Network],
    ) -> None:
        self._topics = Topics(fleet)
        self._pings = self._topics.operator_to(PINGS)
        self._brokers = brokers
        self._connect = connect
        self._filters: list[str] = []
        self._clients: dict[Broker, Network] = {}
        self._homes: dict[str, Broker] = {}  # where each charger was last heard
        self._unreturned: dict[bytes, set[Broker]] = {}  # its own pings
        self._passed_on: dict[bytes, set[Broker]] = {}  # those of others, and where each came from
        self._ends_up: dict[str, set[Broker]] = {}  # of each bridge, by the topic of its state
        self._deliver: Callable[[str, bytes], None] = lambda *_: None
        self._follow()

    def subscribe(self, topic_filter: str) -> None:
        self._filters.append(topic_filter)
        for client in self._clients.values():
            client.subscribe(topic_filter)

    def publish(self, topic: str, payload: bytes) -> None:
        if topic == self._pings:
            _remember(self._unreturned, payload, set(self._clients))
        home = self._homes.get(topic.rpartition("/to/")[2])
        for client in [self._clients[home]] if home in self._clients else self._clients.values():
            client.publish(topic, payload)

    async def run(self, deliver: Callable[[str, bytes], None]) -> None:
        self._deliver, tasks = deliver, dict[Broker, asyncio.Task[None]]()
        async with asyncio.TaskGroup() as group:
            while True:
                for broker in tasks.keys() - self._clients.keys():
                    tasks.pop(broker).cancel()
                for broker in self._clients.keys() - tasks.keys():
                    hear = partial(self._hear, broker)
                    tasks[broker] = group.create_task(self._clients[broker].run(hear))
                await asyncio.sleep(_FOLLOW_EVERY_S)
                for broker in self._follow():
                    self._listen_afresh(broker)

    def _follow(self) -> set[Broker]:
        """Return the brokers that are new."""
        before = self._clients
        self._clients = {each: before.get(each) or self._join(each) for each in self._brokers()}
        return self._clients.keys() - before.keys()

    def _join(self, broker: Broker) -> Network:
        client = self._connect(broker)
        client.on_connect = partial(self._listen_afresh, broker)
        for topic_filter in self._filters:
            client.subscribe(topic_filter)
        return client

    def _listen_afresh(self, broker: Broker) -> None:
        for topic in self._ends_up:
            self._hear_bridge(broker, topic, DOWN)
        if self.on_connect:
            self.on_connect()

    def _hear(self, broker: Broker, topic: str, payload: bytes) -> None:
        if topic.endswith((REPORT, WITNESS)):  # which cross no bridge
            role, name = self._topics.parse(topic)
            if role == CHARGER:
                self._homes[name] = broker
        if bridge_of(topic):
            self._hear_bridge(broker, topic, payload)
        elif topic != self._pings or self._is_due(broker, payload):
            self._deliver(topic, payload)

    def _hear_bridge(self, broker: Broker, topic: str, state: bytes) -> None:
        """It takes both ends, since Mosquitto 2.0.11 goes on calling its own silent bridge up."""
        ends = self._ends_up.setdefault(topic, set())
        ends.add(broker) if state == UP else ends.discard(broker)
        self._deliver(topic, UP if len(ends) > 1 else DOWN)

    def _is_due(self, broker: Broker, ping: bytes) -> bool:
        """Pass on the last copy of its own ping, and the first of any other."""
        if (awaited := self._unreturned.get(ping)) is not None:
            awaited.discard(broker)
            return not awaited
        sources = self._passed_on.get(ping)
        if sources is not None and broker not in sources:
            sources.add(broker)
            return False
        _remember(self._passed_on, ping, {broker})
        return True


def _remember(recent: dict[bytes, set[Broker]], ping: bytes, brokers: set[Broker]) -> None:
    recent[ping] = brokers
    if len(recent) > _MOST_REMEMBERED:
        del recent[next(iter(recent))]
