"""Finding the spots where a setting would break the limit."""

from safewatt_agent.guard.exposure import (
    Area,
    Source,
    bound_in_box,
    doubt_m,
    grain_m,
    load_at,
    room_at,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from safewatt_agent.config import Emitter, TailMap, Zone
    from safewatt_agent.guard.exposure import Lit
    from safewatt_agent.strategies.heads.tails import Tails

# Three loads, each a little under the next, and all under the guard's. The gaps are what lets a
# search end, and what lets the guard prove the plan afterwards.
AIMED_LOAD = 0.998  # what a plan is solved for
TOLERATED_LOAD = 0.9988  # a spot over this is a new constraint
PROVED_LOAD = 0.9993  # what a plan is shown to stay under

_MAX_BOXES_PER_CELL = 20000
BOXES_PER_STEP = 4


class Chart:
    """Emitters and zones as seen from one of them, with blurred edges.

    What is safe here is safe to the guard of each, whose edges are sharper and whose doubt is less.
    `blur` is in grains. More of it closes thin gaps between edges, which are slow to search.
    """

    slack = 0.0
    aimed, tolerated, proved = AIMED_LOAD, TOLERATED_LOAD, PROVED_LOAD

    def __init__(
        self,
        origin: "Emitter",
        emitters: "dict[str, Emitter]",
        zones: "list[Zone]",
        headroom: float,
        blur: int,
        maps: "dict[str, TailMap] | None" = None,
    ) -> None:
        reach_m = max(emitter.range_m for emitter in emitters.values())
        self.sources = {
            name: Source(each, origin, headroom, doubt_m(each, reach_m), blur * grain_m(each))
            for name, each in emitters.items()
        }
        blurs_m = [blur * grain_m(emitter) for emitter in emitters.values()]
        self.zone_blur_m = max(blurs_m)
        self.areas = [Area(zone, origin, headroom, self.zone_blur_m) for zone in zones]
        # In a box this small, the centre feels every source that truly lights any of it.
        self.least_half = min(blurs_m) / 2
        self._tails: Tails | None = None
        if maps:
            from safewatt_agent.strategies.heads import tails  # late, as in the guard

            self._tails = tails.Tails(self.sources, emitters, maps, headroom)

    def room_at(self, x: float, y: float, blur_m: float) -> float:
        """Return the load that the sources may have at (x, y), in zones that are so much wider."""
        room = room_at(self.areas, x, y, blur_m)
        return self._tails.room_left(room, x, y) if self._tails else room

    def bound_in_box(self, lit: "Lit", x: float, y: float, half: float) -> "tuple[float, Lit]":
        """Do as the guard's, in shares of the room."""
        room = room_at(self.areas, x, y, half)
        if self._tails:
            return self._tails.bound_in_box(lit, x, y, half, room, self.aimed)
        bound, lit = bound_in_box(lit, x, y, half, 0.0, 0.0, self.aimed * room)
        return bound / room, lit

    def leave(self, slack: float) -> None:
        """Aim lower, with wider gaps: searches end sooner, and so do the guards' proofs."""
        self.slack = slack
        self.aimed = AIMED_LOAD - slack
        self.tolerated = TOLERATED_LOAD - 0.65 * slack
        self.proved = PROVED_LOAD - 0.3 * slack


class HotSpot:
    """The hottest point met in a cell, and a bound on the whole cell."""

    load = bound = 0.0

    def __init__(self, x: float, y: float) -> None:
        self.x, self.y = x, y


def hot_spots(
    chart: Chart, power: "dict[str, float]", within: "list[str]", looseness: float
) -> "Generator[None, None, list[HotSpot]]":
    """Search, cell by cell, all that the chargers `within` light.

    A cell ends under the chart's proved load, or with a spot over its tolerated load whose excess
    is within `looseness` of the greatest. Only if its work runs out does it end with neither.
    """
    lit = [(chart.sources[name], power[name]) for name in power if power[name] > 0]
    wanted = [chart.sources[name] for name in within]
    half = max(source.range_m for source in wanted) / 3
    west, south = min(s.x - s.range_m for s in wanted), min(s.y - s.range_m for s in wanted)
    east, north = max(s.x + s.range_m for s in wanted), max(s.y + s.range_m for s in wanted)
    spots = []
    for row in range(int((north - south) / (2 * half) + 0.9999)):
        for column in range(int((east - west) / (2 * half) + 0.9999)):
            cell = HotSpot(west + (2 * column + 1) * half, south + (2 * row + 1) * half)
            near = [source for source in wanted if source.lights(cell.x, cell.y, half)]
            if near:
                yield from _search_cell(cell, half, lit, near, chart, looseness)
                spots.append(cell)
    return spots


def _search_cell(
    spot: HotSpot,
    cell_half: float,
    lit: "Lit",
    wanted: "list[Source]",
    chart: Chart,
    looseness: float,
) -> "Generator[None, None, None]":
    yield None
    bound, lit = chart.bound_in_box(lit, spot.x, spot.y, cell_half)
    yield None
    boxes = [(bound, spot.x, spot.y, cell_half, lit)]
    enough = chart.proved
    split_count = 0
    while boxes:
        bound, x, y, half, lit = boxes.pop()
        if bound > enough and _any_lights(wanted, x, y, 0.0):
            load = load_at(lit, x, y) / chart.room_at(x, y, 0.0)
            if load > spot.load:
                spot.x, spot.y, spot.load = x, y, load
                if load > chart.tolerated:
                    enough = max(enough, load + looseness * (load - chart.aimed))
        if bound <= enough or 4 * split_count >= _MAX_BOXES_PER_CELL:
            spot.bound = max(spot.bound, bound)
        elif half > chart.least_half:
            for quarter in _quarters(lit, wanted, chart, x, y, half / 2):
                if quarter[0] <= enough:  # most are, and a board has no room for them to wait
                    spot.bound = max(spot.bound, quarter[0])
                else:
                    boxes.append(quarter)
            split_count += 1
            yield None


def _quarters(
    lit: "Lit", wanted: "list[Source]", chart: Chart, x: float, y: float, half: float
) -> "list[tuple[float, float, float, float, Lit]]":
    """Return the quarters that matter, the hottest last."""
    quarters = []
    for dx, dy in ((-half, -half), (half, -half), (-half, half), (half, half)):
        if _any_lights(wanted, x + dx, y + dy, half):
            bound, still_lit = chart.bound_in_box(lit, x + dx, y + dy, half)
            quarters.append((bound, x + dx, y + dy, half, still_lit))
    quarters.sort(key=lambda quarter: quarter[0])
    return quarters


def _any_lights(sources: "list[Source]", x: float, y: float, half: float) -> bool:
    for source in sources:  # noqa: SIM110 (a generator would cost a board an allocation per box)
        if source.lights(x, y, half):
            return True
    return False
