"""The network port of a board: MQTT 3.1.1 at QoS 0, in bounded memory, that never hangs."""

import asyncio
import errno

from safewatt_agent.board import packets
from safewatt_agent.board.clock import TickClock
from safewatt_agent.board.connection import Connection
from safewatt_agent.board.packets import ProtocolError
from safewatt_agent.ports import Network
from safewatt_agent.protocol.wire import MAX_PAYLOAD_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable

    Deliver = Callable[[str, bytes], None]

_KEEP_ALIVE_S = 20
_MAX_PACKET_BYTES = MAX_PAYLOAD_BYTES + 256  # with room for the topic
_MAX_UNSENT_BYTES = 8192
_BATCH_BYTES = 512
# Once lwIP has no memory left for what is unacknowledged, even a non-blocking write waits 10 s,
# which is longer than the watchdog does. A Pico has 8,000 bytes, and 32 segments.
_WINDOW_BYTES = 4000
_WRITE_COST_BYTES = 200  # a segment's headers, and its share of the 32
_SILENT_PINGS_TO_GIVE_UP = 2
_PINGS_TO_COUNT_AS_MENDED = 3
_STARVED_TRIES = 3  # after which only a restart will put the heap in order
_REFUSALS = {
    1: "does not speak MQTT 3.1.1",
    2: "refused the client id",
    3: "is unavailable",
    4: "refused the user name or password",
    5: "refused the user name or password",
}


