"""Control planes that each lack one safeguard. Campaigns must catch them, or they prove nothing.

Each takes a `pytest.MonkeyPatch`.
"""

from copy import copy
from dataclasses import replace

from safewatt_agent.guard.standing_orders import StandingOrders
from safewatt_agent.protocol.operator_messages import inventory_of
from safewatt_broker.control import commands, membership, operator
from safewatt_broker.control.terms import next_terms
from safewatt_broker.fleet.record import Stage
from safewatt_broker.monitoring import comparison, status
from safewatt_broker.monitoring.listener import FleetListener


def confirms_by_number(patch):
    def trusting_terms(roster, wanted, goal_ms, session, held, leave):
        if session.number >= wanted.order_number:
            held = inventory_of(wanted, held.digest, list(wanted.neighbours))
        return next_terms(roster, wanted, goal_ms, session, held, leave)

    patch.setattr(operator, "next_terms", trusting_terms)
    patch.setattr(commands, "_is_outnumbered", lambda client: False)
    for module in (comparison, status):
        patch.setattr(module, "difference", lambda listener, name: None)


def never_waits_for_admission(patch):
    patch.setattr(StandingOrders, "awaits_admission", False)


def loosens_at_once(patch):
    def eager_terms(roster, wanted, goal_ms, session, held, leave):
        if not comparison.has_same_limits(held, wanted):
            session, leave = copy(session), replace(leave, may_loosen=True)
            session.number = wanted.order_number - 1
        return next_terms(roster, wanted, goal_ms, session, held, leave)

    patch.setattr(operator, "next_terms", eager_terms)


def forgets_who_may_be_on(patch):
    def retire_at_once(listener, successor):
        is_heard = listener.contacts[successor.name].report
        earlier = (name for name in successor.replaces if name not in listener.roster.retired)
        return {name: {"stage": Stage.RETIRED} for name in earlier if is_heard}

    patch.setattr(membership, "_of_predecessors", retire_at_once)
    patch.setattr(FleetListener, "_note_stray", lambda *_: None)
    patch.setattr(FleetListener, "_note_listed", lambda *_: None)


BROKEN_OPERATORS = [
    confirms_by_number,
    never_waits_for_admission,
    loosens_at_once,
    forgets_who_may_be_on,
]
