"""Lines of text to and from an instrument, over TCP."""

import asyncio
import errno

from safewatt_hardware.transmitter import TransmitterError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Streams = tuple[Any, Any]  # a reader and a writer, which on MicroPython are one object

_NETWORK_DELAY_MS = 250
_LONGEST_REPLY_BYTES = 256


class Link:
    """Connects when first needed, and again after anything has gone wrong.

    An exchange takes the connection for itself and gives it back only once it has its reply. So
    the late reply to one that failed or was cancelled can never be taken for another's.
    """

    def __init__(
        self, host: str, port: int, ending: str, delay_ms: int, login: "str | None" = None
    ) -> None:
        """`login` is a line to open each connection with, which the instrument answers with 1."""
        self.endpoint = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        self.timeout_ms = delay_ms + _NETWORK_DELAY_MS
        self._host = host
        self._port = port
        self._ending = ending
        self._login = login
        self._idle: Streams | None = None

    def error(self, cause: str) -> TransmitterError:
        return TransmitterError(f"the instrument at {self.endpoint} {cause}")

    async def ask(self, *lines: str) -> str:
        """Send lines, of which only the last has a reply, and return that reply."""
        try:
            return await asyncio.wait_for(self._exchange(lines), self.timeout_ms / 1000)
        except asyncio.TimeoutError:
            raise self.error(f"did not answer {lines[-1]} in {self.timeout_ms} ms") from None
        except (OSError, UnicodeError) as error:  # the latter, from a host that is no valid name
            cause = errno.errorcode.get(getattr(error, "errno", 0)) or error
            raise self.error(f"cannot be reached: {cause}") from None

    async def insist(self, *lines: str) -> str:
        """Ask, and if an old connection turns out to be dead, ask again on a new one."""
        if self._idle:
            try:
                return await self.ask(*lines)
            except TransmitterError:
                pass
        return await self.ask(*lines)

    def close(self) -> None:
        streams, self._idle = self._idle, None
        if streams:
            _hang_up(streams)

    async def _exchange(self, lines: "tuple[str, ...]") -> str:
        streams, self._idle = self._idle, None
        try:
            if streams is None:
                streams = await asyncio.open_connection(self._host, self._port)
                if self._login and await self._converse(streams, (self._login,)) != "1":
                    raise self.error("refused the password")
            reply = await self._converse(streams, lines)
            self._idle, streams = streams, self._idle
            return reply
        finally:
            if streams:
                _hang_up(streams)

    async def _converse(self, streams: "Streams", lines: "tuple[str, ...]") -> str:
        reader, writer = streams
        writer.write("".join(line + self._ending for line in lines).encode())
        await writer.drain()
        received = b""
        while b"\n" not in received:
            more = await reader.read(_LONGEST_REPLY_BYTES)
            if not more:
                raise self.error("closed the connection")
            received = (received + more).lstrip()  # a blank line is no reply
            if len(received) > _LONGEST_REPLY_BYTES:
                raise self.error("sent a reply that is too long")
        # Not by chr, which on a board interns each letter, and in a full heap may find no room to.
        return bytes(byte if 32 <= byte < 127 else ord("?") for byte in received.strip()).decode()


def _hang_up(streams: "Streams") -> None:
    # On MicroPython a stream's close() does nothing: its socket, `s`, is what must be closed.
    writer = streams[1]
    (writer.s if hasattr(writer, "s") else writer).close()
