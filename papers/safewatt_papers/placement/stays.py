"""Where devices spend their time (Section 5.1). One that never moves has a single stay."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np

from safewatt_model.field import Floats, Indices, sum_by
from safewatt_model.inputs.errors import InputError
from safewatt_papers.placement.problem import Consumer, Waypoint

_MAX_MOVING_STAYS = 200_000


@dataclass(frozen=True)
class Stays:
    """For each stay: its place, its device, that device's demand, and its share of the time."""

    xy: Floats
    device: Indices
    demand: Floats
    share: Floats

    @classmethod
    def of(cls, stops: Sequence[Floats], demands: Floats) -> "Stays":
        """Gather the rows of x, y and duration that `stops` has for each device."""
        device = np.repeat(np.arange(len(stops)), [len(rows) for rows in stops])
        rows = np.concatenate(stops)
        total_s = sum_by(device, rows[:, 2], len(stops))
        return cls(rows[:, :2], device, demands[device], rows[:, 2] / total_s[device])


def stays_of(devices: Sequence[Consumer], precision_m: float) -> Stays:
    stops, room = [], _MAX_MOVING_STAYS
    for device in devices:
        if not device.path:
            stops.append(np.array([(device.x, device.y, 1.0)]))
            continue
        stops.append(np.array(list(islice(circles_along(device.path, precision_m), room + 1))))
        if (room := room - len(stops[-1])) < 0:
            cause = f"cuts the paths into more than {_MAX_MOVING_STAYS:,} stays; raise it"
            raise InputError("", "precision", cause)
    return Stays.of(stops, np.array([device.demand for device in devices]))


def circles_along(path: Sequence[Waypoint], radius_m: float) -> Iterator[Waypoint]:
    """Cover a path with circles, and yield each one's centre and the time spent in it.

    The path enters a circle one radius from its centre, and enters the next where it leaves.
    """
    marks = _marks(path, radius_m)
    entry = next(marks)
    for centre in marks:
        leaving = next(marks, centre)
        yield centre[0], centre[1], leaving[2] - entry[2]
        entry = leaving


def _marks(path: Sequence[Waypoint], gap_m: float) -> Iterator[Waypoint]:
    """Yield the start, each first point that is `gap_m` from the mark before it, and the end."""
    mark = path[0]
    yield mark
    for start, end in pairwise(path):
        while math.dist(mark[:2], end[:2]) > gap_m:
            start = mark = _crossing(start, end, mark, gap_m)
            yield mark
    yield path[-1]


def _crossing(inside: Waypoint, outside: Waypoint, centre: Waypoint, radius_m: float) -> Waypoint:
    """Return where and when a straight leg leaves a circle."""
    x, y, at_s = inside
    dx, dy, duration_s = outside[0] - x, outside[1] - y, outside[2] - at_s
    length_m = math.hypot(dx, dy)
    along_m = ((centre[0] - x) * dx + (centre[1] - y) * dy) / length_m
    across_m = ((centre[0] - x) * dy - (centre[1] - y) * dx) / length_m
    share = (along_m + math.sqrt(max(radius_m**2 - across_m**2, 0))) / length_m
    return x + share * dx, y + share * dy, at_s + share * duration_s
