"""How a device asks the chargers that cover it for energy, where no scheduler speaks for it."""

from safewatt_agent.protocol import wire


@wire.with_keys
class Request(wire.Message):
    """What its sender lacked `age_ms` ago, and how long it then had. Lacking 0 ends a task.

    Whenever a task comes, changes or goes, all devices state theirs afresh, in a new `edition`.
    """

    KIND = "request"
    edition: int = wire.key(wire.count)
    age_ms: int = wire.key(wire.count)
    energy: float = wire.key(wire.size)
    deadline_s: float = wire.key(wire.size)
    power: float = wire.key(wire.size)  # from the receiver, at full power
