"""A span as JSON and as a table. Both are written as they are read, since a span may be long."""

import json
from collections.abc import Iterator
from typing import TextIO

from safewatt_agent import RELEASE
from safewatt_agent.config import FULL
from safewatt_broker.history.database import HISTORY_VERSION
from safewatt_broker.history.reading import Span
from safewatt_broker.history.words import Json, fields_of, iso, sentence, time_of, what_levels_are
from safewatt_model.inputs.tables.writing import write_csv
from safewatt_model.site.cautions import cautions_of

_COLUMNS = ("time", "event", "charger", "power", "state", "by", "safe", "peak", "threshold")


def events_of(span: Span) -> Iterator[Json]:
    return ({"time": iso(time_of(entry))} | fields_of(entry) for entry in span.entries())


def write_json(span: Span, file: TextIO) -> None:
    summary = {
        "version": HISTORY_VERSION,
        "site": span.site.name,
        "release": RELEASE,
        "since": iso(span.since_us),
        "until": iso(span.until_us),
        "safe": span.safe,
        "worst_peak": span.worst.peak if span.worst else None,
        "gaps": [_times(each.start_us, each.end_us) | {"cause": each.cause} for each in span.gaps],
        "breaches": [
            _times(each.start_us, each.end_us) | {"peak": each.peak, "threshold": each.threshold}
            for each in span.breaches
        ],
        "note": what_levels_are(span.site),
        "averaging_s": span.site.limit.averaging if span.site.is_pulsed else None,
        "warnings": cautions_of(span.site),
        "power_at_start": {
            charger: None if level is None else level / FULL
            for charger, (level, _) in span.standing().items()
        },
    }
    file.write(json.dumps(summary).removesuffix("}") + ', "events": [')
    for number, event in enumerate(events_of(span)):
        file.write(", " * (number > 0) + json.dumps(event))
    file.write("]}\n")


def write_table(span: Span, file: TextIO) -> None:
    """It opens with the levels that stood, so that it needs nothing from before the span."""
    opening: list[Json] = [
        {"time": iso(span.since_us), "event": "standing", "charger": charger, "state": state}
        | ({} if level is None else {"power": level / FULL})
        for charger, (level, state) in span.standing().items()
    ]
    rows = (
        [*(_cell(event.get(column)) for column in _COLUMNS), sentence(event)]
        for events in (opening, events_of(span))
        for event in events
    )
    write_csv(file, (*_COLUMNS, "text"), rows)


def _times(start_us: int, end_us: int) -> Json:
    return {"start": iso(start_us), "end": iso(end_us)}


def _cell(value: object) -> object:
    return str(value).lower() if isinstance(value, bool) else "" if value is None else value
