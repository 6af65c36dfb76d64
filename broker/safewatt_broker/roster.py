"""From a site file to the fleet's record: who is new, who has moved, and what each is told."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Protocol

from safewatt_agent import wire
from safewatt_agent.config import AgentConfig, Emitter
from safewatt_broker.access import new_password
from safewatt_broker.configs import emitter_of, lease_times_ms, wire_name
from safewatt_broker.record import FleetRecord, Member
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
    unlisted: list[str] = field(
        default_factory=list
    )  # in service, though the site has them no more
    has_new_orders: bool = False


def revise(record: FleetRecord, site: Site, source: Path, describe: Describe) -> Revision:
    revision, latest = Revision(record), record.by_id
    members = {member.name: member for member in record.members}
    gains = Field(site).gains.tolist()
    for charger, hardware, gain in zip(
        site.chargers, _hardware(site, source, describe), gains, strict=True
    ):
        model, old = site.model_of(charger), latest.get(charger.id)
        emitter = wire.as_dict(_counting_hardware(emitter_of(site, charger), hardware))
        facts = {
            "charger": charger,
            "model": model,
            "emitter": emitter,
            "gain": gain * hardware.overshoot,
        }
        if old and old.emitter == emitter and lease_times_ms(old.model) == lease_times_ms(model):
            members[old.name] = old.model_copy(update=facts)
            revision.retired += [charger.id] * old.is_retired
            continue
        earlier = (
            tuple(m.name for m in record.in_service if m.charger.id == charger.id) if old else ()
        )
        names = (wire_name(f"{charger.id} {n}" if n > 1 else charger.id) for n in count(1))
        name = next(name for name in names if name not in members)
        identity = {"name": name, "password": new_password(), "replaces": earlier}
        members[name] = Member.model_validate(facts | identity)
        (revision.moved if earlier else revision.added).append(charger.id)
    listed = {charger.id for charger in site.chargers}
    revision.unlisted = [i for i, each in latest.items() if i not in listed and not each.is_retired]
    revision.has_new_orders = bool(latest) and (
        site.limit.headroom != record.limit.headroom
        or any(members[each.name].gain != each.gain for each in record.in_service)
    )
    revision.record = record.model_copy(
        update={
            "limit": site.limit,
            "members": tuple(members.values()),
            "order_number": record.order_number + revision.has_new_orders,
        }
    )
    return revision


def member_configs(record: FleetRecord) -> dict[str, AgentConfig]:
    """Return the configuration of each member in service, by its name."""
    members = record.in_service
    if not members:
        return {}
    emitters = {member.name: wire.from_dict(Emitter, member.emitter) for member in members}
    geometry = Site.model_construct(
        limit=record.limit,
        models={member.name: member.model for member in members},
        chargers=tuple(each.charger.model_copy(update={"model": each.name}) for each in members),
    )
    configs = {}
    for member, near in zip(members, Field(geometry).neighbours, strict=True):
        # However far it has moved, it waits for the witness to retire what it was.
        names = [members[index].name for index in near] + [
            n for n in member.replaces if n in emitters
        ]
        configs[member.name] = AgentConfig(
            record.fleet,
            member.name,
            emitters[member.name],
            member.gain,
            record.limit.headroom,
            {name: emitters[name] for name in names},
            record.order_number,
            *lease_times_ms(member.model),
        )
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
