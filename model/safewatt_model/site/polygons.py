"""Convex polygons, as their corners in order."""

import math
from collections.abc import Sequence

Corner = tuple[float, float]

# Far from the origin, rounding bends a straight wall by about this much.
_STRAIGHT_M = 2e-8


def convex_outline(corners: Sequence[Corner]) -> tuple[Corner, ...]:
    """Return the true corners, counter-clockwise. Raises ValueError unless they are convex."""
    ring = [corner for index, corner in enumerate(corners) if corner != corners[index - 1]]
    # One at a time, or two corners that nearly coincide would each excuse the other.
    while 0 in (turns := _turns(ring)):
        del ring[turns.index(0)]
    if len(ring) < 3 or all(abs(turn) == math.pi for turn in turns):
        raise ValueError("must enclose an area; give three corners or more, not in one line")
    # A star turns one way only, but goes round twice. A spike turns straight back.
    if min(turns) < 0 < max(turns) or abs(sum(turns)) > 3 * math.pi or math.pi in map(abs, turns):
        raise ValueError(
            "must go once round a convex polygon, in order; split another shape into convex zones"
        )
    return tuple(ring if turns[0] > 0 else reversed(ring))


def enclosing_circle(corners: Sequence[Corner]) -> tuple[float, float, float]:
    """Return the x, y and radius of a circle that holds every corner."""
    x, y = ((min(axis) + max(axis)) / 2 for axis in zip(*corners, strict=True))
    return x, y, max(math.dist((x, y), corner) for corner in corners)


def _turns(ring: Sequence[Corner]) -> list[float]:
    return [_turn(ring[n - 1], ring[n], ring[(n + 1) % len(ring)]) for n in range(len(ring))]


def _turn(before: Corner, corner: Corner, after: Corner) -> float:
    """Return the turn at `corner` in radians, leftwards. It is 0 along a straight wall."""
    in_x, in_y = corner[0] - before[0], corner[1] - before[1]
    out_x, out_y = after[0] - corner[0], after[1] - corner[1]
    across, along = in_x * out_y - in_y * out_x, in_x * out_x + in_y * out_y
    if along > 0 and abs(across) <= _STRAIGHT_M * math.dist(before, after):
        return 0.0
    return math.atan2(across, along)
