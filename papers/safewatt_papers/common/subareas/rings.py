"""From every point of the plane to finitely many constraints.

Within a ring a charger counts as if at the ring's inner edge, which overstates its mean and its
deviation by at most 1 + epsilon. Each face of all the rings together is a subarea. One that
touches a stricter zone gives a second constraint, under that zone's limit.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from safewatt_model.field import Field, Floats, Indices
from safewatt_model.inputs.errors import InputError
from safewatt_model.physics.propagation import power_at
from safewatt_model.referee.regions import regions_of
from safewatt_papers.common.arrangement import UNLIT, Samples, flat_radii_m, sample_faces
from safewatt_papers.common.subareas.constraints import Constraints
from safewatt_planner.progress import Progress, counted

_MAX_CIRCLES_NEAR_A_CHARGER = 1200


def ring_edges_m(field: Field, charger: int, epsilon: float) -> Floats:
    """Return the distances at which rings begin, and then the range.

    This is ROSE's Definition 4.1, which without jitter is SCAPE's.
    """
    betas = [field.beta[charger]]
    if field.jitter_alpha[charger]:
        betas.append(field.jitter_beta[charger])
    # The lesser beta falls faster at every distance, so it alone decides.
    beta, nearest_m, range_m = min(betas), field.clearance_m[charger], field.range_m[charger]
    rings = 2 * math.log((range_m + beta) / (nearest_m + beta)) / math.log1p(epsilon)
    if rings > _MAX_CIRCLES_NEAR_A_CHARGER:
        raise _too_fine(field, charger)
    steps = np.arange(max(1, math.ceil(rings - 1e-9)))
    return np.append((nearest_m + beta) * (1 + epsilon) ** (steps / 2) - beta, range_m)


class Rings:
    """The rings of every charger in a field. Raises InputError if they are too many to cross."""

    def __init__(self, field: Field, epsilon: float) -> None:
        self._field = field
        self._regions = [region for region in regions_of(field) if region.room < 1]
        self._edges_m = [ring_edges_m(field, charger, epsilon) for charger in range(len(field))]
        self._radii_m = [
            flat_radii_m(field, charger, edges_m[1:])
            for charger, edges_m in enumerate(self._edges_m)
        ]
        for charger in range(len(field)):
            circles = sum(len(self._radii_m[each]) for each in self._near(charger))
            if circles > _MAX_CIRCLES_NEAR_A_CHARGER:
                raise _too_fine(field, charger)

    def everywhere(self, progress: Progress | None = None) -> Constraints:
        """Return the constraint of each subarea. Subareas in the same rings count as one."""
        parts = []
        for charger in counted(range(len(self._field)), progress, "Finding subareas: charger"):
            near = self._near(charger)
            for samples, room in self._samples(charger):
                is_first = (samples.rings[:, near < charger] == UNLIT).all(axis=1)
                parts.append(
                    self._constraints(near, samples.select(np.flatnonzero(is_first)), room)
                )
        return Constraints.stacked(parts)

    def lit_by(self, charger: int) -> Constraints:
        """Return the constraints of one charger's disc, which only its neighbours can reach."""
        near = self._near(charger)
        return Constraints.stacked([self._constraints(near, *at) for at in self._samples(charger)])

    def _near(self, charger: int) -> Indices:
        return np.sort([charger, *self._field.neighbours[charger]])

    def _samples(self, charger: int) -> Iterator[tuple[Samples, float]]:
        """Yield the faces of a disc, and then those in each zone, with the room under its limit."""
        field, near = self._field, self._near(charger)
        yield sample_faces(field, near, self._radii_m, charger), 1.0
        for region in self._regions:
            if charger in region.chargers:
                yield sample_faces(field, near, self._radii_m, charger, region), region.room

    def _constraints(self, near: Indices, samples: Samples, room: float) -> Constraints:
        field, rings = self._field, samples.one_of_each_face().rings
        inner_m = np.column_stack(
            [self._edges_m[charger][rings[:, column]] for column, charger in enumerate(near)]
        )
        row, column = np.nonzero(rings != UNLIT)
        charger, distance_m = near[column], inner_m[row, column]

        def matrix(alpha: Floats, beta: Floats) -> sparse.csr_array:
            loads = power_at(distance_m, alpha[charger] / room, beta[charger])
            rows = sparse.csr_array((loads, (row, charger)), shape=(len(rings), len(field)))
            rows.eliminate_zeros()
            return rows

        return Constraints(
            matrix(field.mean_alpha, field.beta), matrix(field.jitter_alpha, field.jitter_beta)
        )


def _too_fine(field: Field, charger: int) -> InputError:
    return InputError(
        "",
        f"charger {field.ids[charger]!r}",
        f"more than {_MAX_CIRCLES_NEAR_A_CHARGER:,} rings would cross around it; "
        "use a larger epsilon, or the method 'optimal' or the strategy 'heads'",
    )
