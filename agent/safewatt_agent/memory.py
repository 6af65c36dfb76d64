"""What an agent keeps across reboots, in two copies, each a checksum and a line of JSON."""

import json
from binascii import crc32

from safewatt_agent import wire
from safewatt_agent.config import Emitter
from safewatt_agent.messages import Halt, Order, order_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from safewatt_agent.config import AgentConfig

MEMORY_VERSION = 1
COPIES = (0, 1)


class Memory(wire.Record):
    FIELDS = (
        ("version", wire.whole(MEMORY_VERSION, MEMORY_VERSION)),
        ("owner", wire.name),
        ("sequence", wire.count),
        ("has_joined", wire.flag),
        ("order", wire.record(Order)),
        ("halt", wire.record(Halt)),
        ("newcomers", wire.by_name(wire.record(Emitter))),
    )

    def __init__(
        self,
        version: int,
        owner: str,
        sequence: int,
        has_joined: bool,
        order: Order,
        halt: Halt,
        newcomers: "dict[str, Emitter]",
    ) -> None:
        self.version = version
        self.owner = owner
        self.sequence = sequence  # rises with each change
        self.has_joined = has_joined
        self.order = order
        self.halt = halt
        self.newcomers = newcomers  # neighbours that introduced themselves

    def copy(self) -> "Memory":
        fields = (self.version, self.owner, self.sequence, self.has_joined, self.order, self.halt)
        return Memory(*fields, newcomers=dict(self.newcomers))

    def pack(self) -> bytes:
        line = json.dumps(wire.as_dict(self)).encode()
        return _checksum(line) + b" " + line + b"\n"


def first_memory(config: "AgentConfig", has_joined: bool, halt: "Halt | None" = None) -> Memory:
    """Return what a charger is provisioned with. Without it, it cannot know what it has lost."""
    order = order_of(config)
    return Memory(MEMORY_VERSION, config.name, 0, has_joined, order, halt or Halt(0, False), {})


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
    try:
        return wire.from_dict(Memory, json.loads(line)) if data[:8] == _checksum(line) else None
    except (ValueError, wire.WireError):
        return None


def _checksum(line: bytes) -> bytes:
    return f"{crc32(line):08x}".encode()
