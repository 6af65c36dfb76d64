"""For each charger, the spot at which a little more of its power would meet a limit."""

from dataclasses import dataclass

import numpy as np

from safewatt_model.field import Field, Flags, Floats, sum_by
from safewatt_model.referee.boxes import TOUCHING_M, Boxes
from safewatt_model.referee.regions import Region, regions_of
from safewatt_model.referee.search import fine_cells, overloads, uncrowded
from safewatt_model.referee.whole_field import loads_at_places
from safewatt_model.why.alone import LoneChargers

# Planners and agents stop a little short of a limit, so that their settings can be proved.
FULL_LOAD = 0.995
_LEAST_SHARE = 0.02  # of a spot's load, for a charger to be worth naming


@dataclass(frozen=True)
class Spot:
    place: tuple[float, float]
    zone: str | None  # whose own limit it is, if not the site's
    load: float  # as the setting stands
    raised_load: float  # with the one charger raised
    own_share: float  # of that
    others: list[int]  # the other chargers that count there, the strongest first


def binding_spots(field: Field, power: Floats, raised: Floats) -> dict[int, list[Spot]]:
    """Find where each charger, if it alone went to its `raised` power, would fill a limit.

    A charger gets its worst spot under each such limit, the worst first. The places are those
    that a search finds hottest, so every spot is a true one, and a charger with none may have one.
    """
    found: dict[int, list[Spot]] = {}
    limits = [None, *(region for region in regions_of(field) if region.room < 1)]
    grids = [(each, uncrowded(field, fine_cells(field, each))) for each in limits]
    is_open = raised > power
    # A search yields one place for each cell, which may hold the peaks of several chargers.
    own_peaks = _own_peaks(field, is_open)
    # A large step makes a new peak of its own, which only a search with that step finds.
    for is_raised in (False, True):
        searched = np.where(is_open & is_raised, raised, power)
        for region, sizes in grids if is_open.any() else ():
            hottest = [_hottest(field, searched, cells, region) for cells in sizes]
            places = np.concatenate(hottest if region else [*hottest, own_peaks[is_open]])
            for charger, spot in _worst_spots(field, power, raised, is_open, places, region):
                found.setdefault(charger, []).append(spot)
        is_open[list(found)] = False
    return {each: sorted(spots, key=lambda s: -s.raised_load) for each, spots in found.items()}


def _own_peaks(field: Field, is_open: Flags) -> Floats:
    """Return where each charger alone is hottest: at its own place, unless it has an antenna."""
    lone, places = LoneChargers(field.site), field.xy.astype(float)
    for index in np.flatnonzero(is_open & field.beams.is_shaped) if field.beams else ():
        if lone.has_work_left:
            places[index] += lone.hottest_offset_m(field.site.chargers[index])
    return places


def _hottest(field: Field, power: Floats, cells: Boxes, region: Region | None) -> Floats:
    peaks = overloads(field, power / FULL_LOAD, cells, region, slack=1 - FULL_LOAD)
    return peaks.places[peaks.loads > FULL_LOAD]


def _worst_spots(
    field: Field,
    power: Floats,
    raised: Floats,
    is_open: Flags,
    places: Floats,
    region: Region | None,
) -> list[tuple[int, Spot]]:
    room, count = region.room if region else 1.0, len(places)
    place, charger = field.near(places, TOUCHING_M)
    loads = loads_at_places(field, power, places)
    offset = places[place] - field.xy[charger]
    lit = field.reaches(charger, offset, field.clearance_m[charger], TOUCHING_M).nonzero()[0]
    lit = lit[np.argsort(place[lit], kind="stable")]
    place, charger = place[lit], charger[lit]
    means, deviations = field.loads_at(charger, offset[lit])

    now, then = power[charger], raised[charger]
    variance = sum_by(place, (deviations * now) ** 2, count)[place]
    more_jitter = np.sqrt(variance + deviations**2 * (then**2 - now**2)) - np.sqrt(variance)
    raised_loads = loads[place] + means * (then - now) + more_jitter
    strengths = means + deviations

    binding = (is_open[charger] & (raised_loads >= FULL_LOAD * room)).nonzero()[0]
    binding = binding[np.argsort(-raised_loads[binding], kind="stable")]
    starts, spots = np.searchsorted(place, np.arange(count + 1)), []
    for pair in binding[np.unique(charger[binding], return_index=True)[1]].tolist():
        here = slice(starts[place[pair]], starts[place[pair] + 1])
        shares = strengths[here] * now[here] / raised_loads[pair]
        order = np.argsort(-shares, kind="stable")
        named = charger[here][order[shares[order] >= _LEAST_SHARE]]
        x, y = (places[place[pair]] + field.origin).tolist()
        spot = Spot(
            place=(x, y),
            zone=region.zone.id if region else None,
            load=float(loads[place[pair]] / room),
            raised_load=float(raised_loads[pair] / room),
            own_share=float(strengths[pair] * then[pair] / raised_loads[pair]),
            others=named[named != charger[pair]].tolist(),
        )
        spots.append((int(charger[pair]), spot))
    return spots
