"""The load of a charger with an antenna, or with an image in the floor, at its worst height.

Over a square, people's heights are cut into *slabs*, and each slab gets a plane that lies over its
load. A plane holds for every smaller square too, so it is handed down, and made anew only when it
is the highest and its slack matters. Planes only have to hold: a slack is an estimate, which
decides where work is spent and proves nothing.

A board without this file counts such a charger at its peak in every direction, which is more.
"""

from math import sqrt

from safewatt_agent.guard.exposure import Source
from safewatt_agent.guard.rays import Rays

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.config import Emitter
    from safewatt_agent.guard.exposure import Lit

    # A load at a place, its two slopes, that place, and its slack.
    Plane = tuple[float, float, float, float, float, float]
    # A plane; the slab's least and greatest drop below the charger; half the side of the square
    # that the plane was made for; the drop that is worst; and how much lower the other half lies.
    Slab = tuple[float, float, float, float, float, float, float, float, float, float, float]

_UNKNOWN = 1e30
_POINT_SLACK = 4e-5  # as a share of the load
_NEGLIGIBLE_SLACK = 2e-6  # as a load
_ALL_ROUND_SLACK = 0.7  # as a share of the load
_FAR = 100  # a squared distance, in half sides, beyond which a chord is not made anew
_SHARPENING = 0.7  # one step of work leaves a beam this share of its slack, or less
# Work on a square ends when the greatest slack that can be cut is this share of what cannot.
_SLIGHT_SHARE, _SLIGHT_SHARE_IF_HOPELESS = 0.05, 0.2


