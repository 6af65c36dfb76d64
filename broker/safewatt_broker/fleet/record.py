"""The record of a fleet: how the operator wants it to stand.

Commands change the record. The fleet's service follows it, and sees that the chargers do.
"""

from collections.abc import Iterable, Mapping
from enum import StrEnum
from typing import Any, Self

from pydantic import Field

from safewatt_agent.config import FULL, AgentConfig
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.digest import digest
from safewatt_agent.protocol.operator_messages import Halt
from safewatt_broker.fleet.journal import SignedOrder
from safewatt_broker.fleet.task_goal import TaskGoal
from safewatt_model.inputs.schema import Entry
from safewatt_model.site import Charger, Device, Limit, Model, Site, Zone
from safewatt_model.site.cut_off import CutOffSite
from safewatt_model.site.measured import MeasuredPower

RECORD_VERSION = 2
# No charger's name has a dot.
WITNESS_USER, OPERATOR_USER = "safewatt.witness", "safewatt.operator"
NO_HARDWARE = "sim://"
# Off for good, since no halt can outrank it.
DISMISSAL = Halt(wire.MAX_COUNT, True)


class Stage(StrEnum):
    NEW = "new"  # provisioned, and counted by no other charger yet
    SERVING = "serving"
    LEAVING = "leaving"  # told to go off for good, and counted until it is known to be
    RETIRED = "retired"  # its password is revoked


class LegacyFolder(Entry):
    """What an agent of release 0.1 was installed with. No order changes it, nor does it report."""

    driver: str
    zones: dict[str, Any]


class Broker(Entry):
    host: str
    port: int


class Member(Entry):
    """One identity. A charger that is moved becomes another, with the same id and a new name."""

    name: str
    charger: Charger
    model: Model
    told: dict[str, Any]  # its AgentConfig, less what the fleet as a whole decides
    password: str
    storage: str
    broker: int = 1  # the one that it logs in to
    stage: Stage = Stage.NEW
    replaces: tuple[str, ...] = ()  # these leave as soon as this one is heard from
    takes_over: tuple[str, ...] = ()  # those of them whose transmitter it switches off at boot
    is_known_off: bool = False  # of one that is leaving
    stays_retired: bool = False  # by the operator's word, even if the site still lists it
    legacy: LegacyFolder | None = None  # until a later release is heard from it

    @property
    def config(self) -> AgentConfig:
        return wire.from_dict(AgentConfig, self.told)

    @property
    def driver(self) -> str:
        return self.charger.driver or NO_HARDWARE

    @property
    def is_wanted(self) -> bool:
        return self.stage in (Stage.NEW, Stage.SERVING)


class UnpluggedStranger(Entry):
    """A charger that the record never knew, and that the operator says is off for good."""

    name: str
    emitter: dict[str, Any]


class FleetRecord(Entry):
    version: int = RECORD_VERSION
    fleet: str  # the site's first name, as it is on the wire
    site_name: str = ""  # its latest, where that is another
    host: str
    port: int
    uses_tls: bool
    more_brokers: tuple[Broker, ...] = ()  # bridged to that one, and to one another
    passwords: dict[str, str]  # of the witness and the operator
    limit: Limit
    longest_period_s: float = 0  # of any pulse, which every member is counted stronger for
    zones: tuple[Zone, ...] = ()
    order_number: int = 0
    halt_number: int = 0
    is_stopped: bool = False
    members: tuple[Member, ...] = ()
    unplugged_strangers: tuple[UnpluggedStranger, ...] = ()
    tasks: tuple[Device, ...] = ()
    measured: tuple[MeasuredPower, ...] = ()
    # Only to tell people what these get, so they are checked late. An older record has none.
    devices: tuple[dict[str, Any], ...] | None = None
    orders: tuple[SignedOrder, ...] = ()
    is_rehearsal: bool = False  # a copy of a fleet, whose agents drive no hardware
    # Of the members' allowances, and the latest that all have kept. With none, a fleet in real
    # units has its tail at full power in its background, as release 0.1 did.
    edition: str = ""
    settled_edition: str = ""
    planned_for: str = ""  # the `serving_digest` when the allowances were worked out
    # For folders and agents of release 0.1: neighbours that stand for "wait until the fleet has
    # made room", and the task scheduler's goals, which reach those agents under a new number.
    gates: tuple[str, ...] = ()
    wishes: dict[str, TaskGoal] = Field(default_factory=dict)

    @property
    def title(self) -> str:
        """The fleet's name for people. An older record may have it only as a hint and a hash."""
        name = self.site_name or ("fleet" if "~" in self.fleet else self.fleet)
        return f"{name} (rehearsal)" if self.is_rehearsal else name

    @property
    def brokers(self) -> dict[int, Broker]:
        """By their numbers, from 1."""
        return dict(enumerate((Broker(host=self.host, port=self.port), *self.more_brokers), 1))

    @property
    def broker_urls(self) -> dict[int, str]:
        scheme = "mqtts" if self.uses_tls else "mqtt"
        return {
            number: f"{scheme}://{f'[{each.host}]' if ':' in each.host else each.host}:{each.port}"
            for number, each in self.brokers.items()
        }

    @property
    def in_service(self) -> list[Member]:
        """All that may be on."""
        return [member for member in self.members if member.stage != Stage.RETIRED]

    @property
    def serving_digest(self) -> str:
        return digest(*[member.name for member in self.members if member.stage == Stage.SERVING])

    @property
    def awaits_ceilings(self) -> bool:
        """Whether new ones have yet to be worked out, or to be kept by all."""
        is_settled = (self.settled_edition, self.planned_for) == (self.edition, self.serving_digest)
        return bool(self.edition) and not is_settled

    @property
    def has_ceilings(self) -> bool:
        """Whether any member that is serving is held under full power by its allowance."""
        allowances = (m.told.get("allowance") for m in self.members if m.stage == Stage.SERVING)
        return any(each and each["ceiling"] < FULL for each in allowances)

    @property
    def by_id(self) -> dict[str, Member]:
        """The latest identity of each charger."""
        return {member.charger.id: member for member in self.members}

    @property
    def logins(self) -> dict[str, str]:
        """The password of each user that may log in."""
        return self.passwords | {member.name: member.password for member in self.in_service}

    @property
    def halt(self) -> Halt:
        return Halt(self.halt_number, self.is_stopped)

    def is_same_fleet(self, other: "FleetRecord") -> bool:
        """Two fleets may have one name, but never the same passwords."""
        return (self.fleet, self.passwords) == (other.fleet, other.passwords)

    def site_of(self, members: Iterable[Member]) -> Site:
        """Return the limits, the tasks and some members, with each one's name as its id."""
        members = list(members)
        chargers = (m.charger.model_copy(update={"id": m.name, "model": m.name}) for m in members)
        return (Site if self.edition else CutOffSite).model_construct(
            name=self.title,
            limit=self.limit,
            models={member.name: member.model for member in members},
            chargers=tuple(chargers),
            devices=self.tasks,
            zones=self.zones,
            measured=self.measured,
        )

    def changed(self, **changes: object) -> Self:
        return self.model_copy(update=changes)

    def with_halt(self, halt: Halt) -> Self:
        return self.changed(halt_number=halt.number, is_stopped=halt.is_stopped)

    def with_members(self, changes: Mapping[str, Mapping[str, object]]) -> Self:
        """Change some fields of some members, by their names."""
        members = (
            m.model_copy(update=changes[m.name]) if m.name in changes else m for m in self.members
        )
        return self.changed(members=tuple(members))
