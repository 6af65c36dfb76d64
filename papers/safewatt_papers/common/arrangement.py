"""The faces into which chargers' rings and sector edges cut the plane.

A face is known by the ring of each charger that it lies in. Every face has a corner where two
curves cross, or else a whole circle for an edge, so looking around those places finds them all.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from safewatt_model.field import EDGE_TOLERANCE_M, Field, Floats, Indices
from safewatt_model.referee.boxes import TOUCHING_M
from safewatt_model.referee.regions import Region

UNLIT = -1
# Every edge moves outwards by this, so that whatever the referee counts as touching overlaps.
MARGIN_M = 4 * TOUCHING_M
_ON_CURVE_M = 1e-7
_NUDGE = 1e-5  # from a corner into the faces that meet there, as a share of the range

Corners = tuple[Floats, Floats]  # places, and at each the sum of its two curves' unit normals


@dataclass(frozen=True)
class Samples:
    """Places, and for each the ring of every charger that it lies in, or UNLIT."""

    places: Floats
    rings: NDArray[np.int16]

    def select(self, which: Indices) -> "Samples":
        return Samples(self.places[which], self.rings[which])

    def one_of_each_face(self) -> "Samples":
        rings = np.ascontiguousarray(self.rings)
        keys = rings.view(f"V{rings.itemsize * rings.shape[1]}").ravel()
        return self.select(np.unique(keys, return_index=True)[1])


def flat_radii_m(field: Field, charger: int, distances_m: Floats) -> Floats:
    """Return the circles on which people are at these distances from a charger."""
    squares = (distances_m + EDGE_TOLERANCE_M) ** 2 - field.clearance_m[charger] ** 2
    radii_m: Floats = np.sqrt(squares[squares >= 0]) + MARGIN_M
    return radii_m


def sample_faces(
    field: Field,
    chargers: Indices,
    radii_m: Sequence[Floats],
    inside: int | None = None,
    region: Region | None = None,
) -> Samples:
    """Sample every face that `chargers` light, or only those that the charger `inside` lights.

    `radii_m` holds the circles of every charger in the field. A place on a circle is in the ring
    within it, so each corner is itself a sample: it may be all that two chargers share.
    With a `region`, only the faces that touch it are sampled.
    """
    places, normals = _corners(field, chargers, radii_m, region)
    nudge_m = max(_NUDGE * field.range_m[chargers].min(), 5 * MARGIN_M)
    if region:
        is_near = region.may_touch(places, nudge_m)
        places, normals = places[is_near], normals[is_near]
    if inside is not None:
        own, offset = np.full(len(places), inside), places - field.xy[inside]
        is_near = field.reaches(own, offset, field.clearance_m[own], 2 * nudge_m)
        places, normals = places[is_near], normals[is_near]
    along = nudge_m * _unit(np.arctan2(normals[:, 1], normals[:, 0]))
    across = _turned(along)
    places = np.vstack([places, places + along, places - along, places + across, places - across])
    rings = np.column_stack([_ring_at(field, each, radii_m[each], places) for each in chargers])
    is_lit = rings != UNLIT
    is_wanted = is_lit.any(axis=1) if inside is None else is_lit[:, chargers == inside].ravel()
    return Samples(places, rings).select(np.flatnonzero(is_wanted))


def _ring_at(field: Field, charger: int, radii_m: Floats, places: Floats) -> NDArray[np.int16]:
    offset = places - field.xy[charger]
    flat_m = np.sqrt(offset[:, 0] ** 2 + offset[:, 1] ** 2)
    ring: NDArray[np.int16] = np.searchsorted(radii_m + _ON_CURVE_M, flat_m).astype(np.int16)
    ring[ring == len(radii_m)] = UNLIT
    if field.is_sector[charger]:
        ring[~field.faces(np.full(len(places), charger), offset, MARGIN_M)] = UNLIT
    return ring


def _corners(
    field: Field, chargers: Indices, radii_m: Sequence[Floats], region: Region | None
) -> Corners:
    """A region's circle and walls are curves like any other."""
    owners = np.repeat(chargers, [len(radii_m[charger]) for charger in chargers])
    centres, radii = field.xy[owners], np.concatenate([radii_m[charger] for charger in chargers])
    ahead = _unit(field.heading_rad[owners])
    sectors = chargers[field.is_sector[chargers]]
    heading, half_beam = field.heading_rad[sectors], field.half_beam_rad[sectors]
    apexes = np.tile(field.xy[sectors], (2, 1))
    edges = _unit(np.concatenate([heading - half_beam, heading + half_beam]))
    found = [(field.xy[sectors], _unit(heading))]
    if region and region.zone.outline:
        corners = np.array(region.zone.outline) - field.origin
        walls = np.roll(corners, -1, axis=0) - corners
        walls /= np.hypot(*walls.T)[:, None]
        apexes, edges = np.vstack([apexes, corners]), np.vstack([edges, walls])
        found.append((corners, walls))
    elif region:
        *centre, radius_m = region.zone.circle
        centres = np.vstack([centres, centre - field.origin])
        radii, ahead = np.append(radii, max(radius_m, MARGIN_M)), np.vstack([ahead, [1, 0]])
    found += [(centres + radii[:, None] * ahead, ahead), _circles_crossing(centres, radii)]
    if len(edges):
        found += [
            _rays_crossing_circles(apexes, edges, centres, radii),
            _rays_crossing(apexes, edges),
        ]
    return np.vstack([places for places, _ in found]), np.vstack([normals for _, normals in found])


