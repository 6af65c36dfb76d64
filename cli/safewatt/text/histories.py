"""A span of a fleet's history."""

from collections.abc import Iterator

from safewatt.text.layout import MOST_LISTED, against_limit, counted, rest
from safewatt_agent.cpython.logs import printable
from safewatt_broker.history.entries import US_PER_S
from safewatt_broker.history.reading import Span
from safewatt_broker.history.words import fields_of, moment, sentence, time_of, what_levels_are
from safewatt_model.site.averaging import as_a_mean
from safewatt_model.site.cautions import cautions_of

_UNITS = (("d", 86_400), ("h", 3600), ("min", 60))


def of_span(span: Span, with_events: bool) -> Iterator[str]:
    """Yield lines. The summary comes last, where a long list leaves it in sight."""
    for entry in span.entries() if with_events else ():
        fields = fields_of(entry)
        charger = f"{fields['charger']}: " if "charger" in fields else ""
        yield f"{clock(time_of(entry))}  {printable(charger + sentence(fields))}\n"
    yield f"{printable(span.site.name)}, {period(span)}\n"
    rows = [("Levels", what_levels_are(span.site))]
    if (worst := span.worst) and worst.peak is not None:
        rows.append(("Worst peak", f"{against_limit(worst.peak, worst.threshold)}, outside gaps"))
    for label, times in (
        ("OVER", [_when(each.start_us, each.end_us) for each in span.breaches]),
        ("Gap", [f"{_when(each.start_us, each.end_us)}: {each.cause}" for each in span.gaps]),
    ):
        rows += [(label, line) for line in times[:MOST_LISTED] + rest(len(times))]
    rows += [("WARNING", each) for each in cautions_of(span.site)]
    yield from (f"  {label:<12} {printable(text)}\n" for label, text in rows)
    word = {True: "SAFE", False: "UNSAFE", None: "NOT PROVED THROUGHOUT"}[span.safe]
    yield f"{word}: {finding(span)}.\n"


def finding(span: Span) -> str:
    gaps_us = sum(each.end_us - each.start_us for each in span.gaps)
    gaps = f"{counted(len(span.gaps), 'gap')} of {duration(gaps_us)} in all"
    if breaches := span.breaches:
        over = duration(sum(each.end_us - each.start_us for each in breaches))
        more = f", and nothing is proved for {gaps}" * bool(span.gaps)
        return f"the reported levels were not under the limit for {over}{more}"
    if not any(each.safe for each in span.stretches):
        return "nothing is proved for any of this time"
    proved = "the reported levels are proved under the limit that applied, at every point"
    if span.gaps:
        return f"{proved}{as_a_mean(span.site)}, except in {gaps}"
    return f"{proved} and throughout{as_a_mean(span.site)}"


def period(span: Span) -> str:
    return f"{clock(span.since_us)} to {clock(span.until_us)} {zone(span.until_us)}"


def clock(at_us: int) -> str:
    return f"{moment(at_us):%Y-%m-%d %H:%M:%S}"


def zone(at_us: int) -> str:
    return f"(UTC{moment(at_us).isoformat()[-6:]})"


def duration(length_us: int) -> str:
    length_s = length_us / US_PER_S
    unit, per_unit = next((each for each in _UNITS if length_s >= 2 * each[1]), ("s", 1))
    return f"{length_s / per_unit:,.1f} {unit}" if length_s >= 0.1 else "under 0.1 s"


def _when(start_us: int, end_us: int) -> str:
    return f"{clock(start_us)}, for {duration(end_us - start_us)}"
