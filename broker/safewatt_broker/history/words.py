"""Entries as `safewatt history` gives them, and as lines for people and for the log."""

import logging
from datetime import UTC, datetime, timedelta
from typing import Any

from safewatt_agent.config import FULL
from safewatt_broker.fleet.journal import SignedOrder
from safewatt_broker.history.entries import US_PER_S, Event, Level, Stretch
from safewatt_broker.monitoring.status import MEANINGS
from safewatt_model.site import Site

Json = dict[str, Any]

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_STATES = MEANINGS | {"silent": "silent: it does not answer", "unknown": "not heard"}
_ALARMING_STATES = ("silent", "hardware", "storage", "twin")
_logger = logging.getLogger("safewatt")


def what_levels_are(site: Site) -> str:
    if site.is_pulsed:
        return "Levels are duty cycles as the chargers reported them, and no pulse was measured."
    return "Levels are as the chargers reported them, and were not measured."


def moment(at_us: int) -> datetime:
    """In this machine's time zone."""
    return (_EPOCH + timedelta(microseconds=at_us)).astimezone()


def microseconds(when: datetime) -> int:
    return (when.astimezone() - _EPOCH) // timedelta(microseconds=1)


def iso(at_us: int) -> str:
    return moment(at_us).isoformat(timespec="microseconds")


def time_of(entry: Level | Event | Stretch | SignedOrder) -> int:
    return round(entry.at_s * US_PER_S) if isinstance(entry, SignedOrder) else entry[0]


def fields_of(entry: Level | Event | Stretch | SignedOrder) -> Json:
    match entry:
        case Level(_, charger, int(level)):
            return {"event": "power", "charger": charger, "power": level / FULL}
        case Level(_, charger, _):
            return {"event": "unknown", "charger": charger}
        case Event(_, event, label, details):
            return {"event": event} | ({"charger": label} if label else {}) | details
        case Stretch(_, _, safe, peak, threshold, cause):
            verdict = {"event": "verdict", "safe": safe, "peak": peak, "threshold": threshold}
            return verdict | ({"cause": cause} if cause else {})
    more = {"changes": entry.text} if entry.text else {}
    return {"event": entry.command, "by": entry.by or None, "number": entry.number} | more


def sentence(fields: Json) -> str:
    """Leave out the charger, which callers set apart."""
    match fields:
        case {"event": "power", "power": power}:
            return f"level {power:.1%}"
        case {"event": "standing"}:
            return "as last reported before this time"
        case {"event": "unknown"}:
            return "level unknown"
        case {"event": "state", "state": state}:
            difference = f": {fields['difference']}" if "difference" in fields else ""
            return f"{_STATES.get(state, state)}{difference}"
        case {"event": "verdict", "safe": None}:
            return f"nothing is proved: {fields['cause']}"
        case {"event": "verdict", "safe": safe, "peak": peak, "threshold": threshold}:
            share = f", with a peak of {peak / threshold:.2%} of it" if peak is not None else ""
            return f"{'proved under' if safe else 'NOT UNDER'} the limit{share}"
        case {"event": event, "by": by}:
            changes = f": {fields['changes']}" if "changes" in fields else ""
            return f"{event} by {by or 'someone whose command did not save it'}{changes}"
        case {"event": "start", "release": release}:
            return f"recording begins, with release {release}"
    phrases = {"end": "recording ends", "stranger": "retired, refused or unknown; it may be on"}
    return phrases.get(fields["event"], str(fields["event"]))


def log(entry: Level | Event | Stretch | SignedOrder) -> None:
    fields, level = fields_of(entry), logging.INFO
    if isinstance(entry, Level):
        level = logging.DEBUG
    elif fields.get("safe") is False:
        level = logging.ERROR
    elif fields.get("state") in _ALARMING_STATES or "cause" in fields:
        level = logging.WARNING
    _logger.log(level, "%s", sentence(fields), extra={"fields": fields})
