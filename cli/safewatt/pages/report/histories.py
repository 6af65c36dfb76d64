"""The report on a span of a fleet's history. Each peak in it is one that was proved at the time."""

import time
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from safewatt.pages.report.content import Fact, Report, Table, Verdict
from safewatt.pages.report.playback import spread
from safewatt.pages.report.replay import Json, Replay
from safewatt.pages.report.words import exposure, percent, subject
from safewatt.text.histories import clock, duration, finding, period, zone
from safewatt_agent import RELEASE
from safewatt_agent.config import FULL
from safewatt_broker.history.entries import US_PER_S, Event, Stretch
from safewatt_broker.history.reading import NOT_RECORDING, Span, apply
from safewatt_broker.history.words import fields_of, moment, sentence, time_of, what_levels_are
from safewatt_model.field import Field
from safewatt_model.referee.assumptions import assumptions_of
from safewatt_model.site import Site
from safewatt_model.site.cautions import cautions_of

_MOST_STEPS = 300  # of each kind: changes of level, changes of verdict, and changes of the site
_MOST_EVENTS = 200
_CAVEATS = [
    "A charger counts at its last reported level until it has been missed, which takes about ten "
    "seconds, or fifteen for a guard-only board. From then it counts at full power, unless it is "
    "known to be off.",
    "For a gap, this page claims nothing. It does not say that the limit was passed then.",
    "Times and names of accounts are those of the broker's machine. The history is not signed, so "
    "whoever can write to that machine's disk can change it.",
]
_AFTER_A_GAP = (
    "A mean is proved only over a window that lies wholly outside the gaps, and under one limit."
)
_NOTE = (
    "Each peak is a proved upper bound, from its step until the next. Grey times are gaps. A "
    "charger whose level is unknown is drawn at full power, and gives no utility."
)

Standing = dict[str, tuple[int | None, str]]


def of_history(span: Span) -> Report:
    sites, site, happenings = span.sites, span.site, list[Event]()
    replay = _replay(span, sites, happenings)
    remarks = " ".join([what_levels_are(site), *cautions_of(site)])
    reason = f"From {period(span)}, {finding(span)}. {remarks}"
    verdict = Verdict("warning", "Not proved throughout", reason)
    if span.safe is not None:
        verdict = (
            Verdict("safe", "Safe", reason) if span.safe else Verdict("unsafe", "Unsafe", reason)
        )
    return Report(
        site.name,
        subject("History of a deployed fleet", site),
        verdict,
        _facts(span, site, happenings),
        replay,
        _tables(span, sites, happenings),
        [what_levels_are(site), *_CAVEATS, *[_AFTER_A_GAP] * site.is_pulsed, *_assumptions(sites)],
    )


def _facts(span: Span, site: Site, happenings: Sequence[Event]) -> list[Fact]:
    length_us, now_us = span.until_us - span.since_us, time.time_ns() // 1000
    proved_us = sum(each.end_us - each.start_us for each in span.stretches if each.safe)
    peak = Fact("Worst peak", "Not known", "No time has a bound")
    if (worst := span.worst) and worst.peak is not None:
        share = f"{percent(worst.peak / worst.threshold)} of the limit then, outside gaps"
        peak = Fact("Worst peak", exposure(site, worst.peak), share)
    longest_us = max((each.end_us - each.start_us for each in span.gaps), default=0)
    releases = {each.details["release"]: None for each in happenings if each.event == "start"}
    others = [each for each in releases if each != RELEASE]
    return [
        Fact("Proved", percent(proved_us / max(length_us, 1)), f"Of {duration(length_us)}"),
        peak,
        Fact("Gaps", f"{len(span.gaps):,}", f"Longest: {duration(longest_us)}" * bool(span.gaps)),
        Fact("Orders", f"{len(span.orders):,}", _tally([each.command for each in span.orders])),
        Fact(
            "Written",
            f"{moment(now_us):%Y-%m-%d}",
            f"At {moment(now_us):%H:%M}, by Safewatt {RELEASE}"
            + f"; recorded by {', '.join(others)} too" * bool(others),
        ),
    ]


def _tally(words: list[str]) -> str:
    return ", ".join(f"{word}: {count:,}" for word, count in Counter(words).items())


def _tables(span: Span, sites: list[tuple[int, Site]], happenings: Sequence[Event]) -> list[Table]:
    site, when = sites[-1][1], f"Time {zone(span.until_us)}"
    breaches = [
        (
            *(clock(each.start_us), duration(each.end_us - each.start_us)),
            "Not known" if each.peak is None else exposure(site, each.peak),
        )
        for each in span.breaches
    ]
    gaps = [(clock(g.start_us), duration(g.end_us - g.start_us), g.cause) for g in span.gaps]
    orders = [
        (str(number), clock(time_of(each)), each.command, each.by or "Not known", each.text)
        for number, each in enumerate(span.orders, 1)
    ]
    limits = [
        (
            *(clock(at_us), exposure(each, each.limit.threshold)),
            "; ".join(f"{z.id}: {exposure(each, z.threshold)}" for z in each.zones),
            f"{len(each.chargers):,}",
        )
        for at_us, each in sites
    ]
    events = [
        (clock(each.at_us), each.charger or "", sentence(fields_of(each))) for each in happenings
    ]
    return [
        Table("Over the limit", (when, "For", "Peak"), breaches),
        Table("Gaps, for which nothing is proved", (when, "For", "Why"), gaps),
        Table("Orders", ("Mark", when, "Order", "By", "Changes"), orders),
        Table("Limits", ("From", "Limit", "Zones", "Chargers"), limits),
        Table("States and other events", (when, "Charger", "What happened"), events),
    ]


