"""Whether a run did what its scenario expects. It is judged by the transmitters alone."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from safewatt_sim.fleet.course import SHARE_TOLERANCE, Course
from safewatt_sim.scenarios.file import Expectation
from safewatt_sim.scenarios.timeline import units_of


@dataclass(frozen=True)
class Finding:
    held: bool
    text: str


def judge_expectation(expected: Expectation, course: Course) -> Finding:
    until_s = course.end_s if expected.until_s is None else expected.until_s
    from_s = until_s if expected.from_s is None else expected.from_s
    wanted = f"{_claim(expected)} {_span(expected)}"
    if max(from_s, until_s) > course.end_s:
        return Finding(False, f"{wanted}, but the run ended at {course.end_s:g} s")
    misses = list(_misses(expected, course, from_s, until_s))
    return Finding(not misses, f"{wanted}, but {' and '.join(misses)}" if misses else wanted)


def _misses(expected: Expectation, course: Course, *span_s: float) -> Iterator[str]:
    units = units_of(course.first_site, course.steps)
    if expected.share is not None:
        at_s, least = min(course.shares(*span_s), key=lambda each: each[1])
        if least + SHARE_TOLERANCE < expected.share:
            yield f"it was {_percent(least)} at {at_s:g} s"
    for charger in dict.fromkeys(expected.off + expected.on):
        for at_s, level in _levels(course, units[charger], *span_s):
            if (level > 0) == (charger in expected.off):
                yield f"{charger} was {f'at {level:.1%}' if level else 'off'} at {at_s:g} s"
                break


def _levels(course: Course, units: Sequence[str], *span_s: float) -> Iterator[tuple[float, float]]:
    """A charger that is moved or replaced is on while any of its units is."""
    changes = [
        (at_s, unit, level) for unit in units for at_s, level in course.levels(unit, *span_s)
    ]
    latest: dict[str, float] = {}
    for at_s, unit, level in sorted(changes, key=lambda each: each[0]):
        latest[unit] = level
        if len(latest) == len(units):
            yield at_s, max(latest.values())


def _claim(expected: Expectation) -> str:
    parts = [f"{100 * expected.share:g}% of the optimum"] if expected.share is not None else []
    for state, chargers in (("off", expected.off), ("on", expected.on)):
        parts += [f"{', '.join(chargers)} {state}"] if chargers else []
    return f"expected {' and '.join(parts)}"


def _span(expected: Expectation) -> str:
    end = "the end" if expected.until_s is None else f"{expected.until_s:g} s"
    return f"at {end}" if expected.from_s is None else f"from {expected.from_s:g} s to {end}"


def _percent(share: float) -> str:
    """Rounded down, so that a miss never reads as the share that was wanted."""
    return f"{math.floor((share + SHARE_TOLERANCE) * 1e4) / 100:g}%"
