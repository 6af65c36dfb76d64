"""The Fermat-Weber problem within discs and sectors, as a cone programme."""

import numpy as np

from safewatt_model.field import Field, Floats, Indices
from safewatt_papers.common.arrangement import MARGIN_M
from safewatt_papers.common.conic import solve_conic


def weber_point(
    field: Field, chargers: Indices, weights: Floats, radii_m: Floats, inside: Floats
) -> Floats:
    """Minimise the weighted distance to `chargers`, in their sectors and within `radii_m` of each.

    `inside` is one such point. It is the answer if the region is too thin for the solver.
    """
    count, unit_m = len(chargers), field.range_m[chargers].max()
    centres = (field.xy[chargers] - inside) / unit_m
    clearances = field.clearance_m[chargers] / unit_m
    # The unknowns are the point, and then its distance to each charger.
    cones, cone_limits = np.zeros((count, 4, 2 + count)), np.zeros((count, 4))
    cones[np.arange(count), 0, 2 + np.arange(count)] = -1
    cones[:, 1, 0] = cones[:, 2, 1] = 1
    cone_limits[:, 1:3], cone_limits[:, 3] = centres, clearances
    sectors = np.flatnonzero(field.is_sector[chargers])
    normals = _outward_normals(field, chargers[sectors])
    edge_limits = (normals * np.tile(centres[sectors], (3, 1))).sum(axis=1) + MARGIN_M / unit_m
    edges = np.hstack([normals, np.zeros((len(normals), count))])
    solution = solve_conic(
        np.append([0, 0], weights / weights.max()),
        np.vstack([np.eye(count, 2 + count, 2), edges, cones.reshape(4 * count, -1)]),
        np.concatenate([np.hypot(radii_m / unit_m, clearances), edge_limits, cone_limits.ravel()]),
        count + len(edges),
        [4] * count,
    )
    return inside if solution is None else inside + solution[:2] * unit_m


def _outward_normals(field: Field, sectors: Indices) -> Floats:
    """Return those of both edges, and one straight back, which closes a very narrow sector."""
    heading, turn = field.heading_rad[sectors], field.half_beam_rad[sectors] + np.pi / 2
    angles = np.concatenate([heading + turn, heading - turn, heading + np.pi])
    return np.column_stack([np.cos(angles), np.sin(angles)])