def _assumptions(sites: list[tuple[int, Site]]) -> list[str]:
    """Give those at the end, and then any that held only earlier."""
    last = assumptions_of(sites[-1][1])
    earlier = {
        line: until_us
        for (_, site), (until_us, _) in pairwise(sites[-_MOST_STEPS:])
        for line in assumptions_of(site)
        if line not in last
    }
    return last + [f"Before {clock(until_us)}: {line}" for line, until_us in earlier.items()]


def _replay(span: Span, sites: list[tuple[int, Site]], happenings: list[Event]) -> Replay:
    """The one pass through the span also fills `happenings`."""
    replay = Replay("Replay", note=_NOTE, is_unbroken=True)
    offset = moment(span.until_us).utcoffset()
    clock_s = span.since_us / US_PER_S + (offset.total_seconds() if offset else 0)
    replay.events = [
        {
            "at_s": max(time_of(each) - span.since_us, 0) / US_PER_S,
            "end_s": None,
            "text": sentence(fields_of(each)),
            "when": clock(time_of(each)),
        }
        for each in span.orders[:_MOST_EVENTS]
        if time_of(each) <= span.until_us
    ]
    times_us, standing, changes = _step_times(span, sites), span.standing(), span.changes()
    starts_us, site_times_us = [e.start_us for e in span.stretches], [at for at, _ in sites]
    entry, field = next(changes, None), Field(sites[0][1])
    for at_us, next_us in zip(times_us, [*times_us[1:], span.until_us], strict=True):
        while entry and entry.at_us <= at_us:
            apply(standing, entry)
            happenings += [entry] if isinstance(entry, Event) else []
            entry = next(changes, None)
        site = sites[bisect_right(site_times_us, at_us) - 1][1]
        field = field if field.site is site else Field(site)
        first = bisect_right(starts_us, at_us) - 1
        covered = span.stretches[first : max(bisect_left(starts_us, next_us), first + 1)]
        known = {} if covered[0].cause == NOT_RECORDING else standing
        more = _finding(covered) | {"at_s": (at_us - span.since_us) / US_PER_S}
        _add_step(
            replay, clock(at_us), field, known, more | ({} if replay else {"clock_s": clock_s})
        )
        if covered[0].safe is False and replay.opening == -1:
            replay.opening = len(replay) - 1
    return replay


def _step_times(span: Span, sites: list[tuple[int, Site]]) -> list[int]:
    turns = [(new.start_us, old.safe != new.safe) for old, new in pairwise(span.stretches)]
    kinds = (
        np.fromiter(span.level_times_us(), dtype=np.int64),
        np.array([at_us for at_us, is_turn in turns if is_turn], dtype=np.int64),
        np.array([at_us for at_us, is_turn in turns if not is_turn], dtype=np.int64),
        np.array([at_us for at_us, _ in sites], dtype=np.int64),
    )
    chosen = {int(times[n]) for times in kinds for n in spread(len(times), _MOST_STEPS)}
    return sorted(chosen | {span.since_us, span.until_us})


def _add_step(replay: Replay, label: str, field: Field, standing: Standing, more: Json) -> None:
    chargers = [standing.get(each, (None, "unknown")) for each in field.ids]
    states = {
        number: {"text": state.capitalize(), "mark": "down" if level is None else None}
        | ({"note": "unknown"} if level is None else {})
        for number, (level, state) in enumerate(chargers)
        if state != "running" or level is None
    }
    most = [1.0 if level is None else level / FULL for level, _ in chargers]
    gain = field.utility(np.array([(level or 0) / FULL for level, _ in chargers]))
    replay.add_unjudged(label, field.site, most, states=states, gain=gain, **more)


def _finding(covered: list[Stretch]) -> Json:
    peaks = [each.peak for each in covered if each.peak is not None]
    peak: Json = {"peak": max(peaks)} if peaks else {}
    if any(each.safe is False for each in covered):
        return peak | {"tone": "unsafe", "finding": "The reported levels are over the limit."}
    if gap := next((each for each in covered if each.safe is None), None):
        opening = "A gap" if gap is covered[0] else "There is a gap before the next step"
        return {"tone": "warning", "finding": f"{opening}: {gap.cause}.", "is_gap": True}
    return peak | {"tone": "safe", "finding": "Proved under the limit, as reported."}
