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
        timer = self._loop.call_later(timeout_ms / 1000, event.set)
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

    def client(self, identifier: str, timeout_s: float = _TIMEOUT_S) -> aiomqtt.Client:
        return aiomqtt.Client(
            self.host,
            self.port,
            username=self.username,
            password=self.password,
            identifier=identifier,
            timeout=timeout_s,
            max_queued_incoming_messages=_MAX_WAITING_MESSAGES,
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
        while not _is_cancelled():
            try:
                # A new client each time: one whose connection timed out never connects again.
                async with self._broker.client(self._identifier) as client, asyncio.TaskGroup() as group:
                    group.create_task(self._send(client))
                    async for message in client.messages:
                        deliver(message.topic.value, bytes(message.payload))
            except* aiomqtt.MqttError:
                self._unsent.clear()
            if not _is_cancelled():
                await asyncio.sleep(_RECONNECT_S)

    async def _send(self, client: aiomqtt.Client) -> None:
        subscribed = 0
        while not _is_cancelled():
            if subscribed < len(self._filters):
                fresh, subscribed = self._filters[subscribed:], len(self._filters)
                await client.subscribe([(topic_filter, 0) for topic_filter in fresh])
            elif self._unsent:
                await client.publish(*self._unsent.popleft())
            else:
                self._has_work.clear()
                await self._has_work.wait()


def _is_cancelled() -> bool:
    # aiomqtt waits through asyncio.wait_for, which before Python 3.12 can swallow a cancellation.
    task = asyncio.current_task()
    return task is not None and task.cancelling() > 0
