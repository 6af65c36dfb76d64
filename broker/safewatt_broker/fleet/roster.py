"""What follows from a record: who is called what, and all that each charger should count."""

from collections.abc import Set
from contextlib import suppress
from functools import cached_property

from safewatt_agent.config import AgentConfig, Emitter
from safewatt_agent.deployment import DEPLOYMENT_VERSION, Deployment, Login, hardware_digest
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.digest import digest_of, is_same
from safewatt_broker.fleet.record import NO_HARDWARE, FleetRecord, Member, Stage
from safewatt_broker.fleet.task_goal import steered
from safewatt_model.field import Field
from safewatt_model.site import Device


class Roster:
    """`gone` are the members that are off for good, and by default the retired."""

    def __init__(
        self, record: FleetRecord, gone: Set[str] | None = None, before: "Roster | None" = None
    ) -> None:
        self.record = record
        self.members = {member.name: member for member in record.members}
        self.retired = {m.name for m in record.members if m.stage == Stage.RETIRED}
        self.gone = self.retired if gone is None else gone
        self.in_flux = [m for m in record.members if m.stage in (Stage.NEW, Stage.LEAVING)]
        self._identities: list[str] = [m.storage for m in record.members]
        if before and before._identities == self._identities:  # no order changes an emitter
            self.emitters, self._near = before.emitters, before._near
        self._configs: dict[str, tuple[AgentConfig, str]] = {}

    @cached_property
    def emitters(self) -> dict[str, Emitter]:
        return {m.name: wire.from_dict(Emitter, m.told["emitter"]) for m in self.record.members}

    @cached_property
    def _near(self) -> dict[str, list[str]]:
        names, field = list(self.members), Field(self.record.site_of(self.record.members))
        return {names[n]: [names[i] for i in near] for n, near in enumerate(field.neighbours)}

    @cached_property
    def is_physical(self) -> bool:
        return any(member.model.is_physical for member in self.record.members)

    @cached_property
    def labels(self) -> dict[str, str]:
        """What people call each member."""
        latest = self.record.by_id
        return {
            m.name: m.charger.id + ("" if latest[m.charger.id] is m else " (before its move)")
            for m in self.record.members
        }

    @cached_property
    def shown(self) -> list[Member]:
        """All but the retired selves of chargers that have moved."""
        latest, members = self.record.by_id, self.record.members
        return [m for m in members if m.stage != Stage.RETIRED or latest[m.charger.id] is m]

    @cached_property
    def shown_field(self) -> Field:
        """It is kept, since in a hall a field's first proof takes ten times as long as the next."""
        return Field(self.record.site_of(self.shown))

    @cached_property
    def devices(self) -> tuple[Device, ...]:
        """Leave out any that is damaged, since no limit rests on it."""
        devices = []
        for fields in self.record.devices or ():
            with suppress(ValueError):
                devices.append(Device.model_validate(fields))
        return tuple(devices)

    def driver_of(self, member: Member) -> str:
        return NO_HARDWARE if self.record.is_rehearsal else member.driver

    def overshoot_of(self, name: str) -> float:
        """Return the factor by which a member's guard counts it stronger than its model."""
        model = self.members[name].model
        return self.emitters[name].alpha / (model.alpha * model.exposure_factor)

    def neighbours_of(self, name: str) -> list[str]:
        return self._near[name]

    def is_counted(self, name: str) -> bool:
        """Tell whether a member's neighbours must count it."""
        return self.members[name].stage != Stage.NEW and name not in self.gone

    def config_of(self, name: str) -> AgentConfig:
        return self._config_and_digest(name)[0]

    def digest_of(self, name: str) -> str:
        return self._config_and_digest(name)[1]

    def _config_and_digest(self, name: str) -> tuple[AgentConfig, str]:
        if name not in self._configs:
            record, member = self.record, self.members[name]
            config = member.config
            config.fleet, config.name, config.emitter = record.fleet, name, self.emitters[name]
            config.order_number, config.headroom = record.order_number, record.limit.headroom
            config.neighbours = {
                n: self.emitters[n] for n in self._near[name] if self.is_counted(n)
            }
            config.hardware = hardware_digest(self.driver_of(member), member.storage, config)
            if record.tasks:
                config = steered(config, record.wishes.get(name))
            self._configs[name] = config, digest_of(config)
        return self._configs[name]

    def deployment_of(self, member: Member, login: Login) -> Deployment:
        config, version = self.config_of(member.name).copy(), DEPLOYMENT_VERSION
        if member.legacy:  # its agent could not read a later version, nor be sent neighbours
            version, awaited = 1, [*self._near[member.name], *member.replaces]
            others = [name for name in awaited if name in self.members and name not in self.gone]
            config.neighbours = {
                name: self.emitters[name]
                for name in others
                if self.is_counted(name) or self.members[name].legacy
            }
            silent = wire.as_dict(config.emitter) | {"alpha": 0, "jitter_alpha": 0}
            for gate in self.record.gates if member.stage == Stage.NEW else ():
                config.neighbours[gate] = wire.from_dict(Emitter, silent)
        return Deployment(version, self.driver_of(member), member.storage, login, config)

    def knows(self, name: str, emitter: Emitter) -> bool:
        """Tell whether a neighbour that some charger counts is the member of that name."""
        return name in self.members and is_same(self.emitters[name], emitter)

    def may_forget(self, name: str, emitter: Emitter) -> bool:
        if self.knows(name, emitter):
            return name in self.gone
        return name in self.record.gates or any(
            each.name == name and is_same(wire.from_dict(Emitter, each.emitter), emitter)
            for each in self.record.unplugged_strangers
        )
