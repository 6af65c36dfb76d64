"""A fleet as people are told of it, by the commands, the live page and Home Assistant."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

from safewatt_agent.config import FULL
from safewatt_agent.core import LEFT, STATES
from safewatt_broker.fleet.record import Member, Stage
from safewatt_broker.fleet.roster import Roster
from safewatt_broker.monitoring.comparison import difference, fits
from safewatt_broker.monitoring.held_back import explain_hold
from safewatt_broker.monitoring.hindrances import SILENT
from safewatt_broker.monitoring.listener import Contact, FleetListener
from safewatt_model.referee.result import Reason, Supply
from safewatt_model.site import Model, Site

DIFFERS, RETIRED, UNKNOWN = "differs", "retired", "unknown"
MEANINGS = STATES | {LEFT: "off: it said so as it left", DIFFERS: "differs from the record"}
# In these an agent reports full power as a bound, until its transmitter confirms that it is off.
UNSURE_STATES = ("booting", "hardware", "storage", "twin")
_LEGACY_RELEASE = "0.1.0"  # the only one that does not say


@dataclass(frozen=True)
class ChargerStatus:
    id: str
    state: str  # one of the agent's, or DIFFERS, RETIRED or SILENT
    level: float | None  # the most that it may be emitting, as a fraction; None if unknown
    waiting_for: list[str]
    last_seen_s: float | None  # how long ago
    has_confirmed: bool
    held_back: str | None = None  # why it runs lower than it might
    release: str | None = None
    digest: str | None = None  # of what its guard counts; an agent of release 0.1 sends none
    difference: str | None = None


@dataclass(frozen=True)
class FleetStatus:
    """What a command found. It has succeeded only if it has no `problems`."""

    chargers: list[ChargerStatus]
    strangers: list[str]
    has_witness: bool
    safe: bool | None  # None where neither is proved
    peak: float | None  # a bound on exposure, with each unknown level at full power
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    why: dict[str, Reason] = field(default_factory=dict)  # these two are of `status` alone
    devices: Supply | None = None
    # With pulses, levels are duty cycles, and the verdict is on the mean over so long.
    averaging_s: float | None = None
    span: str = "at every instant"  # that promise, in words

    @property
    def unconfirmed(self) -> list[str]:
        return [each.id for each in self.chargers if not each.has_confirmed]

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {"unconfirmed": self.unconfirmed}


def shown_site(roster: Roster) -> Site:
    """Return the record as a site, whose chargers are the shown members under their labels."""
    models, chargers = dict[str, Model](), []
    for member in roster.shown:
        key = member.charger.model
        if models.setdefault(key, member.model) != member.model:  # the site's has changed since
            key = f"{key} (as for {member.name})"
            models[key] = member.model
        label = roster.labels[member.name]
        chargers.append(member.charger.model_copy(update={"id": label, "model": key}))
    site = roster.record.site_of([])
    return site.varied(models=models, chargers=tuple(chargers), devices=roster.devices)


def status_of(
    listener: FleetListener,
    now_ms: int,
    member: Member,
    seen_s_ago: float | None,
    has_confirmed: Callable[[str, Contact], bool],
    awaited: Callable[[], list[str]],
) -> ChargerStatus:
    """Go by its last report, however old. `seen_s_ago` is for one that has made none.

    `awaited` gives `awaited_by_newcomers`, which is too slow to work out for each of them.
    """
    name, label = member.name, listener.roster.labels[member.name]
    contact, beacon = listener.contacts[name], listener.service(now_ms)
    report, session = contact.report, contact.session
    if report is None or (member.stage == Stage.RETIRED and name not in listener.strays(now_ms)):
        return status_of_silent(listener, now_ms, member, seen_s_ago)
    differs = difference(listener, name) if member.is_wanted else _why_not_gone(member, contact)
    is_gone = not member.is_wanted and (contact.is_dismissed or contact.has_left)
    return ChargerStatus(
        label,
        DIFFERS if differs else RETIRED if is_gone else report.state,
        None if report.level == FULL and report.state in UNSURE_STATES else contact.level,
        _waiting_for(listener, name, awaited),
        0.0,
        is_gone or has_confirmed(name, contact),
        explain_hold(report.held_back or (beacon.held_back.get(name, "") if beacon else "")),
        session.release if session else _LEGACY_RELEASE,
        session.digest if session else None,
        differs,
    )


def status_of_silent(
    listener: FleetListener, now_ms: int, member: Member, seen_s_ago: float | None
) -> ChargerStatus:
    name, label, beacon = member.name, listener.roster.labels[member.name], listener.service(now_ms)
    if name in listener.strays(now_ms):
        return ChargerStatus(label, SILENT, None, [], seen_s_ago, False)
    if member.stage == Stage.RETIRED or member.is_known_off:
        return ChargerStatus(label, RETIRED, 0.0, [], seen_s_ago, True)
    if beacon and name in beacon.left:
        return ChargerStatus(label, LEFT, 0.0, [], seen_s_ago, False)
    level = 0.0 if beacon and name in beacon.absent else None
    return ChargerStatus(label, SILENT, level, [], seen_s_ago, False)


def awaited_by_newcomers(listener: FleetListener, now_ms: int) -> list[str]:
    """Return those that any newcomer must wait for, by their names.

    One that has not been heard may count a charger that the record has lost. In real units, one
    that does not fit may leave too little room for the newcomer's tail.
    """
    roster, awaited = listener.roster, listener.strangers(now_ms)
    for name in filter(roster.is_counted, roster.members):
        if not listener.contacts[name].is_known or (
            roster.is_physical and not fits(listener, name)
        ):
            awaited.append(name)
    return awaited


def _why_not_gone(member: Member, contact: Contact) -> str | None:
    if member.stays_retired and not contact.has_left:
        return "it was retired, but still answers. It is told to stay off for good; unplug it"
    return None


def _waiting_for(listener: FleetListener, name: str, awaited: Callable[[], list[str]]) -> list[str]:
    roster, contact = listener.roster, listener.contacts[name]
    names = list(contact.report.waiting) if contact.report else []
    is_new = contact.session is not None and not contact.session.has_joined
    if (is_new and not names) or set(names) & set(roster.record.gates):
        earlier = [each for each in roster.members[name].replaces if each in roster.members]
        names += [each for each in earlier if roster.is_counted(each)]
        names += [each for each in awaited() if each != name]
    labels = (roster.labels.get(each, each) for each in names if each not in roster.record.gates)
    return list(dict.fromkeys(labels))
