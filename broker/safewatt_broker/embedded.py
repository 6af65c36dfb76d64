"""The embedded broker: amqtt on loopback, in a child process.

amqtt routes one message per turn of its event loop, so on a loop shared with many agents it falls
ever further behind. The child lives exactly as long as its standard input is open.
"""

import asyncio
import subprocess
import sys

from safewatt_agent.cpython import BrokerAddress

_LOOPBACK = "127.0.0.1"
# Left to itself amqtt listens on every interface. With an external listener, the socket is ours.
_CONFIG = {
    "listeners": {"default": {"type": "external"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}


class EmbeddedBroker:
    """A broker on a free port. Started again after a stop, it is empty and on the same port."""

    def __init__(self) -> None:
        self._port = 0
        self._process: subprocess.Popen[bytes] | None = None

    async def __aenter__(self) -> BrokerAddress:
        return await self.start()

    async def __aexit__(self, *_: object) -> None:
        self.stop()

    async def start(self) -> BrokerAddress:
        self.stop()
        self._process = process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(self._port)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # amqtt logs a traceback for each client that hangs up
            start_new_session=True,  # Ctrl-C is for the parent, which stops the agents first
        )
        try:
            greeting = await asyncio.to_thread(process.stdout.readline) if process.stdout else b""
            if not greeting.strip().isdigit():
                raise RuntimeError(f"the embedded broker did not start: {greeting.decode()}")
        except BaseException:
            self.stop()
            raise
        self._port = int(greeting)
        return BrokerAddress(_LOOPBACK, self._port)

    def stop(self) -> None:
        process, self._process = self._process, None
        if process:
            with process:
                process.kill()


async def _serve(port: int) -> None:
    from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
    from amqtt.broker import Broker

    broker = Broker(_CONFIG)

    async def connect(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        adapters = StreamReaderAdapter(reader), StreamWriterAdapter(writer)
        await broker.external_connected(*adapters, "default")

    await broker.start()
    server = await asyncio.start_server(connect, _LOOPBACK, port, backlog=1024)
    print(server.sockets[0].getsockname()[1], flush=True)
    await asyncio.to_thread(sys.stdin.read)


if __name__ == "__main__":
    try:
        asyncio.run(_serve(int(sys.argv[1])))
    except Exception as error:
        print(repr(error))
