"""The child process behind `EmbeddedBroker`. It lives as long as its standard input is open.

amqtt takes over an old session before it checks a password, and publishes a will without asking
its access rules. So each login is checked here, before amqtt sees the connection.
"""

import asyncio
import ssl
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from amqtt.adapters import BufferReader, StreamReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker
from amqtt.contexts import Action
from amqtt.mqtt.connect import ConnectPacket
from amqtt.plugins.base import BaseTopicPlugin

from safewatt_broker.fleet.folder import FleetFolder
from safewatt_broker.mqtt.access import is_valid_login, own_prefix
from safewatt_broker.mqtt.refusals import REFUSALS_TOPIC, refusal_of
from safewatt_model.inputs.errors import InputError

_NOT_AUTHORISED = b"\x20\x02\x00\x05"
_LOGIN_TIMEOUT_S = 10
_LOOK_EVERY_S = 0.25


class OwnTopicsOnly(BaseTopicPlugin):  # type: ignore[misc]
    @dataclass
    class Config:
        fleet: str

    async def topic_filtering(self, *, session: Any, topic: str, action: Any) -> bool:
        prefix = own_prefix(self.config.fleet, session.username)
        return action != Action.PUBLISH or topic.startswith(prefix)


class _Replaying(StreamReaderAdapter):  # type: ignore[misc]
    """Gives amqtt the login that has already been read, and then the rest."""

    def __init__(self, reader: asyncio.StreamReader, start: bytes) -> None:
        super().__init__(reader)
        self._start = start

    async def read(self, n: int = -1) -> bytes:
        if not self._start:
            return bytes(await super().read(n))
        data, self._start = self._start[:n], self._start[n:]
        return data


class _LoginCheck:
    """With no fleet's folder, it lets anyone in."""

    def __init__(self, folder: FleetFolder | None) -> None:
        self._folder = folder
        self._record = folder and folder.load()
        self._logins = self._record.logins if self._record else {}
        self._users: dict[asyncio.StreamWriter, tuple[str, str]] = {}
        plugins: dict[str, object] = {
            "amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}
        }
        if self._record:
            plugins[f"{__spec__.name}.OwnTopicsOnly"] = {"fleet": self._record.fleet}
        # Left to itself amqtt listens on every interface. An external listener has no socket.
        self.broker = Broker({"listeners": {"default": {"type": "external"}}, "plugins": plugins})

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            async with asyncio.timeout(_LOGIN_TIMEOUT_S):
                packet = await _read_short_packet(reader)
            login = await ConnectPacket.from_stream(BufferReader(packet))
            if self._admits(login):
                self._users[writer] = (login.username, login.password)
                adapters = _Replaying(reader, packet), StreamWriterAdapter(writer)
                await self.broker.external_connected(*adapters, "default")
            else:
                writer.write(_NOT_AUTHORISED)
                if notice := refusal_of(login.username or ""):
                    await self.broker.internal_message_broadcast(REFUSALS_TOPIC, notice)
        finally:
            self._users.pop(writer, None)
            writer.close()

    async def follow_record(self) -> None:
        """Take in new chargers, and hang up on retired ones."""
        while self._folder and self._record:
            await asyncio.sleep(_LOOK_EVERY_S)
            try:
                record = self._folder.load()
            except InputError:  # the last one stands, and the service says why
                continue
            if record is not self._record and record.is_same_fleet(self._record):
                self._record, self._logins = record, record.logins
                for writer, login in self._users.items():
                    if not is_valid_login(self._logins, *login):
                        writer.transport.abort()

    def _admits(self, login: Any) -> bool:
        if not self._record:
            return True
        username, password = login.username or "", login.password or ""
        if login.will_flag and not login.will_topic.startswith(
            own_prefix(self._record.fleet, username)
        ):
            return False
        return bool(login.clean_session_flag) and is_valid_login(self._logins, username, password)


async def _read_short_packet(reader: asyncio.StreamReader) -> bytes:
    """Read a packet of up to 16 kB, whose length takes two bytes at most."""
    header = await reader.readexactly(2)
    if header[1] < 0x80:
        return header + await reader.readexactly(header[1])
    header += await reader.readexactly(1)
    return header + await reader.readexactly((header[1] & 0x7F) | (header[2] & 0x7F) << 7)


async def _serve(host: str, port: str, root: str = "") -> None:
    folder, context = FleetFolder(Path(root)) if root else None, None
    if folder and folder.load().uses_tls:
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        context.load_cert_chain(folder.broker / "server.pem", folder.broker / "server-key.pem")
    check = _LoginCheck(folder)
    await check.broker.start()
    server = await asyncio.start_server(check.serve, host, int(port), backlog=1024, ssl=context)
    print(server.sockets[0].getsockname()[1], flush=True)
    following = asyncio.create_task(check.follow_record())
    await asyncio.to_thread(sys.stdin.read)
    following.cancel()


if __name__ == "__main__":
    try:
        asyncio.run(_serve(*sys.argv[1:]))
    except Exception as error:
        print(getattr(error, "strerror", None) or repr(error))