class Beam:
    """One source's pattern and image. Its loads are at full power."""

    def __init__(self, source: Source, emitter: "Emitter", doubt_m: float) -> None:
        self.source = source
        self._image, z, least_m, most_m = emitter.antenna[4:]
        self._peak = sqrt(source.alpha) / (1 + self._image)  # alpha has the image at its worst
        self.doubt_m = doubt_m + 1e-6 * abs(z)
        self._twice_z = 2 * z
        self._keep_out_m = max(emitter.keep_out_m - doubt_m, 1e-9)
        self._rays = Rays(emitter.antenna, emitter.heading_deg, self._keep_out_m)
        unknown = _UNKNOWN, 0.0, 0.0, 0.0, 0.0, _UNKNOWN
        self._all = unknown + (least_m, most_m, _UNKNOWN, least_m, 0.0)
        self.whole = Patch(self, unknown, [], least_m)

    def load_at(self, x: float, y: float) -> float:
        """Return its load at its worst height, or a hair more."""
        slabs = [self._all]
        while True:
            top = max(slabs)
            parts = top[5] > _POINT_SLACK * top[0] and self._sharper(top, x, y, 0.0)
            if not parts:
                return max(top[0] - self.source.rim, 0.0)
            slabs.remove(top)
            slabs += parts

    def load_below(self, x: float, y: float, drop_m: float) -> float:
        east, north = x - self.source.x, y - self.source.y
        amplitude = self._rays.amplitude(east, north, drop_m)
        if self._image:
            amplitude += self._image * self._rays.amplitude(east, north, self._twice_z - drop_m)
        return max((self._peak * amplitude) ** 2 - self.source.rim, 0.0)

    def all_round(self, x: float, y: float, half: float) -> "Patch":
        """Return a cheap plane over its peak in every direction: a chord in squared distance."""
        source, wide = self.source, half + self.doubt_m
        east, north, rise = x - source.x, y - source.y, source.clearance_squared
        gap_x, gap_y = abs(east) - wide, abs(north) - wide
        nearest = (gap_x * gap_x if gap_x > 0 else 0.0) + (gap_y * gap_y if gap_y > 0 else 0.0)
        if nearest + rise > self._keep_out_m**2:
            value = source.alpha / (nearest + rise)
            slope = value / ((gap_x + 2 * wide) ** 2 + (gap_y + 2 * wide) ** 2 + rise)
            moved = 2 * (abs(east) + abs(north)) * self.doubt_m
            value -= slope * (east * east + north * north - nearest - moved)
        else:
            value, slope = source.alpha / self._keep_out_m**2, 0.0
        plane = value, -2 * slope * east, -2 * slope * north, x, y, _ALL_ROUND_SLACK * value
        return Patch(self, self._over_rim(plane, half), [], self._all[9])

    def sharpened(self, patch: "Patch", x: float, y: float, half: float) -> "Patch":
        """Return a patch for this square with less slack, if slabs can give that."""
        source, allowed = self.source, _SHARPENING * patch.plane[5]
        if not patch.slabs:
            away = (x - source.x) ** 2 + (y - source.y) ** 2 + source.clearance_squared
            if max(away, self._keep_out_m**2) < 4 * half * half:  # it takes in most directions
                return patch
        slabs = patch.slabs or [self._all]
        waiting = [(s[0] + s[1] * (x - s[3]) + s[2] * (y - s[4]), s) for s in slabs]
        while True:
            waiting.sort()
            value, top = waiting.pop()
            parts = top[5] > allowed and self._sharper(top, x, y, half)
            if not parts:
                break
            waiting += [(s[0] + s[1] * (x - s[3]) + s[2] * (y - s[4]), s) for s in parts]
        slope_x, slope_y, slack = top[1], top[2], top[5]
        kept, lift, rest = [top], 0.0, -_UNKNOWN
        while waiting:
            its_value, slab = waiting.pop()
            over = its_value - value + (abs(slab[1] - slope_x) + abs(slab[2] - slope_y)) * half
            if over < -slack:
                rest = max(rest, over)
                continue
            parts = over > allowed and slab[5] > allowed and self._sharper(slab, x, y, half)
            if parts:
                waiting += [(s[0] + s[1] * (x - s[3]) + s[2] * (y - s[4]), s) for s in parts]
            else:
                kept.append(slab)
                lift = max(lift, over)
        if rest > -_UNKNOWN:
            # The slabs that are well under become one. Should it ever matter, all start afresh.
            kept.append((value + rest, slope_x, slope_y, x, y) + self._all[5:])
        plane = value + lift, slope_x, slope_y, x, y, slack + lift
        return Patch(self, self._over_rim(plane, half), kept, top[9])

    def _over_rim(self, plane: "Plane", half: float) -> "Plane":
        """Leave out what the tail counts. What is left of a plane lies under its chord."""
        value, slope_x, slope_y, x, y, slack = plane
        value, swing = value - self.source.rim, (abs(slope_x) + abs(slope_y)) * half
        if value >= swing or not self.source.rim:
            return value, slope_x, slope_y, x, y, slack
        if value <= -swing:
            return 0.0, 0.0, 0.0, x, y, 0.0
        share = (value + swing) / (2 * swing)
        slack += share * swing - max(value, 0.0)
        return share * swing, share * slope_x, share * slope_y, x, y, slack

    def _sharper(self, slab: "Slab", x: float, y: float, half: float) -> "list[Slab]":
        """Return a slab made anew for this square, or its halves, or nothing if neither helps."""
        least_m, most_m = slab[6], slab[7]
        is_thin = most_m - least_m <= 2 * half + self.doubt_m + 1e-6 * abs(most_m)
        if is_thin or slab[8] == _UNKNOWN:
            return [self._slab(x, y, half, least_m, most_m)] if slab[8] > half else []
        middle_m = (least_m + most_m) / 2
        worse, other = (least_m, middle_m), (middle_m, most_m)
        if slab[9] > middle_m:
            worse, other = other, worse
        lowered = (slab[0] - slab[10],) + slab[1:6] + other + (_UNKNOWN, middle_m, 0.0)
        return [self._slab(x, y, half, worse[0], worse[1]), lowered]

    def _slab(self, x: float, y: float, half: float, least_m: float, most_m: float) -> "Slab":
        east, north = x - self.source.x, y - self.source.y
        doubt_m, image, plane_over = self.doubt_m, self._image, self._rays.plane_over
        drop, thick, wide = (least_m + most_m) / 2, (most_m - least_m) / 2 + doubt_m, half + doubt_m
        gap_x, gap_y = abs(east) - wide, abs(north) - wide
        gap = (gap_x * gap_x if gap_x > 0 else 0.0) + (gap_y * gap_y if gap_y > 0 else 0.0)
        radius = sqrt(2 * wide * wide + thick * thick)
        top, by_x, by_y, by_z, true = plane_over(east, north, drop, wide, thick, gap, radius)
        if image:
            ray = plane_over(east, north, self._twice_z - drop, wide, thick, gap, radius)
            top += image * ray[0]
            by_x += image * ray[1]
            by_y += image * ray[2]
            by_z -= image * ray[3]
            true += image * ray[4]
        slope, excess, step = abs(by_x) + abs(by_y), top - true, abs(by_z) * (thick - doubt_m)
        top += abs(by_z) * thick + slope * doubt_m
        scale, swing = self._peak * self._peak, slope * half
        value = scale * (top * top + swing * swing)  # a square lies under its chord
        slack = scale * (2.5 * top * excess + swing * swing)
        fall = scale * max(step * (2 * (top - swing) - step), 0.0)
        by_x, by_y = 2 * scale * top * by_x, 2 * scale * top * by_y
        worst_m = drop + thick if by_z > 0 else drop - thick
        return value, by_x, by_y, x, y, slack, least_m, most_m, half, worst_m, fall


