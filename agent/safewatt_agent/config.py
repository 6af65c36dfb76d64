"""All that an agent is told before it hears anyone."""

from safewatt_agent.protocol import wire
from safewatt_hardware.transmitter import FULL as FULL  # for those who write configurations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

_place_um = wire.whole(-(10**14), 10**14)
_length_m = wire.number(0, 1e9)
# The bounds of each number of `Emitter.antenna`.
_ANTENNA = ((-90, 90), (1, 360), (1, 360), (1e-7, 1), (0, 1), (-1e9, 1e9), (-1e9, 1e9), (-1e9, 1e9))
_NO_ANTENNA: "list[float]" = []


def _antenna(value: object) -> "list[float]":
    if not value:
        return _NO_ANTENNA
    numbers = wire.list_of(wire.number(-1e9, 1e9), 8, 8)(value)
    return [wire.number(*bounds)(each) for each, bounds in zip(numbers, _ANTENNA)]


@wire.with_keys
class Emitter(wire.Record):
    """A charger's place and model.

    At full power it adds a mean exposure of alpha / (d + beta)^2, where d is the distance, or else
    `keep_out_m` if that is more. Its jitter has the same form, and is already multiplied by the
    quantile of the site's confidence.
    """

    # Whole micrometres subtract exactly, however far away the origin is.
    x_um: int = wire.key(_place_um)
    y_um: int = wire.key(_place_um)
    clearance_m: float = wire.key(_length_m)  # the least vertical distance to a person
    range_m: float = wire.key(wire.number(0.0009, 1e6))
    heading_deg: float = wire.key(wire.number(-180, 180))
    beam_deg: float = wire.key(wire.number(0, 360))
    alpha: float = wire.key(wire.size)
    beta: float = wire.key(_length_m)
    jitter_alpha: float = wire.key(wire.size)
    jitter_beta: float = wire.key(_length_m)
    # The levels that it can take; none, if it can take any.
    steps: "Sequence[int]" = wire.key(wire.list_of(wire.level))
    keep_out_m: float = wire.key(wire.or_else(_length_m, 0))
    # Its tilt and two widths in degrees, its side lobes, the floor's reflection, its height, and
    # how far below it people begin and end. All of this only lessens what `alpha` gives, so an
    # agent that passes over it counts too much.
    antenna: "list[float]" = wire.key(_antenna, default=_NO_ANTENNA)

    @property
    def nearest_m(self) -> float:
        """How near a person can come."""
        return max(self.clearance_m, self.keep_out_m)

    def offset_m(self, origin: "Emitter") -> "tuple[float, float]":
        return (self.x_um - origin.x_um) / 1e6, (self.y_um - origin.y_um) / 1e6

    def level_at_most(self, level: float) -> int:
        """Round down to a level that this charger can take."""
        most = int(min(level, FULL)) if level > 0 else 0
        return max([0] + [step for step in self.steps if step <= most]) if self.steps else most


@wire.with_keys
class Zone(wire.Record):
    """A place with a stricter limit: what lies within a circle, and inside all of its `edges`."""

    x_um: int = wire.key(_place_um)
    y_um: int = wire.key(_place_um)
    radius_m: float = wire.key(_length_m)
    # Each an outward unit normal, and the edge's distance along it.
    edges: "list[list[float]]" = wire.key(wire.list_of(wire.list_of(wire.number(-1e9, 1e9), 3, 3)))
    headroom: float = wire.key(wire.positive)


@wire.with_keys
class Demand(wire.Record):
    """A device's power, where it is worth something only until it is full."""

    share: float = wire.key(wire.size)  # how much of it this charger fills at full power
    worth: float = wire.key(wire.positive)  # its utility when it is full
    is_need: bool = wire.key(wire.flag)  # a least power, rather than a cap


@wire.with_keys
class Pulses(wire.Record):
    """For a charger whose level is a duty cycle."""

    period_ms: int = wire.key(wire.whole(1, wire.MAX_COUNT))
    cutoff_ms: int = wire.key(wire.count)  # of its hardware's timer, if that cannot be adjusted
    phase_ms: int = wire.key(wire.count)  # keeps neighbours' pulses apart; no safety rests on it


_offset_um = wire.whole(0, 10**13)


def _nodes(value: object) -> str:
    nodes = wire.text(value)
    if len(nodes) != 4 * TailMap.across**2 or nodes.strip("0123456789abcdef"):
        raise wire.WireError("not a map")
    return nodes


