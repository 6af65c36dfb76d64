"""How what a charger counts stands beside the record."""

from collections.abc import Iterable

from safewatt_agent.config import AgentConfig, Zone, zones
from safewatt_agent.protocol.digest import is_same
from safewatt_agent.protocol.operator_messages import Inventory
from safewatt_broker.fleet.allowances import keeps_allowance
from safewatt_broker.fleet.record import Member
from safewatt_broker.monitoring.listener import Contact, FleetListener

Limits = AgentConfig | Inventory  # a headroom, zones and an allowance

_NEW_DRIVER = "it does not run the record's driver; copy its config.json to it, and restart it"
_AWAITS_CEILINGS = "it runs low until every charger has confirmed the new ceilings"
_OLDER_RECORD = "its limits are not the record's, which may be from a backup; use safewatt update"


def is_kept(zone: Zone, headroom: float, others: Iterable[Zone]) -> bool:
    """Tell whether a headroom and some zones are enough to keep a zone's limit."""

    def covers(other: Zone) -> bool:
        shape = Zone(other.x_um, other.y_um, other.radius_m, other.edges, zone.headroom)
        return _is_at_most(other.headroom, zone.headroom) and is_same(zone, shape)

    return _is_at_most(headroom, zone.headroom) or any(map(covers, others))


def keeps(one: Limits, other: Limits) -> bool:
    """Tell whether one is at least as strict as the other in every way."""
    return keeps_limits(one, other) and keeps_allowance(one.allowance, other.allowance)


def keeps_limits(one: Limits, other: Limits) -> bool:
    """Tell whether one's limits are at least as strict as the other's, at every point."""
    return _is_at_most(one.headroom, other.headroom) and all(
        is_kept(zone, one.headroom, one.zones.values()) for zone in other.zones.values()
    )


def has_same_limits(one: Limits, other: Limits) -> bool:
    return keeps_limits(one, other) and keeps_limits(other, one)


def is_same_charger(held: Inventory, wanted: AgentConfig) -> bool:
    return held.hardware == wanted.hardware and is_same(wanted.emitter, held.emitter)


def missing_neighbours(held: Inventory, wanted: AgentConfig) -> list[str]:
    return [
        name
        for name, emitter in wanted.neighbours.items()
        if emitter is not (counted := held.neighbours.get(name))
        and (counted is None or not is_same(emitter, counted))
    ]


def lacking_zones(member: Member, wanted: AgentConfig) -> list[Zone]:
    """Return the zones that an agent of release 0.1 has never been told of."""
    installed = zones(member.legacy.zones).values() if member.legacy else ()
    return [each for each in wanted.zones.values() if not is_kept(each, wanted.headroom, installed)]


def has_other_driver(member: Member) -> bool:
    """Of an agent of release 0.1, which cannot say what it runs."""
    return member.legacy is not None and member.legacy.driver != member.driver


def difference(listener: FleetListener, name: str) -> str | None:
    """Say how a charger is known to differ from the record, if it does."""
    contact, wanted = listener.contacts[name], listener.roster.config_of(name)
    held, report = contact.held, contact.report
    if report and not report.session and report.state not in ("booting", "hardware", "storage"):
        return _legacy_difference(listener.roster.members[name], contact, wanted)
    if held is None:
        return None
    if not is_same_charger(held, wanted):
        is_in_place = is_same(wanted.emitter, held.emitter)
        return _NEW_DRIVER if is_in_place else "its place or model is not the record's"
    if not has_same_limits(held, wanted):
        is_behind = (
            contact.number < wanted.order_number and listener.highest_number <= wanted.order_number
        )
        return "it has yet to take the record's limits" if is_behind else _OLDER_RECORD
    if held.allowance != wanted.allowance:
        return (
            _AWAITS_CEILINGS if keeps(held, wanted) else "it has yet to take the record's ceilings"
        )
    if missing := missing_neighbours(held, wanted):
        return f"it does not count {', '.join(listener.roster.labels[each] for each in missing)}"
    return None


def fits(listener: FleetListener, name: str) -> bool:
    """Tell whether a charger counts all that the record says, and has proved its level by that."""
    contact = listener.contacts[name]
    if contact.session:
        is_known = contact.held is not None and contact.session.is_proved
    else:
        is_known = bool(contact.report) and contact.number == listener.roster.record.order_number
    return is_known and difference(listener, name) is None


def _legacy_difference(member: Member, contact: Contact, wanted: AgentConfig) -> str | None:
    if has_other_driver(member):
        return "its driver has changed, and its release cannot say which it runs; upgrade it"
    if contact.number == wanted.order_number:
        return None
    is_behind = contact.number < wanted.order_number
    return "it has yet to confirm the record's limits" if is_behind else _OLDER_RECORD


def _is_at_most(value: float, other: float) -> bool:
    return value <= other or is_same(float(value), other)
