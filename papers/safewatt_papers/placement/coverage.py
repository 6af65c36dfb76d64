"""The paper's charging model (Section 3): what each level at each place gives each device."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from safewatt_model.field import EDGE_TOLERANCE_M, Floats, Indices, sum_by
from safewatt_model.inputs.errors import InputError
from safewatt_model.physics.propagation import power_at
from safewatt_papers.placement.problem import ChargerKind
from safewatt_papers.placement.stays import Stays

Levels = Indices  # one for each place, where 0 is no charger

_MAX_LINKS = 20_000_000


class Coverage:
    """A problem as arrays. Power is spent in whole steps, so a level is also its own cost.

    A *choice* is a place with a level, 0 included. Choices are numbered by level, then by place.
    """

    def __init__(self, kind: ChargerKind, places: Floats, stays: Stays, budget: float) -> None:
        self.places, self.stays, self.top_level = places, stays, kind.top_level
        self.budget_steps = min(kind.steps_in(budget), len(places) * kind.top_level)
        self.level_of, self.place_of = np.divmod(
            np.arange((kind.top_level + 1) * len(places)), len(places)
        )
        self.power = _power_by_choice(kind, places, stays.xy)

    def __len__(self) -> int:
        return len(self.places)

    def choices(self, levels: Levels) -> Indices:
        return levels * len(self) + np.arange(len(self))

    def received(self, levels: Levels) -> Floats:
        """Return the power at each stay."""
        received: Floats = self.power[self.choices(levels)].sum(axis=0)
        return received

    def quality(self, levels: Levels) -> float:
        """Return the power that devices can use, averaged over time (Equations 6 and 13)."""
        return float(np.minimum(self.received(levels), self.stays.demand) @ self.stays.share)

    def gains(self, received: Floats, additions: sparse.csr_array) -> Floats:
        """Return the quality that each row of `additions` would add to `received`."""
        stay = additions.indices
        before, demand = received[stay], self.stays.demand[stay]
        useful = np.minimum(before + additions.data, demand) - np.minimum(before, demand)
        row = np.repeat(np.arange(additions.shape[0]), np.diff(additions.indptr))
        return sum_by(row, useful * self.stays.share[stay], additions.shape[0])

    def gains_of_step(self, levels: Levels, step: int) -> Floats:
        """Return the quality that each place would add, were it alone to change by `step`."""
        stepped = np.clip(levels + step, 0, self.top_level)
        change = self.power[self.choices(stepped)] - self.power[self.choices(levels)]
        return self.gains(self.received(levels), change)


def _power_by_choice(kind: ChargerKind, places: Floats, stays: Floats) -> sparse.csr_array:
    place_tree, stay_tree = KDTree(places), KDTree(stays)
    furthest_m = max(kind.range_m(kind.top_level), 0) + EDGE_TOLERANCE_M
    if place_tree.count_neighbors(stay_tree, furthest_m) * kind.top_level > _MAX_LINKS:
        cause = (
            f"over {_MAX_LINKS:,} triples of place, level and stay are in range; "
            "use fewer candidates or levels, or a larger precision"
        )
        raise InputError("", "candidates", cause)
    pairs = place_tree.sparse_distance_matrix(stay_tree, furthest_m, output_type="ndarray")
    shape = len(places), len(stays)
    blocks = [sparse.csr_array(shape)]
    for level in range(1, kind.top_level + 1):
        lit = pairs[pairs["v"] <= kind.range_m(level) + EDGE_TOLERANCE_M]
        power = power_at(lit["v"], kind.alpha * level * kind.step_power, kind.beta)
        blocks.append(sparse.csr_array((power, (lit["i"], lit["j"])), shape=shape))
    return sparse.csr_array(sparse.vstack(blocks, format="csr"))