def _circles_crossing(centres: Floats, radii: Floats) -> Corners:
    """Each ordered pair gives the crossing to the left of the line between its centres."""
    apart = np.hypot(*(centres[:, None] - centres).transpose(2, 0, 1))
    do_cross = (apart <= radii[:, None] + radii) & (apart > np.abs(radii[:, None] - radii))
    one, other = np.nonzero(do_cross)
    apart = apart[one, other, None]
    towards = (centres[other] - centres[one]) / apart
    radius, other_radius = radii[one, None], radii[other, None]
    along = (apart**2 + radius**2 - other_radius**2) / (2 * apart)
    aside = np.sqrt(np.maximum(radius**2 - along**2, 0))
    places = centres[one] + along * towards + aside * _turned(towards)
    return places, (places - centres[one]) / radius + (places - centres[other]) / other_radius


def _rays_crossing_circles(apexes: Floats, rays: Floats, centres: Floats, radii: Floats) -> Corners:
    offset = centres - apexes[:, None]
    nearest = (offset * rays[:, None]).sum(axis=2)
    squares = radii**2 - (offset * _turned(rays)[:, None]).sum(axis=2) ** 2
    along = nearest + np.multiply.outer([-1, 1], np.sqrt(np.maximum(squares, 0)))
    side, ray, circle = np.nonzero((squares >= 0) & (along >= 0))
    places = apexes[ray] + along[side, ray, circle, None] * rays[ray]
    return places, _turned(rays)[ray] + (places - centres[circle]) / radii[circle, None]


def _rays_crossing(apexes: Floats, rays: Floats) -> Corners:
    normals = _turned(rays)
    slant = rays @ normals.T
    one, other = np.nonzero(np.triu(np.abs(slant) > 1e-12))
    along = ((apexes[other] - apexes[one]) * normals[other]).sum(axis=1) / slant[one, other]
    return apexes[one] + along[:, None] * rays[one], normals[one] + normals[other]


def _unit(angles_rad: Floats) -> Floats:
    return np.column_stack([np.cos(angles_rad), np.sin(angles_rad)])


def _turned(vectors: Floats) -> Floats:
    return np.column_stack([-vectors[:, 1], vectors[:, 0]])