class Patch(Source):
    """A beam within one square: a plane over it, and any slabs that the plane was made from."""

    beam: Beam

    def __init__(self, beam: Beam, plane: "Plane", slabs: "list[Slab]", worst_m: float) -> None:
        self.beam, self.plane, self.slabs, self._worst_m = beam, plane, slabs, worst_m

    def lights(self, x: float, y: float, half: float = 0.0) -> bool:
        return self.beam.source.lights(x, y, half)

    def mean_and_jitter(self, x: float, y: float) -> "tuple[float, float]":
        """Return a load near its worst height, with the doubt that its bounds have too."""
        doubt = (abs(self.plane[1]) + abs(self.plane[2])) * self.beam.doubt_m
        return self.beam.load_below(x, y, self._worst_m) + doubt, 0.0

    @staticmethod
    def plane_over(
        lit: "Lit", x: float, y: float, half: float, room: float
    ) -> "tuple[float, float, float, Lit]":
        """Return a plane over the load of beams in a square: its value at (x, y), and its slopes.

        Last come the beams that may light the square, as patches. The slackest is sharpened, until
        the plane is under `room`, or smaller squares would serve better.
        """
        patches: list[tuple[Patch, float]] = []
        slacks = []
        for each, power in lit:
            patch: Patch = each if type(each) is Patch else each.beam.whole  # type: ignore[union-attr]
            source = patch.beam.source
            away = (x - source.x) ** 2 + (y - source.y) ** 2
            if away < source.flat_range_squared or source.lights(x, y, half):
                if not patch.slabs and (away < _FAR * half * half or patch.plane[0] == _UNKNOWN):
                    patch = patch.beam.all_round(x, y, half)
                patches.append((patch, power))
                slacks.append(power * patch.plane[5])
        value, slope_x, slope_y = total = _sum_of(patches, x, y)
        stuck, is_changed = 0.0, False
        while patches:
            over, slack = value + (abs(slope_x) + abs(slope_y)) * half - room, max(slacks)
            share = _SLIGHT_SHARE if over < sum(slacks) else _SLIGHT_SHARE_IF_HOPELESS
            if not (over > 0 and slack > share * stuck + _NEGLIGIBLE_SLACK):
                break
            at = slacks.index(slack)
            old, power = patches[at]
            patch = old.beam.sharpened(old, x, y, half)
            patches[at], slacks[at] = (patch, power), power * patch.plane[5]
            if not slacks[at] < _SHARPENING * slack:
                stuck, slacks[at] = stuck + slacks[at], 0.0
            more, more_x, more_y = _sum_of([(patch, power), (old, -power)], x, y)
            value, slope_x, slope_y = value + more, slope_x + more_x, slope_y + more_y
            is_changed = True
        if is_changed:  # afresh, since differences lose digits
            total = _sum_of(patches, x, y)
        return total[0], total[1], total[2], patches  # type: ignore[return-value]


def _sum_of(
    patches: "list[tuple[Patch, float]]", x: float, y: float
) -> "tuple[float, float, float]":
    value = slope_x = slope_y = 0.0
    for patch, power in patches:
        at_place, by_x, by_y, from_x, from_y, _ = patch.plane
        value += power * (at_place + by_x * (x - from_x) + by_y * (y - from_y))
        slope_x += power * by_x
        slope_y += power * by_y
    return value, slope_x, slope_y
