"""An MQTT broker inside this process."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker

from safewatt_agent.cpython import BrokerAddress

_LOOPBACK = "127.0.0.1"
# Left to itself amqtt listens on every interface. With an external listener, the socket is ours.
_CONFIG = {
    "listeners": {"default": {"type": "external"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}

logging.getLogger("amqtt").addHandler(logging.NullHandler())
logging.getLogger("transitions").addHandler(logging.NullHandler())


@asynccontextmanager
async def embedded_broker(port: int = 0) -> AsyncIterator[BrokerAddress]:
    """Run a broker on loopback, by default on a free port."""
    broker = Broker(_CONFIG)
    writers: set[asyncio.StreamWriter] = set()

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        writers.add(writer)
        try:
            adapters = StreamReaderAdapter(reader), StreamWriterAdapter(writer)
            await broker.external_connected(*adapters, "default")
        except (asyncio.CancelledError, OSError):
            pass  # before Python 3.12, asyncio prints a traceback for a cancelled connection
        finally:
            writers.discard(writer)
            writer.close()

    await broker.start()
    try:
        server = await asyncio.start_server(serve, _LOOPBACK, port, backlog=1024)
        try:
            yield BrokerAddress(_LOOPBACK, server.sockets[0].getsockname()[1])
        finally:
            server.close()
            for writer in writers:
                writer.transport.abort()
    finally:
        await broker.shutdown()
