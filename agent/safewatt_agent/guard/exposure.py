"""The field near one charger, in plain Python that is sound under 32-bit rounding.

Places are metres from that charger. Exposure is a *load*: the share of the headroom that it takes.
"""

from math import cos, radians, sin, sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from safewatt_agent.config import Emitter, Zone
    from safewatt_agent.guard.antenna import Beam

    Lit = list[tuple["Source", float]]  # sources, each with its fraction of full power
    # At d from a box's centre, it is at_centre + 2 (pull_x, pull_y) . d - bend |d|^2.
    Paraboloid = tuple[float, float, float, float]


# Places are rounded to micrometres, and a 32-bit length or bearing is good to about a millionth.
_DOUBT = 2e-6


class Source:
    """An emitter as seen from `origin`.

    `doubt_m` is how far off its place may be: it counts as that much nearer to every point.
    `blur_m` moves only its edges outwards.
    """

    # Most sources need none of these, and a board holds dozens.
    keep_out_m = jitter_alpha = jitter_beta = 0.0
    rim = 0.0  # the part of its load that the tail counts
    far_m = float("inf")  # from here to its range, its load is plainly alpha / (d + beta)^2
    is_reflex = False
    beam: "Beam | None" = None
    edge_normals: "Sequence[tuple[float, float, float]]" = ()

    def __init__(
        self,
        emitter: "Emitter",
        origin: "Emitter",
        headroom: float,
        doubt_m: float,
        blur_m: float = 0.0,
    ) -> None:
        self.x, self.y = emitter.offset_m(origin)
        self.clearance_squared = emitter.clearance_m**2
        self.alpha = emitter.alpha / headroom
        self.beta = _nearer(emitter.beta, doubt_m, emitter.nearest_m)
        self.margin_m = doubt_m + blur_m
        self.range_m = emitter.range_m + self.margin_m
        self.flat_range_squared = self.range_m**2 - self.clearance_squared
        if emitter.keep_out_m:
            self.keep_out_m = emitter.keep_out_m
        if emitter.jitter_alpha:
            self.jitter_alpha = emitter.jitter_alpha / headroom
            self.jitter_beta = _nearer(emitter.jitter_beta, doubt_m, emitter.nearest_m)
        if emitter.beam_deg < 360:
            self.is_reflex = emitter.beam_deg > 180
            self.edge_normals = _edge_normals(emitter.heading_deg, emitter.beam_deg)
        if emitter.antenna:
            self.beam = _beam(self, emitter, doubt_m)
        if not (self.jitter_alpha or self.edge_normals):
            self.far_m = 1.25 * emitter.nearest_m

    def lights(self, x: float, y: float, half: float = 0.0) -> bool:
        """Tell whether it may light any of the square around (x, y)."""
        gap_x, gap_y = max(abs(x - self.x) - half, 0.0), max(abs(y - self.y) - half, 0.0)
        if gap_x * gap_x + gap_y * gap_y > self.flat_range_squared:
            return False
        return not self.edge_normals or self.faces(x, y, half)

    def faces(self, x: float, y: float, half: float) -> bool:
        """Tell whether its sector may meet the square around (x, y)."""
        dx, dy = x - self.x, y - self.y
        # A narrow sector is what lies inside all its edges; a reflex one, inside either.
        for normal_x, normal_y, width in self.edge_normals:
            is_inside = normal_x * dx + normal_y * dy <= half * width + self.margin_m
            if is_inside == self.is_reflex:
                return is_inside
        return not self.is_reflex

    def mean_and_jitter(self, x: float, y: float) -> "tuple[float, float]":
        """Return its two loads at full power, as if it lit (x, y)."""
        if self.beam:
            return self.beam.load_at(x, y), 0.0
        distance = sqrt((x - self.x) ** 2 + (y - self.y) ** 2 + self.clearance_squared)
        distance = max(distance, self.keep_out_m)
        mean = max(self.alpha / (distance + self.beta) ** 2 - self.rim, 0.0)
        return mean, self.jitter_alpha and self.jitter_alpha / (distance + self.jitter_beta) ** 2