@wire.with_keys
class TailMap(wire.Record):
    """A bound on the tail at a square of nodes, which begins so far west and south of a charger."""

    across = 8
    west_um: int = wire.key(_offset_um)
    south_um: int = wire.key(_offset_um)
    step_um: int = wire.key(wire.whole(1, 10**13))
    exponent: int = wire.key(wire.whole(-100, 100))  # of two, for the unit of exposure
    nodes: str = wire.key(_nodes)  # in those units, four hex digits each, row by row

    @property
    def frame(self) -> "tuple[int, int, int]":
        return self.west_um, self.south_um, self.step_um

    def values(self) -> "list[float]":
        nodes, unit = self.nodes, 2.0**self.exponent
        return [unit * int(nodes[at : at + 4], 16) for at in range(0, len(nodes), 4)]


@wire.with_keys
class Allowance(wire.Record):
    """In real units: the most that a charger may emit, and what it leaves room for in return."""

    edition: str = wire.key(wire.text)  # names the ceilings of the whole fleet
    ceiling: int = wire.key(wire.level)
    neighbours: "dict[str, int]" = wire.key(wire.by_name(wire.level))  # their ceilings, if any
    tail: TailMap = wire.key(wire.record(TailMap))


def emitters(value: object) -> "dict[str, Emitter]":
    """Neighbours are mostly of one model, and on a board each float is an object. So share them."""
    table: dict[str, Emitter] = wire.by_name(wire.record(Emitter))(value)
    for key, _ in Emitter.FIELDS if table else ():
        last = None
        for emitter in table.values():
            if last is None or getattr(emitter, key) != last:
                last = getattr(emitter, key)
            setattr(emitter, key, last)
    return table


allowance = wire.optional(wire.record(Allowance))
zones = wire.by_name(wire.record(Zone))
demands = wire.by_name(wire.record(Demand))


class AgentConfig(wire.Record):
    """A charger, and the neighbours that can light a point with it."""

    FIELDS = (
        ("fleet", wire.name),
        ("name", wire.name),
        ("emitter", wire.record(Emitter)),
        ("gain", wire.size),
        ("headroom", wire.positive),
        ("neighbours", emitters),
        ("order_number", wire.count),
        ("lease_ms", wire.count),
        ("cutoff_ms", wire.count),
        ("zones", zones),
        ("demands", demands),
        ("pulses", wire.optional(wire.record(Pulses))),
        ("allowance", allowance),
    )

    # These follow from the rest of its folder.
    hardware = ""  # a digest of its driver and its lease
    needs_admission = False
    goal_count = 0  # rises with each change of `gain` or `demands`

    def __init__(
        self,
        fleet: str,
        name: str,
        emitter: Emitter,
        gain: float,
        headroom: float,
        neighbours: "dict[str, Emitter]",
        order_number: int = 0,
        lease_ms: int = 0,
        cutoff_ms: int = 0,
        zones: "dict[str, Zone] | None" = None,
        demands: "dict[str, Demand] | None" = None,
        pulses: "Pulses | None" = None,
        allowance: "Allowance | None" = None,
    ) -> None:
        self.fleet = fleet
        self.name = name
        self.emitter = emitter
        self.gain = gain  # the utility that devices get from it at full power, besides `demands`
        self.headroom = headroom  # the threshold less the background
        self.neighbours = neighbours
        self.order_number = order_number  # of the order that set its headroom and zones
        self.lease_ms = lease_ms  # 0 for a transmitter that cannot switch itself off
        self.cutoff_ms = cutoff_ms
        self.zones = zones or {}  # those that it can light
        self.demands = demands or {}
        self.pulses = pulses
        self.allowance = allowance

    @property
    def timing(self) -> "list[int]":
        """The times that its hardware is held to."""
        pulses, times = self.pulses, [self.lease_ms, self.cutoff_ms]
        return times + ([pulses.period_ms, pulses.cutoff_ms] if pulses else [])

    def ceiling_of(self, name: str) -> int:
        """Return the most that this charger, or another, can be emitting."""
        if self.allowance is None:
            return FULL
        is_own = name == self.name
        return self.allowance.ceiling if is_own else self.allowance.neighbours.get(name, FULL)

    @property
    def is_useful(self) -> bool:
        return self.gain > 0 or bool(self.demands)

    def copy(self) -> "AgentConfig":
        copy = AgentConfig(*[getattr(self, key) for key, _ in self.FIELDS])
        copy.neighbours = dict(self.neighbours)
        copy.hardware, copy.needs_admission = self.hardware, self.needs_admission
        return copy
