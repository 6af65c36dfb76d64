"""Why a deployed fleet's chargers are under full power, and what its devices get."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from safewatt_agent.config import FULL
from safewatt_agent.core import LEFT, RUNNING
from safewatt_broker.fleet.record import Member
from safewatt_broker.fleet.roster import Roster
from safewatt_broker.monitoring.hindrances import SILENT, Condition, hindrances_of
from safewatt_broker.monitoring.status import ChargerStatus
from safewatt_model.field import Field
from safewatt_model.referee.result import Reason, Supply
from safewatt_model.why.reasons import Hindrances, reasons, warnings_of
from safewatt_model.why.supply import supply_of

_NO_DEVICES = "The record has no list of devices yet; safewatt update gives it the site's."


@dataclass(frozen=True)
class Explanation:
    why: dict[str, Reason] = field(default_factory=dict)
    devices: Supply | None = None  # counting nothing from a charger whose level is unknown
    warnings: list[str] = field(default_factory=list)


def explain(roster: Roster, chargers: Sequence[ChargerStatus]) -> Explanation:
    """`chargers` are the shown members. It takes as long as a few proofs."""
    if not chargers:
        return Explanation()
    counted, knows_devices = counted_field(roster), roster.record.devices is not None
    power = np.array([each.level or 0.0 for each in chargers])
    conditions = list(map(condition_of, chargers))
    has_tasks, has_ceilings = bool(roster.record.tasks), roster.record.has_ceilings
    hindrances = hindrances_of(conditions, has_tasks, knows_devices, has_ceilings)
    why = reasons(counted, power, hindrances)
    if not knows_devices:
        return Explanation(why, None, [_NO_DEVICES])
    running = {
        each.id: why[each.id] for each in chargers if each.state == RUNNING and each.id in why
    }
    # One that is off with room to rise has only just started.
    is_stuck = all(each["cause"] not in ("spare", "ceiling") for each in running.values())
    levels = {each.id: 1.0 if each.level is None else each.level for each in chargers}
    return Explanation(why, supply_of(counted, power), warnings_of(levels, running) * is_stuck)


def warnings_before_start(roster: Roster) -> list[str]:
    """Warn of a fleet in which no charger could ever come on."""
    wanted = [member for member in roster.record.by_id.values() if member.is_wanted]
    if not wanted:
        return []
    counted = counted_field(roster, wanted)
    if any(gain and not steps for gain, steps in zip(counted.gains, counted.steps, strict=True)):
        return []
    why = reasons(counted, np.zeros(len(counted)), Hindrances())
    is_stuck = all(each["cause"] != "spare" for each in why.values())
    return warnings_of(dict.fromkeys(why, 0.0), why) * is_stuck


def condition_of(status: ChargerStatus) -> Condition:
    is_counted_full = status.level is None if status.state == SILENT else status.state == LEFT
    return Condition(
        *(status.id, status.state, status.waiting_for, status.held_back, status.difference),
        is_counted_full=is_counted_full,
    )


def counted_field(roster: Roster, members: Sequence[Member] = ()) -> Field:
    """Return members, by default the shown, under their labels and with their drivers' limits."""
    members, models = members or roster.shown, {}
    for member in members:
        models[member.name] = member.model.model_copy(
            update={
                "exposure_factor": member.model.exposure_factor * roster.overshoot_of(member.name),
                "levels": tuple(step / FULL for step in roster.emitters[member.name].steps) or None,
            }
        )
    site = roster.record.site_of(members)
    chargers = tuple(c.model_copy(update={"id": roster.labels[c.id]}) for c in site.chargers)
    return Field(site.varied(models=models, chargers=chargers, devices=roster.devices))
