"""What the operator and a charger say to each other. docs/reference/protocol.md lists the messages."""

from safewatt_agent.config import Emitter, demands, emitters, zones
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.guard_messages import boot_id

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.config import AgentConfig, Demand, Zone

NEIGHBOURS_PER_MESSAGE = 16


class Order(wire.Message):
    """The operator's limit, and what devices want, for one charger. The highest number stands."""

    KIND = "order"
    FIELDS = (
        ("number", wire.count),
        ("headroom", wire.positive),
        ("gain", wire.size),
        ("demands", demands),
    )

    def __init__(
        self, number: int, headroom: float, gain: float, demands: "dict[str, Demand]"
    ) -> None:
        self.number = number
        self.headroom = headroom
        self.gain = gain
        self.demands = demands


def order_of(config: "AgentConfig") -> Order:
    return Order(config.order_number, config.headroom, config.gain, config.demands)


class Halt(wire.Message):
    """The operator's stop, or its end. The highest number stands, and in a tie the stop."""

    KIND = "halt"
    FIELDS = (("number", wire.count), ("is_stopped", wire.flag))

    def __init__(self, number: int, is_stopped: bool) -> None:
        self.number = number
        self.is_stopped = is_stopped

    def outranks(self, other: "Halt") -> bool:
        return (self.number, self.is_stopped) > (other.number, other.is_stopped)


class Terms(wire.Message):
    """All that the operator wants of one boot of one charger.

    They answer one report, whose `boot` and `step` they repeat. A charger that has changed since
    drops them. So they are never taken twice, late, or by a charger that the operator has not seen.
    """

    KIND = "terms"
    FIELDS = (
        ("boot", boot_id),
        ("step", wire.count),
        ("order", wire.record(Order)),
        ("zones", zones),
        ("neighbours", emitters),
        ("forget", wire.names),
        ("halt", wire.record(Halt)),
        ("is_admitted", wire.flag),
        ("goal", wire.text),
        ("goal_ms", wire.count),
    )

    def __init__(
        self,
        boot: int,
        step: int,
        order: Order,
        zones: "dict[str, Zone]",
        neighbours: "dict[str, Emitter]",
        forget: "list[str]",
        halt: Halt,
        is_admitted: bool,
        goal: str,
        goal_ms: int,
    ) -> None:
        self.boot = boot
        self.step = step
        self.order = order
        self.zones = zones
        self.neighbours = neighbours  # to be counted from now on, besides those that are
        self.forget = forget  # neighbours that are off for good
        self.halt = halt
        self.is_admitted = is_admitted
        self.goal = goal  # a label for the order's gain and demands, which reports repeat
        self.goal_ms = goal_ms  # how long those are wanted; 0 for no end


class Enquiry(wire.Message):
    """The operator wants a report."""

    KIND = "enquiry"


class Audit(wire.Message):
    """The operator wants an inventory, with the neighbours after the first `skip`."""

    KIND = "audit"
    FIELDS = (("skip", wire.count),)

    def __init__(self, skip: int) -> None:
        self.skip = skip


class Inventory(wire.Message):
    """What lies behind a digest. It has only some of the neighbours, if there are many."""

    KIND = "inventory"
    FIELDS = (
        ("digest", wire.text),
        ("hardware", wire.text),
        ("emitter", wire.record(Emitter)),
        ("headroom", wire.positive),
        ("zones", zones),
        ("neighbours", emitters),
        ("neighbour_count", wire.count),
    )

    def __init__(
        self,
        digest: str,
        hardware: str,
        emitter: Emitter,
        headroom: float,
        zones: "dict[str, Zone]",
        neighbours: "dict[str, Emitter]",
        neighbour_count: int,
    ) -> None:
        self.digest = digest
        self.hardware = hardware
        self.emitter = emitter
        self.headroom = headroom
        self.zones = zones
        self.neighbours = neighbours
        self.neighbour_count = neighbour_count


def inventory_of(config: "AgentConfig", digest: str, names: "list[str]") -> Inventory:
    some, count = {name: config.neighbours[name] for name in names}, len(config.neighbours)
    return Inventory(
        digest, config.hardware, config.emitter, config.headroom, config.zones, some, count
    )


class Session(wire.Record):
    """The part of a report that is about this boot. Agents of release 0.1 send none."""

    FIELDS = (
        ("release", wire.text),
        ("boot", boot_id),
        ("count", wire.count),
        ("step", wire.count),
        ("digest", wire.text),
        ("number", wire.count),
        ("goal", wire.text),
        ("is_proved", wire.flag),
        ("is_admitted", wire.flag),
        ("has_joined", wire.flag),
        ("up_ms", wire.count),
        ("lit_ms", wire.count),
    )

    def __init__(
        self,
        release: str,
        boot: int,
        count: int,
        step: int,
        digest: str,
        number: int,
        goal: str,
        is_proved: bool,
        is_admitted: bool,
        has_joined: bool,
        up_ms: int,
        lit_ms: int,
    ) -> None:
        self.release = release
        self.boot = boot
        self.count = count  # of reports, so that a late one is known
        self.step = step  # rises with all that the operator has it change
        self.digest = digest
        self.number = number  # of the order that it has stored
        self.goal = goal
        self.is_proved = is_proved  # its level, under what the digest stands for
        self.is_admitted = is_admitted
        self.has_joined = has_joined
        # Since boot, and how long it would have taken to emit as much at full power. Both wrap.
        self.up_ms = up_ms
        self.lit_ms = lit_ms


class Report(wire.Message):
    """A charger's state. `order` and `halt` are the latest that it has stored and carried out."""

    KIND = "report"
    FIELDS = (
        ("level", wire.level),
        ("state", wire.name),
        ("waiting", wire.names),
        ("order", wire.count),
        ("halt", wire.record(Halt)),
        ("held_back", wire.or_else(wire.text, "")),
        ("session", wire.optional(wire.record(Session))),
    )

    def __init__(
        self,
        level: int,
        state: str,
        waiting: "list[str]",
        order: int,
        halt: Halt,
        held_back: str = "",
        session: "Session | None" = None,
    ) -> None:
        self.level = level
        self.state = state
        self.waiting = waiting
        self.order = order
        self.halt = halt
        self.held_back = held_back
        self.session = session


FROM_OPERATOR = wire.kinds(Order, Halt, Terms, Enquiry, Audit)
