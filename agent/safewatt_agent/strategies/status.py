"""How any strategy tells its charger's level. The history and the live page listen for it."""

from safewatt_agent.protocol import wire
from safewatt_agent.protocol.guard_messages import boot_id

HEARTBEAT_MS = 5000


@wire.with_keys
class Status(wire.Message):
    """Sent on each change, and as a heartbeat. `revision` is that of its card, or else 0."""

    KIND = "status"
    boot: int = wire.key(boot_id)
    number: int = wire.key(wire.count)
    revision: int = wire.key(wire.count)
    level: int = wire.key(wire.level)
