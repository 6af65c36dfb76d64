"""The ports for CPython: the event loop's clock, and MQTT through aiomqtt."""

import asyncio
import socket
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

import aiomqtt

from safewatt_agent.ports import Clock, Network

_TIMEOUT_S = 10.0
_RECONNECT_S = 1.0
_MAX_WAITING_MESSAGES = 2000


class LoopClock(Clock):
    """The time of the running event loop, since this clock was made."""

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._zero_s = self._loop.time()

    def now_ms(self) -> int:
        return round((self._loop.time() - self._zero_s) * 1000)

    async def wait(self, event: asyncio.Event, timeout_ms: int) -> None:
        await wait_at_most(event, timeout_ms / 1000)


async def wait_at_most(event: asyncio.Event, timeout_s: float) -> None:
    timer = asyncio.get_running_loop().call_later(timeout_s, event.set)
    try:
        await event.wait()
    finally:
        timer.cancel()


@dataclass(frozen=True)
class BrokerAddress:
    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return f"mqtt://{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}"

    def client(
        self,
        identifier: str,
        timeout_s: float = _TIMEOUT_S,
        queue_type: type[asyncio.Queue[aiomqtt.Message]] | None = None,
    ) -> aiomqtt.Client:
        return aiomqtt.Client(
            self.host,
            self.port,
            username=self.username,
            password=self.password,
            identifier=identifier,
            timeout=timeout_s,
            queue_type=queue_type,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )


class MqttNetwork(Network):
    """One client of a broker, at QoS 0. It reconnects for ever."""

    def __init__(self, broker: BrokerAddress, identifier: str) -> None:
        self._broker = broker
        self._identifier = identifier
        self._filters: list[str] = []
        self._unsent: deque[tuple[str, bytes]] = deque(maxlen=_MAX_WAITING_MESSAGES)
        self._has_work = asyncio.Event()

    def subscribe(self, topic_filter: str) -> None:
        self._filters.append(topic_filter)
        self._has_work.set()

    def publish(self, topic: str, payload: bytes) -> None:
        self._unsent.append((topic, payload))
        self._has_work.set()

    async def run(self, deliver: Callable[[str, bytes], None]) -> None:
        # Through `client.messages` each message takes three turns of the loop, while the socket
        # brings one a turn. On a busy loop the queue between them would grow without end.
        class Delivery(asyncio.Queue[aiomqtt.Message]):
            def put_nowait(self, item: aiomqtt.Message) -> None:
                deliver(item.topic.value, bytes(item.payload))

        while not _is_cancelled():
            try:
                # A new client each time: one whose connection timed out never connects again.
                await self._converse(self._broker.client(self._identifier, queue_type=Delivery))
            except* aiomqtt.MqttError:
                self._unsent.clear()
            if not _is_cancelled():
                await asyncio.sleep(_RECONNECT_S)

    async def _converse(self, client: aiomqtt.Client) -> None:
        client.pending_calls_threshold = _MAX_WAITING_MESSAGES
        async with client, asyncio.TaskGroup() as group:
            group.create_task(_until_disconnected(client))
            subscribed = 0
            while not _is_cancelled():
                self._has_work.clear()
                if subscribed < len(self._filters):
                    fresh, subscribed = self._filters[subscribed:], len(self._filters)
                    await client.subscribe([(topic_filter, 0) for topic_filter in fresh])
                async with asyncio.TaskGroup() as batch:
                    while self._unsent:
                        batch.create_task(client.publish(*self._unsent.popleft()))
                if not _is_cancelled():
                    await self._has_work.wait()
            raise asyncio.CancelledError


async def _until_disconnected(client: aiomqtt.Client) -> None:
    await anext(client.messages)


def _is_cancelled() -> bool:
    # aiomqtt waits through asyncio.wait_for, which before Python 3.12 can swallow a cancellation.
    task = asyncio.current_task()
    return task is not None and task.cancelling() > 0
