"""What the operator and a charger say to each other."""

from safewatt_agent.config import Emitter, allowance, demands, emitters, zones
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.guard_messages import boot_id

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.config import AgentConfig, Allowance, Demand, Zone

NEIGHBOURS_PER_MESSAGE = 4  # each takes a board a kilobyte to read or write


@wire.with_keys
class Order(wire.Message):
    """The operator's limit, and what devices want, for one charger. The highest number stands."""

    KIND = "order"
    number: int = wire.key(wire.count)
    headroom: float = wire.key(wire.positive)
    gain: float = wire.key(wire.size)
    demands: "dict[str, Demand]" = wire.key(demands)


def order_of(config: "AgentConfig") -> Order:
    return Order(config.order_number, config.headroom, config.gain, config.demands)


@wire.with_keys
class Halt(wire.Message):
    """The operator's stop, or its end. The highest number stands, and in a tie the stop."""

    KIND = "halt"
    number: int = wire.key(wire.count)
    is_stopped: bool = wire.key(wire.flag)

    def outranks(self, other: "Halt") -> bool:
        return (self.number, self.is_stopped) > (other.number, other.is_stopped)


@wire.with_keys
class Terms(wire.Message):
    """All that the operator wants of one boot of one charger.

    They answer one report, whose `boot` and `step` they repeat. A charger that has changed since
    drops them. So they are never taken twice, late, or by a charger that the operator has not seen.
    """

    KIND = "terms"
    boot: int = wire.key(boot_id)
    step: int = wire.key(wire.count)
    order: Order = wire.key(wire.record(Order))
    zones: "dict[str, Zone]" = wire.key(zones)
    # To be counted from now on, besides those that are.
    neighbours: "dict[str, Emitter]" = wire.key(emitters)
    forget: "list[str]" = wire.key(wire.names)  # neighbours that are off for good
    halt: Halt = wire.key(wire.record(Halt))
    is_admitted: bool = wire.key(wire.flag)
    # A label for the order's gain and demands, which reports repeat.
    goal: str = wire.key(wire.text)
    goal_ms: int = wire.key(wire.count)  # how long those are wanted; 0 for no end
    allowance: "Allowance | None" = wire.key(allowance, default=None)


class Enquiry(wire.Message):
    """The operator wants a report."""

    KIND = "enquiry"


@wire.with_keys
class Audit(wire.Message):
    """The operator wants an inventory, with the neighbours after the first `skip`."""

    KIND = "audit"
    skip: int = wire.key(wire.count)


@wire.with_keys
class Inventory(wire.Message):
    """What lies behind a digest. It has only some of the neighbours, if there are many."""

    KIND = "inventory"
    digest: str = wire.key(wire.text)
    hardware: str = wire.key(wire.text)
    emitter: Emitter = wire.key(wire.record(Emitter))
    headroom: float = wire.key(wire.positive)
    zones: "dict[str, Zone]" = wire.key(zones)
    neighbours: "dict[str, Emitter]" = wire.key(emitters)
    neighbour_count: int = wire.key(wire.count)
    allowance: "Allowance | None" = wire.key(allowance, default=None)
    skip: int = wire.key(wire.count, default=0)  # of the audit that it answers


def inventory_of(config: "AgentConfig", digest: str, names: "list[str]") -> Inventory:
    some, count = {name: config.neighbours[name] for name in names}, len(config.neighbours)
    own = config.hardware, config.emitter, config.headroom, config.zones
    return Inventory(
        digest, *own, neighbours=some, neighbour_count=count, allowance=config.allowance
    )


@wire.with_keys
class Session(wire.Record):
    """The part of a report that is about this boot. Agents of release 0.1 send none."""

    release: str = wire.key(wire.text)
    boot: int = wire.key(boot_id)
    count: int = wire.key(wire.count)  # of reports, so that a late one is known
    step: int = wire.key(wire.count)  # rises with all that the operator has it change
    digest: str = wire.key(wire.text)
    number: int = wire.key(wire.count)  # of the order that it has stored
    goal: str = wire.key(wire.text)
    is_proved: bool = wire.key(wire.flag)  # its level, under what the digest stands for
    is_admitted: bool = wire.key(wire.flag)
    has_joined: bool = wire.key(wire.flag)
    # Since boot, and how long it would have taken to emit as much at full power. Both wrap.
    up_ms: int = wire.key(wire.count)
    lit_ms: int = wire.key(wire.count)
    # Whether it wants the service to run its strategy.
    is_guard_only: bool = wire.key(wire.or_else(wire.flag, False), default=False)


@wire.with_keys
class Report(wire.Message):
    """A charger's state. `order` and `halt` are the latest that it has stored and carried out."""

    KIND = "report"
    level: int = wire.key(wire.level)
    state: str = wire.key(wire.name)
    waiting: "list[str]" = wire.key(wire.names)
    order: int = wire.key(wire.count)
    halt: Halt = wire.key(wire.record(Halt))
    held_back: str = wire.key(wire.or_else(wire.text, ""), default="")
    session: "Session | None" = wire.key(wire.optional(wire.record(Session)), default=None)


FROM_OPERATOR = wire.kinds(Order, Halt, Terms, Enquiry, Audit)
