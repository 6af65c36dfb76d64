"""What a fleet in real units is allowed: a ceiling for each charger, and the tail that they bring.

Ceilings start from the best plan, and rise from there for as long as that costs little power. The
allowances of all chargers make one *edition*, and hold only together. A member that is not serving
has a ceiling of 0, so a newcomer needs no room until it has joined.
"""

import math
import operator

import numpy as np

from safewatt_agent.config import FULL, Allowance, Emitter, TailMap
from safewatt_agent.guard.tail import Tail
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.digest import digest
from safewatt_broker.fleet.planned_power import planned_power
from safewatt_broker.fleet.record import FleetRecord, Stage
from safewatt_model.field import Field, Floats, sum_by
from safewatt_model.physics.far_field import Sources
from safewatt_model.physics.tail_map import corner_bounds, maps_around, step_um_for
from safewatt_model.referee.regions import regions_of

_LOSS = 0.02  # the share of the best plan's power that higher ceilings may cost
_SLIGHT_TAIL = 0.025  # of a limit. With no more than this at full power, nobody needs a ceiling.
_HEADS_MARGIN = 0.002
# Places around a charger, in ranges, at which a limit may bind.
_RINGS = np.outer([0.1, 0.25, 0.5], np.exp(2j * np.pi * np.arange(8) / 8)).ravel()
_SAMPLES = np.column_stack([[0, *_RINGS.real], [0, *_RINGS.imag]])
_MOST_TAIL = 0.99
_MOST_SHAPED_TAIL = 0.5  # the tail knows no antennas, so a plan says little about it


def with_allowances(record: FleetRecord, before: FleetRecord) -> FleetRecord:
    """Give every member in service its allowance, in a new edition if any differs from `before`."""
    members = record.in_service
    serving = record.serving_digest
    record = record.changed(planned_for=serving, edition=before.edition or serving)
    if not members:
        return record
    tails = _Tails(record)
    ceilings, maps = tails.ceilings()

    def allowances(edition: str) -> dict[str, object]:
        found: dict[str, object] = {}
        for index, near in enumerate(tails.field.neighbours):
            others = {members[n].name: ceilings[n] for n in near if ceilings[n] < FULL}
            allowance = Allowance(edition, ceilings[index], others, maps[index])
            found[members[index].name] = wire.as_dict(allowance)
        return found

    told = {member.name: member.told.get("allowance") for member in before.members}
    found = allowances(edition := before.edition)
    if any(told.get(name) != allowance for name, allowance in found.items()):
        found = allowances(edition := digest(edition, before.order_number, ceilings, maps))
    changes = {m.name: {"told": m.told | {"allowance": found[m.name]}} for m in members}
    settled = before.settled_edition if before.members else edition
    return record.with_members(changes).changed(edition=edition, settled_edition=settled)


def strictest_allowance(held: Allowance | None, wanted: Allowance) -> Allowance:
    """Return what keeps both, in the edition of `wanted`."""
    if held is None or held.tail.frame != wanted.tail.frame:
        return switched_off(wanted)
    others = {
        name: max(ceiling, held.neighbours[name])
        for name, ceiling in wanted.neighbours.items()
        if name in held.neighbours
    }
    tail = _packed(wanted.tail.frame, np.maximum(held.tail.values(), wanted.tail.values()))
    return Allowance(wanted.edition, min(held.ceiling, wanted.ceiling), others, tail)


def switched_off(allowance: Allowance) -> Allowance:
    return Allowance(allowance.edition, 0, allowance.neighbours, allowance.tail)


def keeps_allowance(one: Allowance | None, other: Allowance | None) -> bool:
    if one is None or other is None or one.edition != other.edition:
        return other is None
    tail, its_tail = one.tail, other.tail
    return (
        one.ceiling <= other.ceiling
        and all(most >= other.neighbours.get(name, FULL) for name, most in one.neighbours.items())
        and tail.frame == its_tail.frame
        and (tail == its_tail or all(map(operator.ge, tail.values(), its_tail.values())))
    )


