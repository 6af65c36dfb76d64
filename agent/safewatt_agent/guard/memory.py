"""What an agent keeps across reboots, in two copies, each a checksum and then JSON.

Each neighbour has a line of its own. A board has no room to convert them all at once.
"""

import json
from binascii import crc32

from safewatt_agent.config import allowance, emitters, zones
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.operator_messages import Halt, Order, order_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator, Sequence

    from safewatt_agent.config import AgentConfig, Allowance, Emitter, Zone

MEMORY_VERSION = 2
COPIES = (0, 1)


@wire.with_keys
class Memory(wire.Record):
    version: int = wire.key(wire.whole(1, MEMORY_VERSION))
    owner: str = wire.key(wire.name)
    sequence: int = wire.key(wire.count)  # rises with each change
    has_joined: bool = wire.key(wire.flag)
    order: Order = wire.key(wire.record(Order))
    halt: Halt = wire.key(wire.record(Halt))
    # Until it has had terms, it has no zones here, and these neighbours add to its folder's.
    neighbours: "dict[str, Emitter]" = wire.key(emitters)
    zones: "dict[str, Zone] | None" = wire.key(wire.optional(zones))
    # Only terms change it. A folder that is written again may hold one that is not yet safe.
    allowance: "Allowance | None" = wire.key(allowance, default=None)

    def copy(self) -> "Memory":
        fields = (MEMORY_VERSION, self.owner, self.sequence, self.has_joined, self.order, self.halt)
        return Memory(
            *fields, neighbours=dict(self.neighbours), zones=self.zones, allowance=self.allowance
        )

    def pack(self) -> bytes:
        return b"".join(self.parts())

    def parts(self) -> "Iterator[bytes]":
        """Yield it a little at a time, since a board's free heap is in small pieces."""
        yield _checksum(self._json()) + b" "
        yield from self._json()
        yield b"\n"

    def _json(self) -> "Iterator[bytes]":
        rest, comma = self.copy(), b""
        rest.neighbours = {}
        fields = wire.as_dict(rest)
        del fields["neighbours"]
        yield _compact(fields)[:-1] + b',"neighbours":{'
        for name, emitter in self.neighbours.items():
            yield comma + b"\n" + _compact({name: wire.as_dict(emitter)})[1:-1]
            comma = b","
        yield b"\n}}" if comma else b"}}"


def first_memory(config: "AgentConfig", has_joined: bool, halt: "Halt | None" = None) -> Memory:
    """Return what a charger is provisioned with. Without it, it cannot know what it has lost."""
    order, halt = order_of(config), halt or Halt(0, False)
    return Memory(
        MEMORY_VERSION, config.name, 0, has_joined, order, halt, {}, None, config.allowance
    )


def recall(owner: str, copies: "Sequence[bytes]") -> "tuple[Memory | None, int]":
    """Return the newest whole copy, and its number. It must be the last to be overwritten."""
    newest, newest_copy = None, 0
    for copy, data in enumerate(copies):
        memory = None if copy and data == copies[0] else _unpack(data)
        if memory and memory.owner == owner and (not newest or memory.sequence > newest.sequence):
            newest, newest_copy = memory, copy
    return newest, newest_copy


def _unpack(data: bytes) -> "Memory | None":
    end = len(data)
    while end and data[end - 1 : end] in b" \t\r\n":
        end -= 1
    if data[:8] != _checksum([memoryview(data)[9:end]]):
        return None
    try:
        start, last = data.find(b"\n", 0, end), data.rfind(b"\n", 0, end)
        fields = json.loads(data[9:end] if start < 0 else data[9:start] + data[last:end])
        if "newcomers" in fields:  # version 1
            fields["neighbours"] = fields["newcomers"]
        memory = wire.from_dict(Memory, fields)
        while start < last:
            stop = data.find(b"\n", start + 1)
            entry = json.loads(b"{" + data[start:stop].rstrip(b",") + b"}")
            memory.neighbours.update(emitters(entry))
            start = stop
        return memory
    except (ValueError, TypeError, wire.WireError):
        return None


def _compact(fields: object) -> bytes:
    return json.dumps(fields, separators=(",", ":")).encode()


def _checksum(parts: "Iterable[bytes | memoryview]") -> bytes:
    checksum = 0
    for part in parts:
        checksum = crc32(part, checksum)
    return f"{checksum:08x}".encode()
