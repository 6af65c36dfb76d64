"""A run's trace as a replay."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from safewatt.pages.report.faults import in_words, spells_of
from safewatt.pages.report.playback import Instant, add_instants, spread
from safewatt.pages.report.replay import Replay
from safewatt.pages.report.words import seconds
from safewatt_model.field import Field
from safewatt_model.referee.runs import Breach
from safewatt_planner.progress import Progress
from safewatt_sim.fleet.results import Run
from safewatt_sim.fleet.tracing.trace import Line
from safewatt_sim.scenarios.timeline import Step

_MOST_STEPS = 300  # besides those of a scenario's events


@dataclass
class _Moment:
    """All that happened at one time."""

    at_s: float
    power: dict[str, float] = field(default_factory=dict)
    event_count: int = 0
    is_marked: bool = False  # as the start or the end of an event
    is_breach: bool = False


def replay_of(run: Run, picture: str | None, progress: Progress | None) -> Replay:
    course, replay = run.course, Replay("The run", picture)
    moments = _moments(course.events, run.breach, "duty" if run.pulses else "power")
    steps = course.steps[: sum(moment.event_count for moment in moments)]
    for step, (_, at_s, end_s) in zip(steps, course.spans(), strict=False):
        replay.events.append(
            {"at_s": at_s, "end_s": end_s, "text": in_words(step.event, step.site)}
        )
    ends_s = {event["end_s"] for event in replay.events} - {None}
    moments += [_Moment(end_s, is_marked=True) for end_s in ends_s]
    moments.sort(key=lambda moment: moment.at_s)
    instants = list(_instants(Field(course.first_site), steps, moments))
    add_instants(replay, instants, progress, left_out=len(moments) - len(instants))
    replay.opening = next((n for n, each in enumerate(instants) if each.is_key), -1)
    return replay


def _moments(trace: Iterable[Line], breach: Breach | None, level: str) -> list[_Moment]:
    """Begin with all off. A breach ends its moment, since a fall at the same time could hide it.

    `level` names the event that sets a level. Beside duty cycles, single pulses are passed over.
    """
    moments = [_Moment(0.0)]
    for entry in trace:
        if entry["event"] in ("start", "question", "election", "error"):
            continue
        if entry["event"] == "power" and level != "power":
            continue
        is_breach = breach and (entry["t"], entry.get("charger")) == (breach.at_s, breach.charger)
        if entry["event"] in ("confirm", "command") and not is_breach:
            continue
        if len(moments) == 1 or moments[-1].at_s != entry["t"] or moments[-1].is_breach:
            moments.append(_Moment(entry["t"]))
        moment = moments[-1]
        moment.is_breach = bool(is_breach)
        if entry["event"] == level:
            moment.power[entry["charger"]] = entry[level]
        elif entry["event"] == "scenario":
            moment.event_count += 1
            moment.is_marked = True
    return moments


def _instants(now: Field, steps: Sequence[Step], moments: Sequence[_Moment]) -> Iterator[Instant]:
    chargers = steps[-1].site.chargers if steps else now.site.chargers  # a newcomer is listed last
    index = {charger.id: number for number, charger in enumerate(chargers)}
    spells, shown = spells_of([step.on_units for step in steps]), spread(len(moments), _MOST_STEPS)
    power, event_count = np.zeros(len(chargers)), 0
    loosest, zones, has_breached = now.site.limit.threshold, now.site.zones, False
    for number, moment in enumerate(moments):
        power[[index[charger] for charger in moment.power]] = list(moment.power.values())
        for step in steps[event_count : event_count + moment.event_count]:
            now = now if step.site is now.site else Field(step.site)
            loosest = max(loosest, step.site.limit.threshold)
        event_count += moment.event_count
        has_breached |= moment.is_breach
        if number in shown or moment.is_marked or moment.is_breach:
            states = {
                index[spell.charger]: spell.state
                for spell in spells
                if number and round(spell.start_s, 6) <= moment.at_s < spell.end_s
            }
            is_stricter = now.site.limit.threshold < loosest or now.site.zones != zones
            is_excused = is_stricter and not has_breached
            label, levels = f"At {seconds(moment.at_s)}", power[: len(now)].copy()
            yield Instant(moment.at_s, label, now, levels, states, moment.is_breach, is_excused)
