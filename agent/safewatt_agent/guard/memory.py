"""What an agent keeps across reboots, in two copies, each a checksum and a line of JSON."""

import json
from binascii import crc32

from safewatt_agent.config import emitters, zones
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.operator_messages import Halt, Order, order_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from safewatt_agent.config import AgentConfig, Emitter, Zone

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

    def copy(self) -> "Memory":
        fields = (MEMORY_VERSION, self.owner, self.sequence, self.has_joined, self.order, self.halt)
        return Memory(*fields, neighbours=dict(self.neighbours), zones=self.zones)

    def pack(self) -> bytes:
        line = json.dumps(wire.as_dict(self)).encode()
        return _checksum(line) + b" " + line + b"\n"


def first_memory(config: "AgentConfig", has_joined: bool, halt: "Halt | None" = None) -> Memory:
    """Return what a charger is provisioned with. Without it, it cannot know what it has lost."""
    order, halt = order_of(config), halt or Halt(0, False)
    return Memory(MEMORY_VERSION, config.name, 0, has_joined, order, halt, {}, None)


def recall(owner: str, copies: "Sequence[bytes]") -> "tuple[Memory | None, int]":
    """Return the newest whole copy, and its number. It must be the last to be overwritten."""
    newest, newest_copy = None, 0
    for copy, data in enumerate(copies):
        memory = _unpack(data)
        if memory and memory.owner == owner and (not newest or memory.sequence > newest.sequence):
            newest, newest_copy = memory, copy
    return newest, newest_copy


def _unpack(data: bytes) -> "Memory | None":
    line = data[9:].rstrip()
    if data[:8] != _checksum(line):
        return None
    try:
        fields = json.loads(line)
        if "newcomers" in fields:  # version 1
            fields["neighbours"] = fields["newcomers"]
        return wire.from_dict(Memory, fields)
    except (ValueError, TypeError, wire.WireError):
        return None


def _checksum(line: bytes) -> bytes:
    return f"{crc32(line):08x}".encode()
