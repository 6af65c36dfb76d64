"""From a site file to the fleet's record: who is new, who has moved, and what each is told."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from safewatt_agent.config import AgentConfig
from safewatt_agent.protocol import wire
from safewatt_broker.fleet.allowances import with_allowances
from safewatt_broker.fleet.background import as_deployed
from safewatt_broker.fleet.configs import agent_configs, goals_of, wire_name, zones_by_charger
from safewatt_broker.fleet.hardware import Describe, counting_hardware, hardware_of, is_covered
from safewatt_broker.fleet.pulses import check_all_in_service, check_same_window
from safewatt_broker.fleet.record import (
    OPERATOR_USER,
    WITNESS_USER,
    FleetRecord,
    Member,
    Stage,
)
from safewatt_model.field import Field
from safewatt_model.site import Charger, Site
from safewatt_model.tasks import devices_with_tasks


@dataclass(frozen=True)
class SiteFile:
    """A site, and what it takes to put it into a record."""

    site: Site
    path: Path
    describe: Describe
    heeds_tasks: bool = True  # if not, a device with a task is like any other
    new_storage_name: Callable[[], str] = field(default=lambda: secrets.token_hex(6))


@dataclass
class Revision:
    """A record brought up to date with a site. The lists hold ids."""

    record: FleetRecord
    added: list[str] = field(default_factory=list)
    moved: list[str] = field(default_factory=list)  # or changed in any way that a neighbour counts
    retired: list[str] = field(default_factory=list)  # though the site still has them
    unlisted: list[str] = field(default_factory=list)  # in service, but no longer in the site
    new_drivers: list[str] = field(default_factory=list)
    withdrawn: list[Member] = field(default_factory=list)  # not yet joined, and no longer wanted
    has_new_orders: bool = False

    @property
    def gated(self) -> list[str]:
        """The chargers that stay off until the others have made room for their tail."""
        members = self.record.members
        return [m.charger.id for m in members if m.stage == Stage.NEW and m.model.is_physical]


def found(file: SiteFile, fleet: str, host: str, port: int, uses_tls: bool) -> Revision:
    """Return a new fleet. Its founders count each other from the start."""
    passwords = {user: _new_password() for user in (WITNESS_USER, OPERATOR_USER)}
    where = {"host": host, "port": port, "uses_tls": uses_tls}
    empty = FleetRecord.model_validate(
        where | {"fleet": fleet, "limit": file.site.limit, "passwords": passwords}
    )
    return revise(empty, file, Stage.SERVING)


def revise(record: FleetRecord, file: SiteFile, stage: Stage = Stage.NEW) -> Revision:
    """A member that has yet to join is dropped as soon as the site describes another."""
    revision, site = Revision(record), _without_retired(file.site, record)
    listed = {charger.id for charger in site.chargers}
    revision.retired = [each.id for each in file.site.chargers if each.id not in listed]
    described = hardware_of(site, file.path, file.describe)
    check_same_window(site, record)
    members = {m.name: m for m in record.members if m.stage != Stage.NEW}
    known = record.changed(members=tuple(members.values()))
    site = as_deployed(site, known, [hardware.overshoot for hardware in described])
    configs = agent_configs(Field(site), record.fleet) if site.chargers else {}
    selves: dict[str, list[Member]] = {}
    for member in record.in_service:
        selves.setdefault(member.charger.id, []).append(member)
    taken = {member.name for member in record.members}
    for charger, hardware in zip(site.chargers, described, strict=True):
        config, own = configs[charger.id], selves.get(charger.id, [])
        config.emitter, config.neighbours = counting_hardware(config, hardware), {}
        facts = {"charger": charger, "model": site.model_of(charger), "told": wire.as_dict(config)}
        if same := _same_self(own, config):
            members[same.name] = same.model_copy(update=facts)
            revision.new_drivers += [charger.id] * (same.charger.driver != charger.driver)
            continue
        earlier = [each for each in own if each.stage != Stage.NEW]
        member = Member.model_validate(
            facts
            | {"name": _free_name(charger.id, taken), "stage": stage}
            | {"password": _new_password(), "storage": file.new_storage_name()}
            | {"replaces": [each.name for each in earlier]}
            | {"takes_over": [e.name for e in earlier if is_covered(e, hardware, file.describe)]}
        )
        members[member.name] = member
        (revision.moved if earlier else revision.added).append(charger.id)
    revision.withdrawn = [m for m in record.members if m.name not in members]
    revision.unlisted = sorted(
        {m.charger.id for m in members.values() if m.is_wanted and m.charger.id not in listed}
    )
    _finish(revision, site, members, file.heeds_tasks)
    return revision


def _finish(revision: Revision, site: Site, members: dict[str, Member], heeds_tasks: bool) -> None:
    before = revision.record
    order = {member.name: n for n, member in enumerate(before.members)}
    tasks = tuple(devices_with_tasks(site)) if heeds_tasks else ()
    record = before.changed(
        site_name="" if site.name == before.fleet else site.name,
        limit=site.limit,
        longest_period_s=site.longest_period_s,
        zones=site.zones,
        tasks=tasks,
        measured=site.measured,
        devices=tuple(each.model_dump(mode="json", exclude_defaults=True) for each in site.devices),
        wishes=before.wishes if tasks else {},
        members=tuple(sorted(members.values(), key=lambda m: order.get(m.name, len(order)))),
    )
    check_all_in_service(record)
    record = _with_goals(record, site)
    record = _with_zones(record) if record.zones or before.zones else record
    if site.has_whole_field:
        record = with_allowances(record, before)
    orders = {member.name: _order(member) for member in before.members}
    revision.has_new_orders |= bool(before.members) and (
        (record.limit.headroom, record.edition, tasks)
        != (before.limit.headroom, before.edition, before.tasks)
        or any(m.name in orders and orders[m.name] != _order(m) for m in record.members)
    )
    revision.record = record.changed(order_number=before.order_number + revision.has_new_orders)


def _with_goals(record: FleetRecord, site: Site) -> FleetRecord:
    """One that the site has moved or dropped serves its devices too, for as long as it is on."""
    members, listed = record.in_service, {charger.id: charger for charger in site.chargers}
    if all(listed.get(m.charger.id) == m.charger for m in members):
        return record
    standing = record.site_of(members).model_copy(update={"devices": site.devices})
    changes = {}
    for member, gain, demands in zip(members, *goals_of(Field(standing)), strict=True):
        if listed.get(member.charger.id) != member.charger:
            told = {name: wire.as_dict(demand) for name, demand in demands.items()}
            changes[member.name] = {"told": member.told | {"gain": gain, "demands": told}}
    return record.with_members(changes)


def _with_zones(record: FleetRecord) -> FleetRecord:
    """Tell the zones to all that may be on, whether or not the site lists them."""
    if not (members := record.in_service):
        return record
    changes = {}
    for member, zones in zip(
        members, zones_by_charger(Field(record.site_of(members))), strict=True
    ):
        told = {name: wire.as_dict(zone) for name, zone in zones.items()}
        changes[member.name] = {"told": member.told | {"zones": told}}
    return record.with_members(changes)


def _without_retired(site: Site, record: FleetRecord) -> Site:
    """A charger that was retired stays so, unless the site has it at another place."""
    retired = {_place(m.charger) for m in record.by_id.values() if m.stays_retired}
    return site.varied(chargers=tuple(c for c in site.chargers if _place(c) not in retired))


def _place(charger: Charger) -> object:
    return charger.id, charger.x, charger.y, charger.z


def _same_self(selves: list[Member], config: AgentConfig) -> Member | None:
    """Of those that have joined, only the latest can go on: it may have sent the others off."""
    heard = [each for each in selves if each.stage != Stage.NEW][-1:]
    for member in (*heard, *(each for each in selves if each.stage == Stage.NEW)):
        if member.is_wanted and _identity(member.config) == _identity(config):
            return member
    return None


def _identity(config: AgentConfig) -> object:
    """Return what no order can change. If it differs, the charger has to join as another."""
    return config.emitter, config.timing


def _order(member: Member) -> object:
    config = member.config
    return config.gain, config.demands, config.zones


def _free_name(charger_id: str, taken: set[str]) -> str:
    names = (wire_name(f"{charger_id} {n}" if n > 1 else charger_id) for n in count(1))
    name = next(name for name in names if name not in taken)
    taken.add(name)
    return name


def _new_password() -> str:
    return secrets.token_hex(16)
