"""The packets of MQTT 3.1.1 that a client needs at QoS 0. No I/O."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

# A packet's kind is the high half of its first byte.
CONNACK = 0x20
PUBLISH = 0x30
SUBACK = 0x90
PINGRESP = 0xD0
PINGREQ = b"\xc0\x00"

_CLEAN_SESSION = 0x02
_HAS_PASSWORD = 0x40
_HAS_USERNAME = 0x80


class ProtocolError(Exception):
    """The broker refused us, fell silent or broke the protocol. The message says which."""


def connect(
    client_id: str, username: "str | None", password: "str | None", keep_alive_s: int
) -> bytes:
    flags, fields = _CLEAN_SESSION, _string(client_id)
    if username is not None:
        flags, fields = flags | _HAS_USERNAME, fields + _string(username)
        if password is not None:
            flags, fields = flags | _HAS_PASSWORD, fields + _string(password)
    return _packet(0x10, _string("MQTT") + bytes((4, flags)) + _short(keep_alive_s), fields)


def subscribe(packet_id: int, topic_filter: str) -> bytes:
    return _packet(0x82, _short(packet_id), _string(topic_filter) + b"\x00")


def publish(topic: str, payload: bytes) -> bytes:
    return _packet(PUBLISH, _string(topic), payload)


def split_publish(body: bytearray) -> "tuple[str, bytes]":
    """Return the topic and the payload. At QoS 0 there is nothing between them."""
    if len(body) < 2 or len(body) < (start := 2 + (body[0] << 8 | body[1])):
        raise ProtocolError("sent a malformed message")
    view = memoryview(body)
    return bytes(view[2:start]).decode(), bytes(view[start:])


class Splitter:
    """Cuts a stream into packets, however its bytes are bunched."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        self._header = b""
        self._body: bytearray | None = None
        self._missing_bytes: int | None = None  # None until the header is whole

    def feed(self, data: "bytes | memoryview") -> "Iterator[tuple[int, bytearray | None]]":
        """Yield each finished packet's kind and body, or None for a body too large to hold."""
        rest = memoryview(data)
        while len(rest):
            if self._missing_bytes is None:
                used = 1
                self._extend_header(rest[0])
            else:
                used = min(self._missing_bytes, len(rest))
                if self._body is not None:
                    start = len(self._body) - self._missing_bytes
                    self._body[start : start + used] = rest[:used]
                self._missing_bytes -= used
            rest = rest[used:]
            if self._missing_bytes == 0:
                packet = self._header[0] & 0xF0, self._body
                self._header, self._body, self._missing_bytes = b"", None, None
                yield packet

    def _extend_header(self, byte: int) -> None:
        # After the first byte comes the length, seven bits a byte; a set top bit means more.
        self._header += bytes((byte,))
        if len(self._header) > 5:
            raise ProtocolError("sent a malformed length")
        if len(self._header) == 1 or byte & 0x80:
            return
        length = sum((part & 0x7F) << 7 * place for place, part in enumerate(self._header[1:]))
        self._missing_bytes = length
        if length <= self._most_bytes:
            try:
                self._body = bytearray(length)
            except MemoryError:
                pass


def _packet(first_byte: int, head: bytes, tail: bytes) -> bytes:
    header, length = [first_byte], len(head) + len(tail)
    while length > 0x7F:
        header.append(length & 0x7F | 0x80)
        length >>= 7
    return bytes(header + [length]) + head + tail


def _string(text: str) -> bytes:
    encoded = text.encode()
    return _short(len(encoded)) + encoded


def _short(number: int) -> bytes:
    return bytes((number >> 8, number & 0xFF))
