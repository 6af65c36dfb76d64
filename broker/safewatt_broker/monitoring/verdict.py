"""Whether the levels that a fleet has reported are safe, by the referee."""

from collections.abc import Mapping
from dataclasses import dataclass

from safewatt_agent.config import FULL
from safewatt_broker.fleet.roster import Roster
from safewatt_broker.monitoring.listener import FleetListener
from safewatt_broker.monitoring.status import ChargerStatus
from safewatt_model.referee.result import judge


@dataclass(frozen=True)
class Evidence:
    """What reports show of the shown members' levels, at one moment or through a short time."""

    roster: Roster
    most: dict[str, float | None]  # None if unknown
    least: dict[str, float]
    is_bounded: bool  # nothing else may be on, and each driver is the record's


def verdict(
    listener: FleetListener, statuses: Mapping[str, ChargerStatus], has_strangers: bool
) -> tuple[bool | None, float | None]:
    most = {name: status.level for name, status in statuses.items()}
    # Reports are not of one instant, so only a level that has stood shows a breach.
    least = {
        name: min(level or 0.0, listener.contacts[name].earlier_level / FULL)
        for name, level in most.items()
    }
    is_bounded = not has_strangers and not with_other_hardware(listener, most)
    return verdict_on(Evidence(listener.roster, most, least, is_bounded))


def verdict_on(evidence: Evidence) -> tuple[bool | None, float | None]:
    """Put reported levels to the referee. Return whether they are safe, and their peak."""
    roster, is_bounded = evidence.roster, evidence.is_bounded
    if not evidence.most:
        return None, None
    most = {
        name: roster.overshoot_of(name) * (1.0 if level is None else level)
        for name, level in evidence.most.items()
    }
    highest = judge(roster.shown_field, most)
    if highest.safe:
        return (True, highest.peak) if is_bounded else (None, None)
    is_passed = not judge(roster.shown_field, evidence.least).safe
    return False if is_passed else None, highest.peak if is_bounded else None


def with_other_hardware(listener: FleetListener, levels: Mapping[str, float | None]) -> list[str]:
    """Return those that may be on, through another driver than the record's."""
    return [
        name
        for name, level in levels.items()
        if level != 0
        and (held := listener.contacts[name].held)
        and held.hardware != listener.roster.config_of(name).hardware
    ]
