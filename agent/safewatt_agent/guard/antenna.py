"""The load of a charger with an antenna, or with an image in the floor, at its worst height.

Over a square, people's heights are cut into *slabs*, and each slab gets a plane that lies over its
load. A plane holds for every smaller square too, so it is handed down, and made anew only when it
is the highest and its slack matters. Planes only have to hold: a slack is an estimate, which
decides where work is spent and proves nothing.

A board without this file counts such a charger at its peak in every direction, which is more.
"""

from math import atan2, cos, exp, log, pi, radians, sin, sqrt

from safewatt_agent.guard.exposure import Source

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.config import Emitter
    from safewatt_agent.guard.exposure import Lit

    # A plane's value at (x, y), and its two slopes; x and y; its slack; the slab's least and
    # greatest drop below the charger; half the side of its square; and the drop that is worst.
    Slab = tuple[float, float, float, float, float, float, float, float, float, float]

_FALL = 0.6 * log(10)  # 12 dB, as the logarithm of an amplitude
_UNKNOWN = 1e30
_POINT_SLACK = 4e-5  # as a share of the load
_NEGLIGIBLE_SLACK = 2e-6  # as a load


class Beam:
    """One source's pattern and image. Its slabs count load in multiples of `alpha`."""

    def __init__(self, source: Source, emitter: "Emitter", doubt_m: float) -> None:
        assert emitter.antenna
        tilt, across, upright, side_lobes, self._image, z, least_m, most_m = emitter.antenna
        self.source = source
        self.x, self.y = source.x, source.y
        self.alpha = source.alpha / (1 + self._image) ** 2  # which had the image at its worst
        self._doubt_m = doubt_m + 1e-6 * abs(z)
        self._twice_z = 2 * z
        heading, tilt = radians(emitter.heading_deg), radians(tilt)
        self._turns = cos(heading), sin(heading), cos(tilt), sin(tilt)
        self._falls = _fall(across), _fall(upright), log(side_lobes) / 2
        self._keep_out_m = max(emitter.keep_out_m - doubt_m, 1e-9)
        self._all = (_UNKNOWN, 0.0, 0.0, 0.0, 0.0, _UNKNOWN, least_m, most_m, _UNKNOWN, least_m)
        self.whole = Patch(self, self._all, [self._all])

    def load_at(self, x: float, y: float) -> float:
        """Return its load at full power and at its worst height, or a hair more."""
        slabs = [self._all]
        while True:
            top = max(slabs)
            parts = top[5] > _POINT_SLACK * top[0] and self._sharper(top, x, y, 0.0)
            if not parts:
                return self.alpha * top[0]
            slabs.remove(top)
            slabs += parts

    def patch(
        self, slabs: "list[Slab]", x: float, y: float, half: float, allowed: float
    ) -> "Patch":
        """Return one plane over a larger square's slabs, with about the slack that is `allowed`."""
        waiting = [(s[0] + s[1] * (x - s[3]) + s[2] * (y - s[4]), s) for s in slabs]
        while True:
            waiting.sort()
            value, top = waiting.pop()
            parts = top[5] > allowed and self._sharper(top, x, y, half)
            if not parts:
                break
            for part in parts:
                waiting.append((part[0], part))
        _, slope_x, slope_y, _, _, slack, _, _, _, worst_m = top
        kept, lift, rest = [top], 0.0, -_UNKNOWN
        while waiting:
            its_value, slab = waiting.pop()
            over = its_value - value + (abs(slab[1] - slope_x) + abs(slab[2] - slope_y)) * half
            if over < -slack:
                rest = max(rest, over)
                continue
            parts = over > allowed and slab[5] > allowed and self._sharper(slab, x, y, half)
            if parts:
                waiting += [(part[0], part) for part in parts]
            else:
                kept.append(slab)
                lift = max(lift, over)
        if rest > -_UNKNOWN:
            # The slabs that are well under become one. Should it ever matter, all start afresh.
            kept.append((value + rest, slope_x, slope_y, x, y) + self._all[5:])
        plane = value + lift, slope_x, slope_y, x, y, slack + lift, 0.0, 0.0, half, worst_m
        return Patch(self, plane, kept)

    def _sharper(self, slab: "Slab", x: float, y: float, half: float) -> "list[Slab]":
        """Return a slab made anew for this square, or its halves, or nothing if neither helps."""
        least_m, most_m = slab[6], slab[7]
        if most_m - least_m > 2 * half + self._doubt_m + 1e-6 * abs(most_m):
            middle_m = (least_m + most_m) / 2
            return [
                self._slab(x, y, half, least_m, middle_m),
                self._slab(x, y, half, middle_m, most_m),
            ]
        return [self._slab(x, y, half, least_m, most_m)] if slab[8] > half else []

    def load_below(self, x: float, y: float, drop_m: float) -> float:
        """Return its load at full power, `drop_m` below it."""
        east, north = x - self.x, y - self.y
        amplitude = self._amplitude(east, north, drop_m)
        if self._image:
            amplitude += self._image * self._amplitude(east, north, self._twice_z - drop_m)
        return self.alpha * amplitude * amplitude

    def _amplitude(self, east: float, north: float, drop: float) -> float:
        cos_heading, sin_heading, cos_tilt, sin_tilt = self._turns
        across, upright, side = self._falls
        out, left = (
            east * cos_heading + north * sin_heading,
            north * cos_heading - east * sin_heading,
        )
        ahead, under = out * cos_tilt + drop * sin_tilt, drop * cos_tilt - out * sin_tilt
        level = ahead * ahead + left * left
        gain = -across * atan2(left, ahead) ** 2 - upright * atan2(under, sqrt(level)) ** 2
        return exp(max(gain, side)) / self._counted_m(sqrt(level + under * under))

    def _counted_m(self, distance_m: float) -> float:
        """Within the keep-out distance the field is level, and in the inner half it fades."""
        keep_out_m = self._keep_out_m
        if distance_m > keep_out_m:
            return distance_m
        return keep_out_m * max(1, keep_out_m / (2 * distance_m + 1e-12))

    def _slab(self, x: float, y: float, half: float, least_m: float, most_m: float) -> "Slab":
        east, north, doubt_m, image = x - self.x, y - self.y, self._doubt_m, self._image
        drop, thick, wide = (least_m + most_m) / 2, (most_m - least_m) / 2 + doubt_m, half + doubt_m
        gap_x, gap_y = abs(east) - wide, abs(north) - wide
        gap = (gap_x * gap_x if gap_x > 0 else 0.0) + (gap_y * gap_y if gap_y > 0 else 0.0)
        radius = sqrt(2 * wide * wide + thick * thick)
        top, by_x, by_y, by_z, true = self._ray(east, north, drop, wide, thick, gap, radius)
        if image:
            ray = self._ray(east, north, self._twice_z - drop, wide, thick, gap, radius)
            top += image * ray[0]
            by_x += image * ray[1]
            by_y += image * ray[2]
            by_z -= image * ray[3]
            true += image * ray[4]
        slope = abs(by_x) + abs(by_y)
        excess = top - true
        top += abs(by_z) * thick + slope * doubt_m
        bow = (slope * half) ** 2  # a square lies under its chord
        slack, worst_m = 3 * top * excess + bow, most_m if by_z > 0 else least_m
        by_x, by_y = 2 * top * by_x, 2 * top * by_y
        return top * top + bow, by_x, by_y, x, y, slack, least_m, most_m, half, worst_m

    def _ray(
        self,
        east: float,
        north: float,
        drop: float,
        wide: float,
        thick: float,
        gap: float,
        radius: float,
    ) -> "tuple[float, float, float, float, float]":
        """Return a plane over one ray's amplitude in a cuboid, and about what it truly has there.

        `gap` is the least squared distance in plan, and `radius` reaches the cuboid's corners. The
        logarithms of the gain and of 1 / distance each lie under a tangent, lifted by the most that
        they can curve upwards; or, where they are not smooth, under a constant.
        """
        cos_heading, sin_heading, cos_tilt, sin_tilt = self._turns
        across, upright, side = self._falls
        out, left = (
            east * cos_heading + north * sin_heading,
            north * cos_heading - east * sin_heading,
        )
        ahead, under = out * cos_tilt + drop * sin_tilt, drop * cos_tilt - out * sin_tilt
        level_squared = ahead * ahead + left * left
        squared = level_squared + under * under
        level, distance = sqrt(level_squared), sqrt(squared)
        azimuth, elevation = atan2(left, ahead), atan2(under, level)
        off_across, off_upright = across * abs(azimuth), upright * abs(elevation)
        gain = -off_across * abs(azimuth) - off_upright * abs(elevation)
        keep_out = self._keep_out_m
        true = exp(gain if gain > side else side)
        true /= distance if distance > keep_out else self._counted_m(distance)
        nearest = abs(drop) - thick
        nearest = sqrt(gap + nearest * nearest if nearest > 0 else gap)

        by_x = by_y = by_z = 0.0
        from_axis = level - radius
        if from_axis > 2 * radius and (abs(azimuth) + radius / from_axis < pi or not across):
            # Neither angle curves by more than 1 / from_axis^2.
            spread = (radius / from_axis) ** 2
            if gain > side:
                true /= 1 + (across + upright) * spread / 2
            gain += (off_across + off_upright) * spread
            turning = 2 * across * azimuth / level_squared
            nodding = 2 * upright * elevation / squared
            spreading = nodding * under / level
            by_ahead, by_left = (
                turning * left + spreading * ahead,
                spreading * left - turning * ahead,
            )
            by_out = by_ahead * cos_tilt + nodding * level * sin_tilt
            by_z = by_ahead * sin_tilt - nodding * level * cos_tilt
            by_x = by_out * cos_heading - by_left * sin_heading
            by_y = by_out * sin_heading + by_left * cos_heading
            swing = (abs(by_x) + abs(by_y)) * wide + abs(by_z) * thick
            if gain + swing <= side:
                gain, by_x, by_y, by_z = side, 0.0, 0.0, 0.0
            elif gain > 0 or gain + swing > 1:  # the peak itself is lower
                gain = by_x = by_y = by_z = 0.0
            elif gain - swing < side:  # the chord over the edge of the main lobe
                share = (gain + swing - side) / (2 * swing)
                gain, by_x, by_y, by_z = (
                    side + share * swing,
                    share * by_x,
                    share * by_y,
                    share * by_z,
                )
        else:
            azimuth = abs(azimuth) - radius / from_axis if from_axis > 0 else 0.0
            elevation = abs(elevation) - radius / nearest if nearest > 0 else 0.0
            gain = max(-across * max(azimuth, 0) ** 2 - upright * max(elevation, 0) ** 2, side)

        if distance > 3 * radius and nearest > keep_out:
            gain += radius * radius / (2 * distance * (distance - radius))
            by_x -= east / squared
            by_y -= north / squared
            by_z -= drop / squared
        else:
            distance = (
                nearest if nearest > keep_out else self._counted_m(min(distance + radius, keep_out))
            )
        # exp(u) lies under its chord from -swing to swing.
        swing = (abs(by_x) + abs(by_y)) * wide + abs(by_z) * thick
        centre = exp(gain) / distance
        if swing < 0.05:  # where the chord's own slope would lose its digits
            top, slope = centre * (1 + 0.51 * swing * swing), centre
        else:
            growth = exp(swing)
            top, slope = (
                centre * (growth + 1 / growth) / 2,
                centre * (growth - 1 / growth) / (2 * swing),
            )
        return top, slope * by_x, slope * by_y, slope * by_z, true


