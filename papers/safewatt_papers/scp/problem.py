"""A site as SCP sees it: a knapsack with one constraint for each least set that is too hot."""

from collections.abc import Iterator
from copy import copy
from itertools import combinations, islice

import numpy as np
from scipy import optimize, sparse

from safewatt_model.field import Field, Floats
from safewatt_model.inputs.errors import InputError
from safewatt_papers.scp.peak import PeakFinder, box_ceilings
from safewatt_planner.highs import LARGEST_COEFFICIENT
from safewatt_planner.progress import Progress, counted

SCP_EPSILON = 0.12
_MAX_SETS = 20_000

ActiveSet = tuple[int, ...]


class KnapsackProblem:
    """The paper's Algorithm 1. Raises InputError at once if the sets are too many to list."""

    def __init__(self, field: Field, epsilon: float, progress: Progress | None = None) -> None:
        sets = sorted(islice(active_sets(field), _MAX_SETS + 1), key=len)
        if len(sets) > _MAX_SETS:
            cause = f"SCP would list more than {_MAX_SETS:,} active sets; use the method 'optimal'"
            raise InputError("", "chargers", cause)
        self.field = field
        self.found_count = len(sets)
        # A point that is found has at least this share of the peak, so this share is the limit.
        self._limit = 1 - epsilon / 2
        self.constraints = self._derive(sets, PeakFinder(field, epsilon / 2), progress)

    def _derive(
        self, sets: list[ActiveSet], finder: PeakFinder, progress: Progress | None
    ) -> sparse.csr_array:
        """Go from small sets to large, so that one with a hot subset is never searched."""
        cool: set[ActiveSet] = {()}
        hot: dict[ActiveSet, Floats] = {}
        ceilings = box_ceilings(self.field)
        for active in counted(sets, progress, "SCP: active set"):
            if cool.issuperset(combinations(active, len(active) - 1)):
                may_be_hot = ceilings[list(active)].sum(axis=0).max() > self._limit
                point = finder.find(np.array(active), floor=self._limit) if may_be_hot else None
                if point and point.loads.sum() > self._limit:
                    hot[active] = point.loads
                else:
                    cool.add(active)
        rows = sparse.lil_array((len(hot), len(self.field)))
        for row, (active, loads) in enumerate(hot.items()):
            # A charger that is on or off is as surely barred by this as by any greater load.
            rows[row, list(active)] = loads.clip(max=LARGEST_COEFFICIENT)
        return rows.tocsr()

    def with_devices_of(self, field: Field) -> "KnapsackProblem":
        """Keep the constraints for a field that differs only in its devices."""
        problem = copy(self)
        problem.field = field
        return problem

    def best(self) -> Floats:
        """Solve the multidimensional knapsack."""
        gains = self.field.gains
        solution = optimize.milp(
            -gains / (gains.max() or 1),
            integrality=np.ones(len(gains)),
            bounds=optimize.Bounds(0, gains > 0),
            constraints=optimize.LinearConstraint(self.constraints, ub=self._limit - 1e-5),
            options={"mip_rel_gap": 0},
        )
        if not solution.success:
            raise RuntimeError(f"HiGHS found no setting: {solution.message}")
        return np.where(solution.x > 0.5, 1.0, 0.0)

    def greedy(self) -> Floats:
        """The baseline: switch on the most useful charger that still fits, until none does."""
        power = np.zeros(len(self.field))
        for charger in np.argsort(-self.field.gains, kind="stable"):
            power[charger] = self.field.gains[charger] > 0
            if (self.constraints @ power > self._limit).any():
                power[charger] = 0
        return power


def active_sets(field: Field) -> Iterator[ActiveSet]:
    """List once each set of mutual neighbours. No other set can all light one point."""

    def extend(active: ActiveSet, candidates: set[int]) -> Iterator[ActiveSet]:
        for charger in sorted(candidates):
            yield (*active, charger)
            later = {other for other in field.neighbours[charger] if other > charger}
            yield from extend((*active, charger), candidates & later)

    return extend((), set(range(len(field))))
