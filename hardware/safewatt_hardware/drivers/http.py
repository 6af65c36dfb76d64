"""One GET at a time to a device on the local network. No error quotes what was sent."""

import asyncio
import errno
import json

from safewatt_hardware.transmitter import TransmitterError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_LONGEST_REPLY_BYTES = 8192
_PLAIN_BYTES = b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-._"


class Reply:
    def __init__(self, status: int, headers: "dict[str, str]", body: bytes) -> None:
        self.status = status
        self.headers = headers  # by their names in lower case
        self.body = body

    def fields(self) -> "dict[str, Any]":
        """Return the body if it is a JSON object, and otherwise no fields."""
        try:
            fields = json.loads(self.body)
        except (ValueError, RuntimeError):  # deep nesting raises the latter
            return {}
        return fields if isinstance(fields, dict) else {}


class Client:
    """Each request has a connection of its own, so no late reply is taken for another's."""

    def __init__(self, host: str, port: int) -> None:
        self._name = f"[{host}]" if ":" in host else host
        self.endpoint = f"{self._name}:{port}"
        self._host = host
        self._port = port

    def error(self, cause: str) -> TransmitterError:
        return TransmitterError(f"the plug at {self.endpoint} {cause}")

    async def get(
        self,
        path: str,
        timeout_ms: int,
        header: str = "",
        check: "Callable[[], None] | None" = None,
    ) -> Reply:
        """`check` is called with nothing left to wait for, and may raise to send nothing."""
        try:
            return await asyncio.wait_for(self._exchange(path, header, check), timeout_ms / 1000)
        except asyncio.TimeoutError:
            raise self.error(f"did not answer in {timeout_ms} ms") from None
        except OSError as error:
            cause = errno.errorcode.get(error.errno or 0) or error
            raise self.error(f"cannot be reached: {cause}") from None
        except (ValueError, IndexError):
            raise self.error("is no valid host, or does not speak HTTP") from None

    async def _exchange(self, path: str, header: str, check: "Callable[[], None] | None") -> Reply:
        streams: Any = await asyncio.open_connection(self._host, self._port)
        reader, writer = streams
        try:
            # Tasmota may be set to obey only requests that come from its own pages.
            lines = [f"GET {path} HTTP/1.1", f"Host: {self.endpoint}", "Connection: close"]
            lines += [f"Referer: http://{self._name}/"] + [header] * bool(header)
            if check:
                check()
            writer.write("\r\n".join(lines + ["", ""]).encode())
            await writer.drain()
            received = b""
            while len(received) <= _LONGEST_REPLY_BYTES:
                more = await reader.read(512)
                received += more
                reply = _parse(received, has_ended=not more)
                if reply:
                    return reply
                if not more:
                    raise self.error("closed the connection")
            raise self.error("sent a reply that is too long")
        finally:
            # On MicroPython a stream's close() does nothing: its socket, `s`, must be closed.
            (writer.s if hasattr(writer, "s") else writer).close()


def escaped(text: str) -> str:
    octets = (bytes([byte]) for byte in text.encode())
    return "".join(each.decode() if each in _PLAIN_BYTES else f"%{each[0]:02X}" for each in octets)


def _parse(received: bytes, has_ended: bool) -> "Reply | None":
    """Return the reply once it is whole."""
    head, separator, body = received.partition(b"\r\n\r\n")
    if not separator:
        return None
    lines, headers = head.decode().split("\r\n"), {}
    for line in lines[1:]:
        name, _, value = line.partition(":")
        headers[name.lower()] = value.strip()
    whole: bytes | None = body if has_ended else None
    if "chunked" in headers.get("transfer-encoding", ""):
        whole = _joined(body)
    elif "content-length" in headers:
        whole = body if len(body) >= int(headers["content-length"]) else None
    return None if whole is None else Reply(int(lines[0].split()[1]), headers, whole)


def _joined(chunks: bytes) -> "bytes | None":
    body = b""
    while b"\r\n" in chunks:
        line, _, chunks = chunks.partition(b"\r\n")
        size = int(line.decode(), 16)
        if size <= 0:
            return body
        body, chunks = body + chunks[:size], chunks[size + 2 :]
    return None