class _Tails:
    """The tail of the members in service, at any ceilings."""

    def __init__(self, record: FleetRecord) -> None:
        self._record, members = record, record.in_service
        self.field = field = Field(record.site_of(members))
        self._emitters = [wire.from_dict(Emitter, each.told["emitter"]) for each in members]
        self._is_serving = np.array([member.stage == Stage.SERVING for member in members])
        self._strength = np.array([emitter.alpha for emitter in self._emitters]) * field.tail_share
        self._rim_m = np.maximum(field.range_m, np.maximum(field.keep_out_m, field.clearance_m))
        self._places_um = np.array([(each.x_um, each.y_um) for each in self._emitters])
        self._regions = [region for region in regions_of(field) if region.room < 1]

    def ceilings(self) -> tuple[list[int], list[TailMap]]:
        """Return ceilings whose tail alone passes no limit anywhere, and the maps of that tail."""
        levels = (FULL * self._is_serving).tolist()
        load, maps = self._mapped(self._is_serving * 1.0)
        if load <= _SLIGHT_TAIL:
            return levels, maps
        power = np.zeros(len(levels))
        power[self._is_serving] = planned_power(self._record)
        power, most = self._around(power), _MOST_SHAPED_TAIL if self.field.beams else _MOST_TAIL
        while True:
            wanted = (power * FULL + 0.5).tolist()
            levels = [
                e.level_at_most(level) for e, level in zip(self._emitters, wanted, strict=True)
            ]
            load, maps = self._mapped(np.array(levels) / FULL)
            if load <= most:
                return levels, maps
            power = np.array(levels) / FULL * most / load * _MOST_TAIL - 1 / FULL

    def _around(self, planned: Floats) -> Floats:
        """Whatever more the tail takes comes out of the rest of a limit, which guards follow."""
        load, maps = self._mapped(planned)
        overcount = self._overcount(planned, maps) + _HEADS_MARGIN
        spare = _LOSS * max(1 - load, 0) - overcount
        if spare <= 0:  # then it costs least to have all run at their ceilings
            is_stepped = [bool(emitter.steps) for emitter in self._emitters]
            return np.where(is_stepped, planned, planned / (1 + overcount))
        rest = self._is_serving - planned
        around: Floats = planned + rest * spare / max(self._mapped(rest)[0], spare)
        return around

    def _overcount(self, power: Floats, maps: list[TailMap]) -> float:
        """Return about the share of a limit by which guards would find a setting over it."""
        field, lit = self.field, np.flatnonzero(power)
        around = field.xy[lit, None] + self._rim_m[lit, None, None] * _SAMPLES
        spots = [(lit, around, 1.0)]
        spots += [
            (r.chargers, r.nearest(field.xy[r.chargers])[:, None], r.room) for r in self._regions
        ]
        most = 1.0
        for owners, places, room in (each for each in spots if len(each[0])):
            tails = [Tail(maps[n], field.xy[n].tolist(), field.site.limit.headroom) for n in owners]
            mapped = [
                [tail.plane_over(x, y, 0)[0] for x, y in its_places]
                for tail, its_places in zip(tails, places.tolist(), strict=True)
            ]
            loads = mapped + self._over_rims(power, places.reshape(-1, 2)).reshape(len(owners), -1)
            most = max(most, float(np.quantile(loads.max(axis=1), 0.9)) / room)
        return most - 1

    def _over_rims(self, power: Floats, xy: Floats) -> Floats:
        """Return the load at each place that guards follow, and the tail leaves out."""
        field = self.field
        place, charger = field.near(xy, 0.0)
        falls = (
            field.loads_at(charger, xy[place] - field.xy[charger])[0] / field.mean_alpha[charger]
        )
        over = np.maximum(falls / field.tail_share[charger] - self._rim_m[charger] ** -2, 0)
        return (
            sum_by(place, over * (power * self._strength)[charger], len(xy))
            / field.site.limit.headroom
        )

    def _mapped(self, power: Floats) -> tuple[float, list[TailMap]]:
        """Return the greatest share of any limit that the tail takes, and each member's map.

        Beyond all maps the tail is subharmonic, so it is no higher there than on them.
        """
        field, sources = self.field, self._sources(power)
        steps_um = np.array([step_um_for(rim_m) for rim_m in self._rim_m.tolist()])
        maps, highest = dict[int, TailMap](), 0.0
        for step_um in np.unique(steps_um).tolist():
            some = np.flatnonzero(steps_um == step_um)
            firsts, values = maps_around(sources, sources.xy[some], step_um / 1e6)
            highest = max(highest, float(values.max()))
            corners_um = (self._places_um[some] - firsts * step_um).tolist()
            for index, corner_um, grid in zip(some.tolist(), corners_um, values, strict=True):
                maps[index] = _packed((*corner_um, step_um), grid.T.ravel())
        for region in self._regions:
            cells = region.cells
            in_zone = corner_bounds(sources, cells.centres + field.origin, cells.half_m)
            highest = max(highest, float(in_zone.max()) / region.room)
        return highest / field.site.limit.headroom, [maps[n] for n in range(len(maps))]

    def _sources(self, power: Floats) -> Sources:
        xy, strength = self._places_um / 1e6, power * self._strength
        return Sources(xy, strength, self.field.clearance_m, self._rim_m)


def _packed(frame: tuple[int, int, int], values: Floats) -> TailMap:
    """Round up to whole units. They are a power of two, so that every machine reads the same."""
    exponent = math.ceil(math.log2(max(values.max(), 1e-20) / 0xFFFF))
    nodes = np.ceil(values / 2.0**exponent).astype(">u2").tobytes().hex()
    return TailMap(*frame, exponent, nodes)
