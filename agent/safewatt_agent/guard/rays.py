"""The amplitude that an antenna sends along a ray: at a point, and as a plane over a cuboid.

Places are metres east of the antenna, north of it, and below it.
"""

from math import asin, atan2, cos, exp, log, pi, radians, sin, sqrt

_FALL = 0.6 * log(10)  # 12 dB, as the logarithm of an amplitude
_NO_TANGENT = 1e30
# These choose between two bounds that both hold. They are logarithms of amplitudes.
_SLIGHT_LIFT = 0.02
_MOST_OVERSHOOT = 0.5


class Rays:
    """`antenna` is as an emitter has it."""

    def __init__(self, antenna: "list[float]", heading_deg: float, keep_out_m: float) -> None:
        heading, tilt = radians(heading_deg), radians(antenna[0])
        self._turns = cos(heading), sin(heading), cos(tilt), sin(tilt)
        self._falls = _fall(antenna[1]), _fall(antenna[2]), log(antenna[3]) / 2
        self._keep_out_m = keep_out_m

    def amplitude(self, east: float, north: float, drop: float) -> float:
        """Return the square root of the gain, over the distance."""
        across, upright, side = self._falls
        ahead, left, under = self._in_own_frame(east, north, drop)
        level = ahead * ahead + left * left
        gain = -across * atan2(left, ahead) ** 2 - upright * atan2(under, sqrt(level)) ** 2
        return exp(max(gain, side)) / self._counted_m(sqrt(level + under * under))

    def _in_own_frame(self, east: float, north: float, drop: float) -> "tuple[float, float, float]":
        """Return how far a place is ahead of the antenna, to its left, and under it."""
        cos_heading, sin_heading, cos_tilt, sin_tilt = self._turns
        out = east * cos_heading + north * sin_heading
        left = north * cos_heading - east * sin_heading
        return out * cos_tilt + drop * sin_tilt, left, drop * cos_tilt - out * sin_tilt

    def _counted_m(self, distance_m: float) -> float:
        """Within the keep-out distance the field is level, and in the inner half it fades."""
        keep_out_m = self._keep_out_m
        if distance_m > keep_out_m:
            return distance_m
        return keep_out_m * max(1, keep_out_m / (2 * distance_m + 1e-12))

    def plane_over(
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
        ahead, left, under = self._in_own_frame(east, north, drop)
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
        sideways = 1.4143 * wide + thick * abs(sin_tilt)  # how far it reaches, seen along the axis
        sideways = sideways if sideways < radius else radius
        from_axis, from_centre = level - sideways, distance - radius
        lift = _NO_TANGENT
        is_smooth = from_axis > 0 and from_centre > 0
        if is_smooth and (abs(azimuth) + sideways / from_axis < pi or not across):
            # Azimuth curves by at most 1 / level^2, and elevation by 1 / (level distance). On the
            # way out from the centre, its own value weighs twice that at the end.
            lift = off_across * sideways**2 * (2 / level_squared + 1 / from_axis**2)
            curve = 2 / (level * distance) + 1 / (from_axis * from_centre)
            lift = (lift + off_upright * radius * radius * curve) / 3
        most = 0.0  # of the gain, anywhere in it
        if lift > _SLIGHT_LIFT:
            turn = abs(azimuth) - asin(sideways / level) if from_axis > 0 else 0.0
            nod = abs(elevation) - asin(radius / distance) if from_centre > 0 else 0.0
            most = max(-across * max(turn, 0) ** 2 - upright * max(nod, 0) ** 2, side)
        if gain + lift >= most or most == side:
            gain = most
        else:
            if gain > side:  # away from the centre it falls under its tangent
                true /= 1 + (across + upright) * radius * radius / (2 * squared)
            gain += lift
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
            elif gain + swing > most + _MOST_OVERSHOOT:
                gain, by_x, by_y, by_z = most, 0.0, 0.0, 0.0
            elif gain - swing < side:  # the chord over the edge of the main lobe
                share = (gain + swing - side) / (2 * swing)
                gain, by_x, by_y, by_z = (
                    side + share * swing,
                    share * by_x,
                    share * by_y,
                    share * by_z,
                )

        # Distance is convex, so it lies over its tangent, which moves by this share at most.
        reach = ((abs(east) + abs(north)) * wide + abs(drop) * thick) / (squared + 1e-30)
        if reach < 0.5 and nearest > keep_out:
            gain += reach * reach * (0.5 + 0.6 * reach)  # at least -log(1 + t) + t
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


def _fall(width_deg: float) -> float:
    return _FALL / radians(width_deg) ** 2 if width_deg < 360 else 0.0
