"""A connection over TCP, or over TLS with the server verified, that can always be closed.

asyncio.open_connection hides its socket until it has connected. An attempt that is given up would
keep one of a board's few sockets until the next collection.
"""

import asyncio
import binascii
import errno
import gc
import select
import socket
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CONNECT_POLL_MS = 20
_CHUNK_BYTES = 512
# What mbedtls allocates for a connection: its state, and a record's buffer each way.
_TLS_BYTES = (2000, 16800, 4500)


class Connection:
    """It can be opened again once it is closed. With `ca_pem`, it uses TLS."""

    def __init__(self, ca_pem: "str | bytes | None") -> None:
        self._socket: Any = None
        self._tls: Any = None
        self._stream: Any = None
        self._chunk = memoryview(bytearray(_CHUNK_BYTES))
        self._ca_pem = ca_pem
        self._context: Any = None
        self._reserved: list[bytearray] = []
        self._reserve()

    async def open(self, host: str, port: int) -> None:
        # Looking up a name blocks, and MicroPython has no other way. A number does not.
        family, kind, _, _, address = socket.getaddrinfo(host, port, 0, socket.SOCK_STREAM)[0]
        self._socket = socket.socket(family, kind)
        self._socket.setblocking(False)
        self._send_without_delay()
        try:
            self._socket.connect(address)
        except OSError as error:
            if error.errno != errno.EINPROGRESS:
                raise
        poller = select.poll()
        poller.register(self._socket, select.POLLOUT)
        while not poller.poll(0):
            await asyncio.sleep_ms(_CONNECT_POLL_MS)
        if self._ca_pem is not None:
            self._context = self._context or _context_for(self._ca_pem)
            while self._reserved:
                self._reserved.pop()
            gc.collect()
            # The handshake goes on, a step at a time, within the first write.
            self._tls = self._context.wrap_socket(
                self._socket, server_hostname=host, do_handshake_on_connect=False
            )
        self._stream = asyncio.StreamReader(self._tls or self._socket)

    async def read(self) -> memoryview:
        """Return some bytes, good until the next read, or none once the other end has closed."""
        count = None
        while count is None:  # TLS has bytes, but not yet a whole record
            count = await self._stream.readinto(self._chunk)
        return self._chunk[:count]

    async def write(self, data: bytes) -> None:
        self._stream.write(data)
        await self._stream.drain()

    def close(self) -> None:
        # After a failed handshake, closing TLS no longer closes the socket under it.
        for layer in (self._tls, self._socket):
            if layer:
                layer.close()
        self._socket = self._tls = self._stream = None
        self._reserve()

    def _reserve(self) -> None:
        """Keep room for TLS, which a heap in pieces lacks. An ESP32's TLS has a heap of its own."""
        if self._ca_pem is not None and not self._reserved and sys.platform != "esp32":
            gc.collect()
            for size in _TLS_BYTES:
                try:
                    self._reserved.append(bytearray(size))
                except MemoryError:
                    pass

    def _send_without_delay(self) -> None:
        # The unix port has the option but not its names.
        level, option = getattr(socket, "IPPROTO_TCP", 6), getattr(socket, "TCP_NODELAY", 1)
        try:
            self._socket.setsockopt(level, option, 1)
        except OSError:
            pass  # only slower


def _context_for(ca_pem: "str | bytes") -> "Any":
    import tls

    context = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
    context.verify_mode = tls.CERT_REQUIRED  # type: ignore[attr-defined]  # not in the stubs
    for certificate in _as_der(ca_pem):
        context.load_verify_locations(certificate)
    return context


def _as_der(pem: "str | bytes") -> "list[bytes]":
    """Return each certificate in the one form that every build of MicroPython reads."""
    text = pem if isinstance(pem, str) else pem.decode()
    blocks = text.split("-----BEGIN CERTIFICATE-----")[1:]
    if not blocks:
        raise ValueError("no certificate to check it against")
    return [binascii.a2b_base64(block.split("-----")[0]) for block in blocks]