class Area:
    """A protected zone as seen from `origin`, grown by `blur_m` and by what rounding can do."""

    def __init__(self, zone: "Zone", origin: "Emitter", headroom: float, blur_m: float) -> None:
        self.room = zone.headroom / headroom  # the load that is allowed in it
        self._x, self._y = (zone.x_um - origin.x_um) / 1e6, (zone.y_um - origin.y_um) / 1e6
        self._margin_m = blur_m + _DOUBT * (1 + 2 * zone.radius_m + abs(self._x) + abs(self._y))
        self._radius_m = zone.radius_m + self._margin_m
        self._edges = zone.edges

    def meets(self, x: float, y: float, half: float) -> bool:
        """Tell whether it may meet the square around (x, y)."""
        dx, dy = x - self._x, y - self._y
        if max(abs(dx) - half, 0.0) ** 2 + max(abs(dy) - half, 0.0) ** 2 > self._radius_m**2:
            return False
        return all(
            normal_x * dx + normal_y * dy - half * (abs(normal_x) + abs(normal_y))
            <= offset_m + self._margin_m
            for normal_x, normal_y, offset_m in self._edges
        )


def room_at(areas: "list[Area]", x: float, y: float, half: float) -> float:
    """Return the load that is allowed in all of the square around (x, y)."""
    room = 1.0
    for area in areas:
        if area.room < room and area.meets(x, y, half):
            room = area.room
    return room


def doubt_m(emitter: "Emitter", reach_m: float) -> float:
    """Return the most that rounding can misplace `emitter`, for points up to `reach_m` away."""
    return _DOUBT * (1 + emitter.range_m + reach_m)


def grain_m(emitter: "Emitter") -> float:
    """Return a length that is small both beside its range and beside its sharpest peak."""
    beta = min(emitter.beta, emitter.jitter_beta) if emitter.jitter_alpha else emitter.beta
    peak_m = (beta + emitter.nearest_m) / (2048 if emitter.antenna else 128)
    return max(min(emitter.range_m / 16384, peak_m), 1e-6)


def load_at(lit: "Lit", x: float, y: float) -> float:
    load = variance = 0.0
    for source, power in lit:
        if source.lights(x, y):
            mean, jitter = source.mean_and_jitter(x, y)
            load += power * mean
            variance += (power * jitter) ** 2
    return load + sqrt(variance)


def bound_in_box(
    lit: "Lit",
    x: float,
    y: float,
    half: float,
    tilt_x: float = 0.0,
    tilt_y: float = 0.0,
    room: float = 0.0,
) -> "tuple[float, Lit]":
    """Return a bound on the load in the square around (x, y), and the sources that may light it."""
    paraboloid, lit = paraboloid_over(lit, x, y, half, tilt_x, tilt_y, room)
    return top_of(paraboloid, 0.0, 0.0, half), lit