class BoardMqtt(Network):
    """One client of a broker. It reconnects for ever, and reports each problem once an outage."""

    ping_ms = 5000
    reconnect_ms = 1000

    def __init__(
        self,
        host: str,
        port: int,
        client_id: str,
        username: "str | None" = None,
        password: "str | None" = None,
        ca_pem: "str | bytes | None" = None,
        report: "Callable[[str], None]" = print,
    ) -> None:
        self.is_connected = False
        self._host = host
        self._port = port
        self._connection = Connection(ca_pem)
        self._login = packets.connect(client_id, username, password, _KEEP_ALIVE_S)
        self._report = report
        self._reported: set[str] = set()
        self._starved_count = 0
        self._clock = TickClock()
        self._filters: list[str] = []
        # Packets wait in batches: fewer writes, and fewer small objects to fragment the heap.
        self._unsent: list[bytes] = []
        self._has_work = asyncio.Event()
        # These belong to the present connection.
        self._subscribed = 0
        self._silent_pings = 0
        self._is_ping_due = False
        self._unconfirmed = [0]  # bytes written before each unanswered ping, and since the last
        self._failure: Exception | None = None
        self._alarm = asyncio.Event()

    def subscribe(self, topic_filter: str) -> None:
        if topic_filter not in self._filters:
            self._filters.append(topic_filter)
            self._has_work.set()

    def publish(self, topic: str, payload: bytes) -> None:
        unsent = self._unsent
        try:
            packet = packets.publish(topic, payload)
            while unsent and sum(map(len, unsent)) + len(packet) > _MAX_UNSENT_BYTES:
                unsent.pop(0)
            if unsent and len(unsent[-1]) + len(packet) <= _BATCH_BYTES:
                unsent[-1] += packet
            else:
                unsent.append(packet)
        except MemoryError:
            return
        self._has_work.set()

    async def run(self, deliver: "Deliver") -> None:
        while True:
            try:
                await self._converse(deliver)
            except ProtocolError as error:
                self._complain(str(error))
            except MemoryError:
                self._starved_count += 1
                if self._starved_count >= _STARVED_TRIES:
                    raise
                self._complain("was dropped, because this board ran out of memory")
            except (OSError, ValueError) as error:  # the latter, for a certificate
                self._complain(f"cannot be reached: {_cause(error)}")
            self._unsent.clear()
            await asyncio.sleep_ms(self.reconnect_ms)

    async def _converse(self, deliver: "Deliver") -> None:
        """Make one connection, and raise what ends it."""
        self._subscribed = self._silent_pings = 0
        self._failure, self._unconfirmed = None, [0]
        connection = self._connection
        tasks = [
            asyncio.create_task(self._watch(lambda: self._listen(connection, deliver))),
            asyncio.create_task(self._watch(lambda: self._speak(connection))),
        ]
        try:
            await self._keep_alive()
        finally:
            self.is_connected = False
            for task in tasks:
                task.cancel()
            connection.close()

    async def _watch(self, job: "Callable[[], Awaitable[None]]") -> None:
        try:
            await job()
        except Exception as error:
            self._failure = self._failure or error
            self._alarm.set()

    async def _keep_alive(self) -> None:
        """The one timeout, for connecting, logging in, and stopping in mid-packet alike."""
        connected_pings = 0
        while not self._failure and self._silent_pings <= _SILENT_PINGS_TO_GIVE_UP:
            self._alarm.clear()
            await self._clock.wait(self._alarm, self.ping_ms)
            connected_pings += self.is_connected
            self._silent_pings += 1
            self._is_ping_due = True
            self._has_work.set()
        if connected_pings > _PINGS_TO_COUNT_AS_MENDED:
            self._reported.clear()  # a new outage, and not the same one flapping
            self._starved_count = 0
        raise self._failure or ProtocolError("does not answer")

    async def _listen(self, connection: Connection, deliver: "Deliver") -> None:
        await connection.open(self._host, self._port)
        await connection.write(self._login)
        splitter = packets.Splitter(_MAX_PACKET_BYTES)
        while data := await connection.read():
            self._silent_pings = 0
            for kind, body in splitter.feed(data):
                self._handle(kind, body, deliver)
        raise ProtocolError("closed the connection")

    def _handle(self, kind: int, body: "bytearray | None", deliver: "Deliver") -> None:
        if not self.is_connected:
            if kind != packets.CONNACK or body is None or len(body) != 2:
                raise ProtocolError("does not speak MQTT")
            if body[1]:
                raise ProtocolError(_REFUSALS.get(body[1], "refused the connection"))
            self.is_connected = True
            self._has_work.set()
            if self.on_connect:
                self.on_connect()
        elif kind == packets.PUBLISH:
            try:
                message = None if body is None else packets.split_publish(body)
            except MemoryError:
                message = None
            if message:
                deliver(*message)
            else:
                self._complain("sent a message too large for this board, which was skipped")
        elif kind == packets.PINGRESP and len(self._unconfirmed) > 1:
            self._unconfirmed.pop(0)
            self._has_work.set()
        elif kind == packets.SUBACK and body and body[-1] & 0x80:
            self._complain("refused a subscription")

    async def _speak(self, connection: Connection) -> None:
        while True:
            await self._has_work.wait()
            self._has_work.clear()
            while self.is_connected and (batch := self._next_batch()):
                await connection.write(batch)

    def _next_batch(self) -> bytes:
        """Subscriptions go first, so that no question leaves before its answer can be heard."""
        unconfirmed, unsent = self._unconfirmed, self._unsent
        is_subscribing = self._subscribed < len(self._filters)
        size = _BATCH_BYTES if is_subscribing else len(unsent[0]) if unsent else 0
        is_held = size and any(unconfirmed) and sum(unconfirmed) + size > _WINDOW_BYTES
        # The answer to a ping shows that all before it has arrived.
        if self._is_ping_due or unconfirmed[-1] > (0 if is_held else _WINDOW_BYTES // 2):
            self._is_ping_due = False
            unconfirmed.append(0)
            return packets.PINGREQ
        if is_held or not size:
            return b""
        batch = b"" if is_subscribing else unsent.pop(0)
        while self._subscribed < len(self._filters) and len(batch) < _BATCH_BYTES // 2:
            self._subscribed += 1
            batch += packets.subscribe(self._subscribed, self._filters[self._subscribed - 1])
        unconfirmed[-1] += len(batch) + _WRITE_COST_BYTES
        return batch

    def _complain(self, problem: str) -> None:
        if problem not in self._reported:
            self._reported.add(problem)
            self._report(f"the broker at {self._host}:{self._port} {problem}")


def _cause(error: Exception) -> str:
    name = errno.errorcode.get(error.errno) if isinstance(error, OSError) else None
    return name or " ".join(str(error).split()) or type(error).__name__
