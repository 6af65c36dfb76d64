"""From a site file to the fleet's record: who is new, who has moved, and what each is told."""

import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Protocol

from safewatt_agent import wire
from safewatt_agent.config import AgentConfig, Emitter
from safewatt_broker.access import new_password
from safewatt_broker.background import as_deployed
from safewatt_broker.configs import agent_configs, wire_name
from safewatt_broker.gate import Gate, as_neighbour
from safewatt_broker.record import FleetRecord, Member, TaskList
from safewatt_model.errors import InputError
from safewatt_model.field import Field
from safewatt_model.site import Charger, Site

NO_HARDWARE = "sim://"


class Hardware(Protocol):
    """What a driver says of itself."""

    overshoot: float
    steps: Sequence[int]
    can_cut_off: bool
    endpoint: str | None


Describe = Callable[[str], Hardware]  # raises ValueError for a URL that it cannot use


@dataclass
class Revision:
    """A record brought up to date with a site. The lists hold ids."""

    record: FleetRecord
    added: list[str] = field(default_factory=list)
    moved: list[str] = field(default_factory=list)  # or changed in any way that a guard counts
    retired: list[str] = field(default_factory=list)  # though the site still has them
    unlisted: list[str] = field(default_factory=list)  # in service, but no longer in the site
    has_new_orders: bool = False

    @property
    def gated(self) -> list[str]:
        """The chargers that stay off until the others have made room for their tail."""
        record = self.record
        return [
            charger_id
            for charger_id, member in record.by_id.items()
            if not member.is_retired and record.gates_before(member.name)
        ]


def revise(record: FleetRecord, site: Site, source: Path, describe: Describe) -> Revision:
    revision, latest = Revision(record), record.by_id
    members, kept = {member.name: member for member in record.members}, set[str]()
    described = _hardware(site, source, describe)
    site = as_deployed(site, record, [hardware.overshoot for hardware in described])
    configs = agent_configs(Field(site), record.fleet)
    revision.has_new_orders = bool(latest) and site.limit.headroom != record.limit.headroom
    for charger, hardware in zip(site.chargers, described, strict=True):
        config, old = configs[charger.id], latest.get(charger.id)
        config.emitter, config.neighbours = _counting_hardware(config.emitter, hardware), {}
        facts = {"charger": charger, "model": site.model_of(charger), "told": wire.as_dict(config)}
        if old and _identity(old.config) == _identity(config):
            members[old.name] = old.model_copy(update=facts)
            kept.add(old.name)
            revision.retired += [charger.id] * old.is_retired
            revision.has_new_orders |= _wishes(old.config) != _wishes(config)
            continue
        earlier = [m.name for m in record.in_service if m.charger.id == charger.id] if old else []
        names = (wire_name(f"{charger.id} {n}" if n > 1 else charger.id) for n in count(1))
        name = next(name for name in names if name not in members)
        login = {"name": name, "password": new_password(), "replaces": earlier}
        members[name] = Member.model_validate(facts | login | {"storage": secrets.token_hex(6)})
        (revision.moved if earlier else revision.added).append(charger.id)
    revision.unlisted = [
        i for i, each in latest.items() if i not in configs and not each.is_retired
    ]
    tasks = TaskList.of(site)
    revision.has_new_orders |= bool(latest) and tasks != record.tasks
    order_number, gates = record.order_number + revision.has_new_orders, record.gates
    if site.is_physical and record.in_service and site.limit.background > record.limit.background:
        gates += (_gate_behind(record.in_service, kept, order_number),)
    revision.record = record.model_copy(
        update={
            "site_name": "" if site.name == record.fleet else site.name,
            "tasks": tasks,
            "wishes": record.wishes if tasks else {},
            "limit": site.limit,
            "members": tuple(members.values()),
            "order_number": order_number,
            "gates": gates,
        }
    )
    return revision


def _gate_behind(members: list[Member], kept: set[str], order_number: int) -> Gate:
    """Only the members in `kept` have the zones that the site now gives them."""
    return Gate(
        name=f"gate~{secrets.token_hex(4)}",  # a charger's name has a longer hash, or no tilde
        order_number=order_number,
        ahead=tuple(each.name for each in members),
        outdated=tuple(m.name for m in members if m.config.zones and m.name not in kept),
    )


def _identity(config: AgentConfig) -> object:
    """Return what no order can change. If it differs, the charger has to join as another."""
    return config.emitter, config.zones, config.lease_ms, config.cutoff_ms


def _wishes(config: AgentConfig) -> object:
    return config.gain, config.demands


def member_configs(record: FleetRecord) -> dict[str, AgentConfig]:
    """Return the configuration of each member in service, by its name."""
    members = record.in_service
    if not members:
        return {}
    configs = {member.name: record.config_of(member) for member in members}
    geometry = Site.model_construct(
        limit=record.limit,
        models={member.name: member.model for member in members},
        chargers=tuple(each.charger.model_copy(update={"model": each.name}) for each in members),
    )
    for member, near in zip(members, Field(geometry).neighbours, strict=True):
        # However far it has moved, it waits for the witness to retire what it was.
        names = [*(members[index].name for index in near), *member.replaces]
        config = configs[member.name]
        config.neighbours = {name: configs[name].emitter for name in names if name in configs}
        for gate in record.gates_before(member.name):
            config.neighbours[gate.name] = as_neighbour(config.emitter)
    return configs


def _hardware(site: Site, source: Path, describe: Describe) -> list[Hardware]:
    def refuse(charger: Charger, cause: str) -> InputError:
        return InputError(source, f"charger {charger.id!r}, driver", cause)

    described, users = [], dict[str, str]()
    for charger in site.chargers:
        try:
            hardware = describe(charger.driver or NO_HARDWARE)
        except ValueError as error:
            raise refuse(charger, str(error)) from None
        if site.model_of(charger).lease_s and not hardware.can_cut_off:
            cause = (
                f"it cannot switch itself off, so the model {charger.model!r} may not have lease_s"
            )
            raise refuse(charger, cause)
        if hardware.endpoint and users.setdefault(hardware.endpoint, charger.id) != charger.id:
            raise refuse(charger, f"{users[hardware.endpoint]!r} uses {hardware.endpoint} too")
        described.append(hardware)
    return described


def _counting_hardware(emitter: Emitter, hardware: Hardware) -> Emitter:
    """Take the hardware at its worst, and only at levels that both it and the model have."""
    emitter.alpha *= hardware.overshoot
    emitter.jitter_alpha *= hardware.overshoot
    if hardware.steps:
        wanted = emitter.steps or hardware.steps
        emitter.steps = sorted({max(s for s in hardware.steps if s <= step) for step in wanted})
    return emitter
