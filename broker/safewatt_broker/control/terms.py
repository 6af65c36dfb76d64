"""What to send one charger: stricter at once, and looser only when that is proved.

A charger takes its headroom and its zones in one message. Whoever raised last at a point has proved
its own limit there, so any mix of old and new keeps the looser of the two limits at that point. A
charger that may not be loosened yet gets the stricter of the two at every point.

Allowances hold only together. So each charger first gets the lower of its two ceilings and the
higher of its two tails, and the new ones as they are only when all have confirmed that.
"""

from dataclasses import dataclass

from safewatt_agent.config import AgentConfig, Allowance, Zone
from safewatt_agent.protocol.digest import digest
from safewatt_agent.protocol.operator_messages import (
    NEIGHBOURS_PER_MESSAGE,
    Halt,
    Inventory,
    Order,
    Session,
    Terms,
)
from safewatt_broker.fleet.allowances import strictest_allowance, switched_off
from safewatt_broker.fleet.roster import Roster
from safewatt_broker.monitoring.comparison import (
    has_same_limits,
    is_kept,
    is_same_charger,
    keeps,
    keeps_limits,
    lacking_zones,
    missing_neighbours,
)


@dataclass(frozen=True)
class Leave:
    """What the state of the whole fleet allows for one charger."""

    halt: Halt
    may_loosen: bool
    may_admit: bool
    is_edition_kept: bool = False  # by all that may be on


def next_terms(
    roster: Roster,
    wanted: AgentConfig,
    goal_ms: int,
    session: Session,
    held: Inventory,
    leave: Leave,
) -> Terms | None:
    """Return what brings a charger nearer to `wanted`, unless there is nothing to change."""
    forget = [name for name, each in held.neighbours.items() if roster.may_forget(name, each)]
    missing = missing_neighbours(held, wanted)
    # A stranger that has a member's name is still counted under it.
    added = [name for name in missing if name not in held.neighbours or name in forget]
    added = added[:NEIGHBOURS_PER_MESSAGE]
    is_itself = is_same_charger(held, wanted)
    has_all = is_itself and added == missing
    is_fresh = wanted.order_number > session.number
    if keeps_limits(wanted, held) or (leave.may_loosen and is_fresh and has_all):
        number, headroom, zones = (
            max(wanted.order_number, session.number),
            wanted.headroom,
            wanted.zones,
        )
        is_change = number != session.number or not has_same_limits(held, wanted)
    else:
        number, (headroom, zones) = session.number, strictest(held, wanted)
        is_change = not keeps_limits(held, wanted)
    may_take_all = leave.may_loosen and leave.is_edition_kept and has_all
    allowance = _next_allowance(roster, wanted, session, held, may_take_all)
    is_change |= allowance != held.allowance
    may_start = leave.may_admit and not missing and keeps(held, wanted)
    is_admitted = is_itself and (session.is_admitted or may_start)
    goal = digest(wanted.gain, wanted.demands, goal_ms)
    if not (
        is_change or added or forget or (is_admitted, goal) != (session.is_admitted, session.goal)
    ):
        return None
    return Terms(
        *(session.boot, session.step, Order(number, headroom, wanted.gain, wanted.demands), zones),
        neighbours={name: wanted.neighbours[name] for name in added},
        forget=forget,
        halt=leave.halt,
        is_admitted=is_admitted,
        goal=goal,
        goal_ms=goal_ms,
        allowance=allowance,
    )


def keeps_edition(wanted: AgentConfig, session: Session | None, held: Inventory | None) -> bool:
    """Tell whether a charger is ready for the others to take their new allowances."""
    if not (session and session.is_proved and held):
        return False
    return keeps(held, wanted) and has_same_limits(held, wanted)


def _next_allowance(
    roster: Roster, wanted: AgentConfig, session: Session, held: Inventory, may_take_all: bool
) -> Allowance | None:
    if wanted.allowance is None:
        return held.allowance
    if may_take_all:
        return wanted.allowance
    allowance = strictest_allowance(held.allowance, wanted.allowance)
    # What it has booted with may be older than all that the others still leave room for.
    known = roster.record.edition, roster.record.settled_edition
    is_trusted = session.is_admitted or (held.allowance and held.allowance.edition in known)
    return allowance if is_trusted else switched_off(allowance)


def strictest(held: Inventory, wanted: AgentConfig) -> tuple[float, dict[str, Zone]]:
    headroom, zones = min(held.headroom, wanted.headroom), dict(wanted.zones)
    for name, zone in held.zones.items():
        if not is_kept(zone, headroom, zones.values()):
            zones[digest(zone) if name in zones else name] = zone
    return headroom, zones


def legacy_order(roster: Roster, name: str) -> Order:
    """An agent of release 0.1 cannot be sent a zone, so its whole disc gets a new zone's limit."""
    wanted = roster.config_of(name)
    lacking = lacking_zones(roster.members[name], wanted)
    headroom = min([wanted.headroom, *(zone.headroom for zone in lacking)])
    return Order(wanted.order_number, headroom, wanted.gain, wanted.demands)
