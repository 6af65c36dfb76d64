"""Members coming and going. Nobody who may be on is forgotten, or answered for.

A member is new until the fleet has room for it, and then serving. When its successor is heard, or
the operator retires it unchecked, it is leaving: told to go off for good, and still counted. It is
retired once it is known to be off, and has fallen silent.
"""

from collections.abc import Callable, Collection

from safewatt_broker.fleet.record import Member, Stage
from safewatt_broker.monitoring.listener import QUIET_MS, FleetListener
from safewatt_broker.monitoring.status import UNSURE_STATES
from safewatt_broker.mqtt.refusals import UNNAMED

Changes = dict[str, dict[str, object]]  # to the fields of members, by their names


def gone(listener: FleetListener, strays: Collection[str]) -> set[str]:
    """Return the members that are off for good."""
    roster = listener.roster
    dismissed = {m.name for m in roster.in_flux if listener.contacts[m.name].is_dismissed}
    return dismissed | {name for name in roster.retired if name not in strays}


def suspects(listener: FleetListener, strangers: Collection[str]) -> set[str]:
    """Return the names that the witness must not answer for. An unnamed login could be anyone's."""
    return {*strangers, *(listener.roster.retired if UNNAMED in strangers else ())}


def changes_of(
    listener: FleetListener,
    now_ms: int,
    may_join: Callable[[Member], bool],
    is_off: Callable[[str], bool],
) -> Changes:
    """`is_off` tells whether the service knows that a silent charger emits nothing."""
    changes: Changes = {}
    for member in listener.roster.in_flux:
        if member.stage == Stage.NEW:
            changes |= _of_predecessors(listener, member)
            if _has_joined(listener, member) or (_is_ready(listener, member) and may_join(member)):
                changes.setdefault(member.name, {})["stage"] = Stage.SERVING
        elif not member.is_known_off:
            if listener.contacts[member.name].is_dismissed or is_off(member.name):
                changes.setdefault(member.name, {})["is_known_off"] = True
        elif _is_silent(listener, now_ms, member.name):
            changes[member.name] = {"stage": Stage.RETIRED}
    return changes


def _of_predecessors(listener: FleetListener, successor: Member) -> Changes:
    changes: Changes = {}
    for name in successor.replaces if _is_ready(listener, successor) else ():
        old = listener.roster.members.get(name)
        if old and old.is_wanted:
            changes[name] = {"stage": Stage.LEAVING}
        if (
            old
            and name in successor.takes_over
            and old.stage != Stage.RETIRED
            and not old.is_known_off
        ):
            changes.setdefault(name, {})["is_known_off"] = True
    return changes


def _is_ready(listener: FleetListener, member: Member) -> bool:
    """Tell whether it runs as the record has it, and has switched its transmitter off."""
    contact = listener.contacts[member.name]
    if contact.report is None or contact.report.state in UNSURE_STATES:
        return False
    held, wanted = contact.held, listener.roster.config_of(member.name)
    return not contact.session or (held is not None and held.hardware == wanted.hardware)


def _has_joined(listener: FleetListener, member: Member) -> bool:
    """A record from a backup may not know that it has."""
    name, contact = member.name, listener.contacts[member.name]
    if contact.report and contact.report.state in ("running", "limit", "lease"):
        return True
    inventories = (each.inventory for each in listener.contacts.values())
    return bool(contact.session and contact.session.has_joined) or any(
        each and name in each.neighbours and listener.roster.knows(name, each.neighbours[name])
        for each in inventories
    )


def _is_silent(listener: FleetListener, now_ms: int, name: str) -> bool:
    quiet_ms = now_ms - listener.heard_ms.get(name, -QUIET_MS)
    return min(quiet_ms, listener.listened_ms(now_ms)) >= QUIET_MS