def paraboloid_over(
    lit: "Lit", x: float, y: float, half: float, tilt_x: float, tilt_y: float, room: float
) -> "tuple[Paraboloid, Lit]":
    """Return what lies over the load in the square around (x, y), and what may light it.

    A source's load is convex in its *squared* distance, so it lies under the chord from the box's
    nearest point to its farthest, which is a paraboloid. Beams add a plane, and so does a tilt: the
    slopes of a load that is 0 at the centre. Beams are worked on only until all is under `room`.

    A far source has a closer bound. Distance is convex, so a step of t towards the source shortens
    it by t at most. And 1 / (s - t)^2 is 1 / s^2 + 2 t / s^3 + t^2 (3 s - 2 t) / (s^3 (s - t)^2),
    whose last factor is greatest at the greatest t. Either error falls with the box's area.
    """
    pull_x, pull_y = tilt_x / 2, tilt_y / 2
    at_centre = bend = spread = curve_xx = curve_xy = curve_yy = 0.0
    corner, diagonal = 1.4143 * half, 2.8286 * half
    still_lit, beams = [], []
    for pair in lit:
        source, power = pair
        if source.beam:
            beams.append(pair)
            beam = source.beam
            continue
        dx, dy = source.x - x, source.y - y
        flat = dx * dx + dy * dy
        distance = sqrt(flat + source.clearance_squared)
        if distance > source.far_m + diagonal and distance + corner < source.range_m:
            span = distance + source.beta
            load = power * source.alpha / span**2
            at_centre += load - power * source.rim if source.rim else load
            slope = load / (span * distance)
            pull_x += slope * dx
            pull_y += slope * dy
            curve = slope * (3 * span - diagonal) / (distance * (span - corner) ** 2)
            curve_xx += curve * dx * dx
            curve_xy += curve * dx * dy
            curve_yy += curve * dy * dy
            still_lit.append(pair)
            continue
        away_x, away_y = abs(dx), abs(dy)
        gap_x = away_x - half if away_x > half else 0.0
        gap_y = away_y - half if away_y > half else 0.0
        nearest = gap_x * gap_x + gap_y * gap_y
        if nearest > source.flat_range_squared:
            continue
        if source.edge_normals and not source.faces(x, y, half):
            continue
        still_lit.append(pair)
        farthest = (away_x + half) ** 2 + (away_y + half) ** 2
        near_m = sqrt(nearest + source.clearance_squared)
        far_m = sqrt(farthest + source.clearance_squared)
        if near_m < source.keep_out_m:  # a plateau is not convex, so count its top all over
            near_m = far_m = source.keep_out_m
        high = power * source.alpha / (near_m + source.beta) ** 2
        low = power * source.alpha / (far_m + source.beta) ** 2
        if source.rim:  # what is left over it is still convex
            rim = power * source.rim
            high, low = high - rim if high > rim else 0.0, low - rim if low > rim else 0.0
        if source.jitter_alpha:
            # It joins in as sqrt(variance) <= spread / 2 + variance / (2 spread), for any spread.
            spread = spread or _spread(lit, x, y)
            jitter = power * source.jitter_alpha
            high += (jitter / (near_m + source.jitter_beta) ** 2) ** 2 / (2 * spread)
            low += (jitter / (far_m + source.jitter_beta) ** 2) ** 2 / (2 * spread)
        slope = (high - low) / (farthest - nearest) if farthest > nearest else 0.0
        at_centre += high - slope * (flat - nearest)
        pull_x += slope * dx
        pull_y += slope * dy
        bend += slope
    skew = (curve_xx - curve_yy) / 2
    bend -= curve_yy + skew + sqrt(skew * skew + curve_xy * curve_xy)  # the sharpest of any heading
    at_centre += spread / 2
    if beams:
        room -= top_of((at_centre, pull_x, pull_y, bend), 0.0, 0.0, half)
        value, slope_x, slope_y, beams = beam.whole.plane_over(beams, x, y, half, room)
        at_centre, pull_x, pull_y = at_centre + value, pull_x + slope_x / 2, pull_y + slope_y / 2
        still_lit += beams
    return (at_centre, pull_x, pull_y, bend), still_lit


def top_of(paraboloid: "Paraboloid", x: float, y: float, half: float) -> float:
    """Return its most in a square, whose centre is (x, y) from that of the box."""
    at_centre, pull_x, pull_y, bend = paraboloid
    if bend > 0:
        x = max(x - half, min(x + half, pull_x / bend))
        y = max(y - half, min(y + half, pull_y / bend))
    else:  # it opens upwards, so its top is in the corner that it rises to
        x += half if pull_x > bend * x else -half
        y += half if pull_y > bend * y else -half
    return at_centre + x * (2 * pull_x - bend * x) + y * (2 * pull_y - bend * y)


def _spread(lit: "Lit", x: float, y: float) -> float:
    variance = 1e-18
    for source, power in lit:
        if source.jitter_alpha:
            variance += (power * source.mean_and_jitter(x, y)[1]) ** 2
    return sqrt(variance)


def _beam(source: Source, emitter: "Emitter", doubt_m: float) -> "Beam | None":
    try:
        from safewatt_agent.guard.antenna import Beam
    except ImportError:  # on a board that was flashed before its site had an antenna
        return None
    return Beam(source, emitter, doubt_m)


def _nearer(beta: float, doubt_m: float, nearest_m: float) -> float:
    # A peak sharper than the doubt has no bound. At this floor it is 1e18 times alpha.
    return max(beta - doubt_m, 1e-9 + nearest_m * (1e-6 - 1))


def _edge_normals(heading_deg: float, beam_deg: float) -> "list[tuple[float, float, float]]":
    """Return each edge's outward normal, and how far a square of half-side 1 reaches along it."""
    turns_deg = [beam_deg / 2 + 90, -beam_deg / 2 - 90]
    if beam_deg < 90:
        turns_deg.append(180)  # or a box that spans both edges would count as lit far behind it
    angles = [radians(heading_deg + turn) for turn in turns_deg]
    return [(cos(angle), sin(angle), abs(cos(angle)) + abs(sin(angle))) for angle in angles]
