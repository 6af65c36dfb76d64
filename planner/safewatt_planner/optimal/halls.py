"""The best continuous setting of a large whole field, whose programme is too dense for a simplex.

It is solved by primal-dual steps on rows that are quick and nearly right.
Between solves, their error at the present answer is taken off the limits and the gains.
"""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from safewatt_model.field import Field, Floats, Indices, sum_by
from safewatt_model.physics.gathering import exact_sums, gathered_sums
from safewatt_planner.optimal.limits import Limits
from safewatt_planner.optimal.primal_dual import descend
from safewatt_planner.progress import Progress

_MARGIN = 1.5e-3  # under the limit. Searches of so many peaks need one to be quick.
_CLOSE_ENOUGH = 0.996  # of the programme's value
_MAX_ROUNDS = 20
_SOLVES = (3, 1)  # in the first round, and in the others
_STEPS = 250
_NEAREST = 24  # chargers that a row follows one by one
_MOST_CLUSTERS = 512


def plan_hall(field: Field, progress: Progress | None) -> tuple[Floats, float]:
    """Return a safe setting, and a bound on the sum of `gains` times any safe setting."""
    unit = float(field.gains.mean())
    power, safe = np.zeros((2, len(field)))
    if not unit:
        return safe, 0.0
    gains, limits = field.gains / unit, Limits(field, np.zeros(len(field)))
    places, rooms, prices = field.xy, np.ones(len(field)), np.zeros(len(field))
    for round_number in range(1, _MAX_ROUNDS + 1):
        rows = _Rows(field, places, rooms)
        for _ in range(_SOLVES[round_number > 1]):
            power, prices = rows.solve(gains, power, prices)
        aimed = power / (1 + _MARGIN)
        survey = limits.survey(aimed, _MARGIN)
        safe = max(safe, limits.backed_off(aimed, survey, 1e-6), key=field.utility)
        if gains @ safe >= _CLOSE_ENOUGH * (gains @ power) or round_number == _MAX_ROUNDS:
            break
        hot, their_rooms = limits.hot_places(survey, 1 - _MARGIN / 4)
        places, rooms = np.concatenate([places, hot]), np.concatenate([rooms, their_rooms])
        prices = np.concatenate([prices, np.zeros(len(hot))])
        if progress:
            progress(f"Planning: round {round_number}, {len(hot)} spots over the limit")
    return safe, unit * rows.upper_bound(gains, prices)


class _Rows:
    """The load at some places, in shares of the room at each.

    A quick row has each near charger's load over that at a rim, and the rest by clusters.
    """

    def __init__(self, field: Field, places: Floats, rooms: Floats) -> None:
        self._field, self._places, self._rooms = field, places, rooms
        self._chargers = np.column_stack([field.xy, field.clearance_m, field.keep_out_m])
        tree = KDTree(field.xy)
        distance_m, near = tree.query(places, _NEAREST + 1)
        rim = np.maximum(distance_m[:, -1:], 1e-3) ** 2 + field.clearance_m[near] ** 2
        loads = _falls(places[:, None], self._chargers[near])
        loads = np.maximum(loads - 1 / rim, 0) * field.mean_alpha[near] / rooms[:, None]
        starts = np.arange(len(places) + 1) * near.shape[1]
        self._near = sparse.csr_array(
            (loads.ravel(), near.ravel(), starts), (len(places), len(field))
        )
        self._near_transposed = self._near.T.tocsr()

        count = min(len(field) // 4, _MOST_CLUSTERS)
        self._cluster = np.empty(len(field), dtype=np.intp)
        self._cluster[tree.indices] = np.arange(len(field)) * count // len(field)
        self._cluster_of_place = self._cluster[near[:, 0]]
        sizes = np.bincount(self._cluster)
        columns = (*self._chargers.T[:3], tree.query(field.xy, [_NEAREST + 1])[0][:, 0])
        x, y, clearance_m, rim_m = (sum_by(self._cluster, each, count) / sizes for each in columns)
        flat = np.maximum((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2, rim_m[:, None] ** 2)
        self._far = 1 / np.maximum(flat + clearance_m**2, field.keep_out_m.max() ** 2)

    def _quick_loads(self, power: Floats) -> Floats:
        far = self._far @ sum_by(self._cluster, power * self._field.mean_alpha, len(self._far))
        loads: Floats = self._near @ power + far[self._cluster_of_place] / self._rooms
        return loads

    def _quick_costs(self, prices: Floats) -> Floats:
        far = sum_by(self._cluster_of_place, prices / self._rooms, len(self._far)) @ self._far
        costs: Floats = self._near_transposed @ prices + far[self._cluster] * self._field.mean_alpha
        return costs

    def _at_places(self, places: Indices, chargers: Floats) -> Floats:
        return _falls(self._places[places, None], chargers)

    def _of_chargers(self, chargers: Indices, places: Floats) -> Floats:
        return _falls(places, self._chargers[chargers, None])

    def solve(self, gains: Floats, power: Floats, prices: Floats) -> tuple[Floats, Floats]:
        """Go on from a power and the prices of the rows, to better ones."""
        field, limits = self._field, np.ones(len(prices))
        if power.any():
            strengths, tolls = power * field.mean_alpha, prices / self._rooms
            loads = gathered_sums(self._at_places, self._places, self._chargers, strengths)
            costs = gathered_sums(self._of_chargers, field.xy, self._places, tolls)
            limits += self._quick_loads(power) - loads / self._rooms
            gains = gains + self._quick_costs(prices) - costs * field.mean_alpha
        products = self._quick_loads, self._quick_costs
        return descend(products, gains, limits, (power, prices), _STEPS)

    def upper_bound(self, gains: Floats, prices: Floats) -> float:
        """Any prices that are not negative give a bound, so this rests on no estimate."""
        field, is_priced = self._field, prices > 0
        tolls, everyone = (prices / self._rooms)[is_priced], np.arange(len(field))
        costs = exact_sums(self._of_chargers, everyone, self._places[is_priced], tolls)
        costs *= field.mean_alpha
        bounds = (
            scale * prices.sum() + np.maximum(gains - scale * costs, 0).sum()
            for scale in 1 + np.linspace(-0.01, 0.01, 41)
        )
        return float(min(bounds)) * (1 + 1e-12)


def _falls(places: Floats, chargers: Floats) -> Floats:
    """Return 1 / d^2 between places and chargers, each an x, a y, a clearance and a keep-out."""
    squared = (places[..., 0] - chargers[..., 0]) ** 2 + chargers[..., 2] ** 2
    squared += (places[..., 1] - chargers[..., 1]) ** 2
    falls: Floats = 1 / np.maximum(squared, chargers[..., 3] ** 2, out=squared)
    return falls
