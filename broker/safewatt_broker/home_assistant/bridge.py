"""`safewatt home-assistant`: a client of the fleet's broker, and of Home Assistant's."""

import asyncio
import logging
import re
import secrets
import ssl
from collections.abc import Callable
from contextlib import suppress

import aiomqtt

from safewatt_agent.cpython.mqtt import trouble
from safewatt_broker.control.live_view import LiveView
from safewatt_broker.home_assistant.discovery import OFFLINE, ONLINE, RESUME, STOP, Discovery
from safewatt_broker.mqtt.address import BrokerUrl
from safewatt_broker.mqtt.listening import join_address
from safewatt_model.inputs.errors import InputError

_LOOK_EVERY_S = 1.0
_RECONNECT_S = 2.0
_TIMEOUT_S = 10.0
_FAREWELL_S = 1.0
_KEEP_ALIVE_S = 20
_RESUME = re.compile(RESUME + r" ([0-9]{1,10})")

# paho would print each dropped socket.
_logger = logging.getLogger(__name__)
_logger.addHandler(logging.NullHandler())


class Bridge:
    def __init__(
        self,
        live_view: LiveView,
        discovery: Discovery,
        broker: BrokerUrl,
        log: Callable[[str], None],
    ) -> None:
        self._live_view = live_view
        self._discovery = discovery
        self._broker = broker
        self._address = join_address(broker.host, broker.port)  # and never the password
        self._log = log
        self._retained: dict[str, str | None] = {}  # what the broker holds; None if in doubt
        self._is_connected: bool | None = None  # None until the first time

    async def run(self) -> None:
        """Run until cancelled. Only the first connection must succeed."""
        async with asyncio.TaskGroup() as group:
            looking = group.create_task(self._live_view.run())
            cause = await self._connect_for_ever()
            looking.cancel()
        raise InputError(self._address, "", f"Home Assistant's broker {cause}")

    async def _connect_for_ever(self) -> str:
        """Return only to say why it has never connected."""
        while not _is_cancelled():
            try:
                await self._converse()
            except* aiomqtt.MqttError as error:
                cause = trouble(error)
            if _is_cancelled():
                break
            if self._is_connected is None:
                return cause
            if self._is_connected:
                self._log(f"Home Assistant's broker at {self._address} {cause}")
            self._is_connected = False
            await asyncio.sleep(_RECONNECT_S)
        raise asyncio.CancelledError

    async def _converse(self) -> None:
        discovery = self._discovery
        async with self._new_client() as client:
            self._is_connected, self._retained = True, {}
            self._log(f"connected to Home Assistant's broker at {self._address}")
            try:
                filters = [discovery.birth_topic, *discovery.own_filters]
                codes = await client.subscribe([(each, 0) for each in filters])
                if any(getattr(code, "is_failure", False) for code in codes):
                    self._log(f"error: this login may not read all of {', '.join(filters)}")
                async with asyncio.TaskGroup() as group:
                    group.create_task(self._listen(client))
                    while not _is_cancelled():
                        await self._publish_changes(client)
                        await asyncio.sleep(_LOOK_EVERY_S)
                    raise asyncio.CancelledError
            finally:  # the will is not sent after an orderly end
                with suppress(aiomqtt.MqttError):
                    await client.publish(
                        discovery.status_topic, OFFLINE, 1, retain=True, timeout=_FAREWELL_S
                    )

    def _new_client(self) -> aiomqtt.Client:
        """A clean session, so that no command waits for the bridge to return."""
        broker = self._broker
        return aiomqtt.Client(
            broker.host,
            broker.port,
            username=broker.username or None,
            password=broker.password or None,
            tls_context=ssl.create_default_context() if broker.uses_tls else None,
            identifier=f"safewatt-{secrets.token_hex(4)}",
            clean_session=True,
            will=aiomqtt.Will(self._discovery.status_topic, OFFLINE, 1, retain=True),
            timeout=_TIMEOUT_S,
            keepalive=_KEEP_ALIVE_S,
            logger=_logger,
        )

    async def _publish_changes(self, client: aiomqtt.Client) -> None:
        wanted = self._discovery.messages(self._live_view.look())
        for topic in [topic for topic in self._retained if topic not in wanted]:
            del self._retained[topic]
            await client.publish(topic, b"", retain=True)
        for topic, payload in wanted.items():
            if self._retained.get(topic) != payload:
                self._retained[topic] = payload
                await client.publish(topic, payload, retain=True)

    async def _listen(self, client: aiomqtt.Client) -> None:
        discovery = self._discovery
        async for message in client.messages:
            topic, text = message.topic.value, bytes(message.payload).decode(errors="replace")
            if topic == discovery.birth_topic:
                if text == ONLINE:
                    self._retained = dict.fromkeys(self._retained)
            elif message.retain:  # left from before; if it is not wanted now, it is removed
                self._retained.setdefault(topic, None)
            elif topic == discovery.status_topic and text != ONLINE:
                self._retained[topic] = None  # the will of an earlier connection, come late
            elif topic == discovery.command_topic and text:
                await self._obey(text)

    async def _obey(self, command: str) -> None:
        try:
            if command == STOP:
                await self._live_view.stop()
            elif not (match := _RESUME.fullmatch(command)):
                self._log(f"ignored the command {command[:40]!r}")
            elif not await self._live_view.resume(int(match[1])):
                self._log(f"ignored {command!r}, which is not for the stop that stands")
        except InputError as error:
            self._log(f"error: {error}")


def _is_cancelled() -> bool:
    # aiomqtt waits through asyncio.wait_for, which before Python 3.12 can swallow a cancellation.
    task = asyncio.current_task()
    return task is not None and task.cancelling() > 0
