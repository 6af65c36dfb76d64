"""What commands, pages and the service say to one another. These are internal."""

from safewatt_agent.protocol import wire
from safewatt_agent.protocol.operator_messages import Halt

# So that a beacon fits in one message.
MOST_NAMES = 300  # in each list
MOST_HELD_BACK = 100


@wire.with_keys
class Ping(wire.Message):
    """Its sender hears it come back, which times the broker. The service answers with a beacon."""

    KIND = "ping"
    token: str = wire.key(wire.text)
    sent_ms: int = wire.key(wire.whole(0, 1 << 53))


@wire.with_keys
class Beacon(wire.Message):
    """The service is there. It adds what it knows from having listened for longer."""

    KIND = "beacon"
    token: str = wire.key(wire.text)  # of the ping
    up_ms: int = wire.key(wire.whole(0, 1 << 53))
    halt: Halt = wire.key(wire.record(Halt))
    has_listened: bool = wire.key(wire.flag)  # long enough to have heard any refused login
    strangers: list[str] = wire.key(wire.list_of(wire.text))  # those that have shown signs of life
    # Those that said that they were off, and have not been admitted since.
    left: list[str] = wire.key(wire.names)
    absent: list[str] = wire.key(wire.names)  # those whose leases have run out
    trouble: str = wire.key(wire.text)  # with the record
    # The highest that any charger has reported, even one that is now gone.
    order_number: int = wire.key(wire.count)
    # Of something that the limit does not rest on, such as the history.
    warning: str = wire.key(wire.or_else(wire.text, ""), default="")
    # For guard-only chargers, the word that each would report if it ran its own strategy.
    held_back: dict[str, str] = wire.key(wire.or_else(wire.by_name(wire.text), {}), default={})
