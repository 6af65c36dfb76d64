"""A connection over TCP, or over TLS with the server verified, that can always be closed.

asyncio.open_connection hides its socket until it has connected. An attempt that is given up would
keep one of a board's few sockets until the next collection.
"""

import asyncio
import binascii
import errno
import select
import socket

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CONNECT_POLL_MS = 20
_CHUNK_BYTES = 1024


class Connection:
    def __init__(self) -> None:
        self._socket: Any = None
        self._tls: Any = None
        self._stream: Any = None
        self._chunk = memoryview(bytearray(_CHUNK_BYTES))

    async def open(self, host: str, port: int, ca_pem: "str | bytes | None") -> None:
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
        if ca_pem is not None:
            self._tls = _secured(self._socket, host, ca_pem)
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

    def _send_without_delay(self) -> None:
        # The unix port has the option but not its names.
        level, option = getattr(socket, "IPPROTO_TCP", 6), getattr(socket, "TCP_NODELAY", 1)
        try:
            self._socket.setsockopt(level, option, 1)
        except OSError:
            pass  # only slower


def _secured(plain: "Any", host: str, ca_pem: "str | bytes") -> "Any":
    """Wrap a socket in TLS. The handshake goes on, a step at a time, within the first write."""
    import tls

    context = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
    context.verify_mode = tls.CERT_REQUIRED  # type: ignore[attr-defined]  # not in the stubs
    for certificate in _as_der(ca_pem):
        context.load_verify_locations(certificate)
    return context.wrap_socket(plain, server_hostname=host, do_handshake_on_connect=False)


def _as_der(pem: "str | bytes") -> "list[bytes]":
    """Return each certificate in the one form that every build of MicroPython reads."""
    text = pem if isinstance(pem, str) else pem.decode()
    blocks = text.split("-----BEGIN CERTIFICATE-----")[1:]
    if not blocks:
        raise ValueError("no certificate to check it against")
    return [binascii.a2b_base64(block.split("-----")[0]) for block in blocks]
