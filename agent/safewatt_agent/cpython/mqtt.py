"""The network port, through aiomqtt."""

import asyncio
import logging
import socket
import ssl
from collections import deque
from collections.abc import Callable

import aiomqtt

from safewatt_agent.deployment import Login
from safewatt_agent.ports import Network

_TIMEOUT_S = 10.0
_KEEP_ALIVE_S = 20
_RECONNECT_S = 1.0
_MAX_WAITING_MESSAGES = 2000

# paho would print each dropped socket. We say what matters ourselves, once.
_logger = logging.getLogger(__name__)
_logger.addHandler(logging.NullHandler())


def new_client(
    broker: Login,
    identifier: str,
    timeout_s: float,
    queue_type: type[asyncio.Queue[aiomqtt.Message]] | None = None,
) -> aiomqtt.Client:
    return aiomqtt.Client(
        broker.host,
        broker.port,
        username=broker.username or None,
        password=broker.password or None,
        tls_context=ssl.create_default_context(cadata=broker.ca_pem) if broker.ca_pem else None,
        identifier=identifier,
        timeout=timeout_s,
        keepalive=_KEEP_ALIVE_S,
        logger=_logger,
        queue_type=queue_type,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    )


def trouble(error: BaseException) -> str:
    """Say why a connection failed, as the end of a sentence about the broker."""
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    if isinstance(error, aiomqtt.exceptions.MqttConnectError):
        return f"refused the login; check the user name and password ({error})"
    return f"cannot be reached: {error}"


class MqttNetwork(Network):
    """One client of a broker, at QoS 0. It reconnects for ever, and reports each problem once."""

    def __init__(
        self, broker: Login, identifier: str, report: Callable[[str], None] | None = None
    ) -> None:
        self._broker = broker
        self._identifier = identifier
        self._report = report
        self._reported: set[str] = set()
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
                await self._converse(
                    new_client(self._broker, self._identifier, _TIMEOUT_S, Delivery)
                )
            except* aiomqtt.MqttError as error:
                self._unsent.clear()
                self._say(trouble(error))
            if not _is_cancelled():
                await asyncio.sleep(_RECONNECT_S)

    async def _converse(self, client: aiomqtt.Client) -> None:
        client.pending_calls_threshold = _MAX_WAITING_MESSAGES
        async with client, asyncio.TaskGroup() as group:
            if self._reported:
                self._say("is reached again", level="")
                self._reported.clear()
            group.create_task(_until_disconnected(client))
            if self.on_connect:
                self.on_connect()
            subscribed = 0
            while not _is_cancelled():
                self._has_work.clear()
                if subscribed < len(self._filters):
                    fresh, subscribed = self._filters[subscribed:], len(self._filters)
                    await client.subscribe([(topic_filter, 0) for topic_filter in fresh])
                # Not a TaskGroup. In Python 3.11 one whose task fails as it ends leaves its
                # parent marked as cancelled, and this would never connect again.
                batch = [client.publish(*message) for message in self._unsent]
                self._unsent.clear()
                await asyncio.gather(*batch)
                if not _is_cancelled():
                    await self._has_work.wait()
            raise asyncio.CancelledError

    def _say(self, news: str, level: str = "warning: ") -> None:
        if self._report and news not in self._reported:
            self._reported.add(news)
            self._report(f"{level}the broker at {self._broker} {news}")


async def _until_disconnected(client: aiomqtt.Client) -> None:
    await anext(client.messages)


def _is_cancelled() -> bool:
    # aiomqtt waits through asyncio.wait_for, which before Python 3.12 can swallow a cancellation.
    task = asyncio.current_task()
    return task is not None and task.cancelling() > 0
