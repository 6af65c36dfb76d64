"""What agents say of themselves, in a real or a simulated fleet, as reasons for their levels."""

from collections.abc import Sequence
from typing import NamedTuple

from safewatt_agent.core import LEFT, RUNNING
from safewatt_broker.monitoring.held_back import explain_hold
from safewatt_model.referee.result import Reason
from safewatt_model.why.reasons import Hindrances

SILENT = "silent"
_BY_STATE = {
    "booting": "It is starting, and will be off for a moment.",
    "hardware": "Its transmitter does not confirm that it is off, so check the wiring or the "
    "instrument, and the agent's log.",
    "storage": "Its storage is missing, damaged or full, so install its folder again.",
    "twin": "A second controller runs with its folder, so unplug one of the two.",
    "stopped": "The fleet is stopped, until you run safewatt resume.",
    "admission": "The service has not admitted it, so see that safewatt broker runs and reaches it"
    "{awaited}.",
    "joining": "Not every neighbour has welcomed it yet, so see that they run{awaited}.",
    "lease": "It has no lease, so see that safewatt broker runs, and mend its link to that.",
    "limit": "It is proving its level under a new limit, which takes a moment.",
    LEFT: "Its agent was ended, so start that again.",
    SILENT: "It does not answer, so check its power and its network, or unplug and retire it.",
    "unknown": "It has not been heard yet, so wait a moment, or see that the broker runs.",
    "differs": "It does not run what the record says: {difference}.",
    "retired": "It is retired; to bring it back, provision it under a new id.",
}
_CEILING = Reason(
    cause="ceiling",
    text="It keeps under its ceiling, and leaves room for distant chargers at theirs; if "
    "devices have moved run safewatt update, or else give its model a longer range.",
)
_STRATEGY_ERROR = Reason(
    cause="error",
    text="Its strategy raised an error, so mend what the agent's log shows, and start it again.",
)
_NO_TASK = Reason(
    cause="tasks",
    text="The scheduler gives it no more while no open task needs that; a new task would.",
)


class Condition(NamedTuple):
    """One charger, as it last reported."""

    id: str
    state: str
    waiting_for: Sequence[str] = ()
    held_back: str | None = None
    difference: str | None = None
    is_counted_full: bool = False  # by its neighbours, since it is silent and has no lease


def hindrances_of(
    chargers: Sequence[Condition],
    has_tasks: bool,
    knows_devices: bool = True,
    has_ceilings: bool = False,
) -> Hindrances:
    likely = {each.id: _CEILING for each in chargers if has_ceilings}
    likely |= {each.id: _NO_TASK for each in chargers if has_tasks}
    likely |= {each.id: _held_back(each.held_back) for each in chargers if each.held_back}
    certain = {e.id: _STRATEGY_ERROR for e in chargers if e.held_back == explain_hold("error")}
    certain |= {each.id: reason_of(each) for each in chargers if each.state != RUNNING}
    return Hindrances(
        certain=certain,
        silent={each.id for each in chargers if each.is_counted_full},
        awaited={each.id: each.waiting_for for each in chargers},
        likely=likely,
        knows_devices=knows_devices and not has_tasks,
        has_ceilings=has_ceilings,
    )


def reason_of(charger: Condition) -> Reason:
    """For one that is not running."""
    names = ", ".join(charger.waiting_for)
    text = _BY_STATE.get(charger.state, "It is in a state that this release does not know.")
    awaited = f", and bring back or retire {names}" if names else ""
    return Reason(
        cause=charger.state, text=text.format(awaited=awaited, difference=charger.difference)
    )


def _held_back(cause: str) -> Reason:
    text = (
        f"It is held back, since {cause}; fewer overlapping beams, or more room, would ease that."
    )
    return Reason(cause="effort", text=text)