class Patch(Source):
    """A beam within one square: a plane over it, and the slabs that the plane was made from."""

    beam: Beam

    def __init__(self, beam: Beam, plane: "Slab", slabs: "list[Slab]") -> None:
        self.beam = beam
        self.plane = plane
        self.slabs = slabs

    def lights(self, x: float, y: float, half: float = 0.0) -> bool:
        return self.beam.source.lights(x, y, half)

    def mean_and_jitter(self, x: float, y: float) -> "tuple[float, float]":
        """Return a load that it truly gives, near its worst height."""
        return self.beam.load_below(x, y, self.plane[9]), 0.0

    @staticmethod
    def plane_over(
        lit: "Lit", x: float, y: float, half: float
    ) -> "tuple[float, float, float, Lit]":
        """Return a plane over the load of beams in a square: its value at (x, y), and its slopes.

        Last come the beams that may light the square, as patches.
        """
        patches, slack = [], 0.0
        for source, power in lit:
            patch: Patch = source if type(source) is Patch else source.beam.whole  # type: ignore[union-attr]
            beam = patch.beam
            is_near = (x - beam.x) ** 2 + (y - beam.y) ** 2 < beam.source.flat_range_squared
            if is_near or beam.source.lights(x, y, half):
                patches.append((patch, power, power * beam.alpha))
                slack += power * beam.alpha * patch.plane[5]
        # Most of the slack is that of a near beam or two, so the far ones are seldom made anew.
        allowed = min(slack / (4 * len(lit)), half / 16) + _NEGLIGIBLE_SLACK
        value = slope_x = slope_y = 0.0
        still_lit: Lit = []
        for patch, power, weight in patches:
            plane = patch.plane
            if weight * plane[5] > allowed:
                patch = patch.beam.patch(patch.slabs, x, y, half, allowed / weight)
                plane = patch.plane
            still_lit.append((patch, power))
            value += weight * (plane[0] + plane[1] * (x - plane[3]) + plane[2] * (y - plane[4]))
            slope_x += weight * plane[1]
            slope_y += weight * plane[2]
        return value, slope_x, slope_y, still_lit


def _fall(width_deg: float) -> float:
    return _FALL / radians(width_deg) ** 2 if width_deg < 360 else 0.0
