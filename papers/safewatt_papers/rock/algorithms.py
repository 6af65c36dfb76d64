"""ROCK's algorithms and baselines.

The distributed algorithm is here as a sum worked out in one place, which is what a sweep can
afford. `safewatt_sim.paper_agents` runs its clusters as agents.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from safewatt_model.field import Field, Flags, Floats, Indices
from safewatt_model.tasks import Tasks
from safewatt_papers.common.subareas.partitions import (
    Policy,
    SquarePolicies,
    groups_of,
    labelled,
    squares_of,
)
from safewatt_papers.common.subareas.reduction import reduced
from safewatt_papers.common.subareas.rings import Rings
from safewatt_papers.rock.greedy import earliest_deadline_first
from safewatt_papers.rock.programme import SAME_ENERGY, Piece
from safewatt_planner.progress import Progress, counted
from safewatt_planner.scheduling.slots import useful_chargers
from safewatt_planner.scheduling.timetable import Timetable

ROCK_EPSILON = 0.2
_TIME_TOLERANCE = 0.01  # the paper's epsilon_T, to which it gives no value

Cluster = tuple[tuple[int, ...], tuple[int, ...]]  # its chargers, and those of its inner rectangle


def rock_period(epsilon: float) -> int:
    """Return M, the cells along a side of ROCK's M-Cluster."""
    return math.ceil(3 / (1 - math.sqrt(1 - epsilon / 3)))


def is_inner(squares: Indices, policy: Policy, period: int) -> Flags:
    """Tell for each cell whether it is neither turned off nor next to a cell that is."""
    within = (squares - policy) % period
    return np.asarray(((within > 1) & (within < period - 1)).all(axis=1))


class RockProblem:
    """Tasks under the constraints of subareas. `loads` has a row for each of those."""

    def __init__(
        self, tasks: Tasks, loads: sparse.csr_array, progress: Progress | None = None
    ) -> None:
        self._tasks, self._loads = tasks.only(tasks.attainable > 0), loads
        self._count, self._progress = loads.shape[1], progress
        self._useful = useful_chargers(tasks)
        self._parts = np.full(self._count, -1)
        self._parts[self._useful] = self._linked(self._useful)
        self._known: dict[tuple[tuple[int, ...], float], Piece] = {}

    @classmethod
    def of(cls, field: Field, epsilon: float, progress: Progress | None = None) -> "RockProblem":
        """Discretise a field into rings that overstate by at most 1 + `epsilon`."""
        subareas = Rings(field, epsilon).everywhere(progress)
        return cls(Tasks.of(field), reduced(subareas, progress).mean, progress)

    def most_energy(self, chargers: Indices | None = None) -> float:
        """Section 4: the value of P4, with all but `chargers` off."""
        pieces = self._pieces(self._useful if chargers is None else chargers)
        return sum(piece.most_energy for piece in pieces)

    def central(self, goal: float | None = None) -> Timetable:
        """Algorithm 1: the least time to the most energy, or to `goal`."""
        pieces = self._pieces(self._useful)
        time_s = _least_time_s(pieces, goal or self.most_energy(), self._progress)
        return self._overlaid({(piece, time_s): 1.0 for piece in pieces})

    def distributed(self, xy: Floats, range_m: float, epsilon: float) -> Timetable:
        """Algorithm 2: the mean over all policies. The rings should have `epsilon` / 3."""
        policies, clusters = SquarePolicies(range_m, rock_period(epsilon)), Counter[Cluster]()
        useful, xy = self._useful, xy[self._useful]
        for policy in policies if len(useful) else ():
            is_inside = is_inner(squares_of(xy, range_m), policy, policies.period)
            for group in groups_of(policies.blocks(xy, policy)):
                members = useful[group]
                clusters[tuple(members.tolist()), tuple(members[is_inside[group]].tolist())] += 1
        weights = {cluster: count / policies.period**2 for cluster, count in clusters.items()}
        return self.scaled_clusters(weights, epsilon)

    def scaled_clusters(self, weights: Mapping[Cluster, float], epsilon: float) -> Timetable:
        """Steps 10 to 12 of Algorithm 2 for each cluster, and the weighted sum of the answers."""
        scale, shares = 1 - epsilon / 3, dict[tuple[Piece, float], float]()
        for (members, inner), weight in weights.items():
            goal = self.most_energy(np.array(inner, dtype=np.intp))  # area-scaling
            pieces = self._pieces(np.array(members, dtype=np.intp), scale)  # EMR-scaling
            time_s = _least_time_s(pieces, goal)
            for piece in pieces:
                shares[piece, time_s] = shares.get((piece, time_s), 0) + weight * scale
        return self._overlaid(shares)

    def quarter_cut(self, xy: Floats, range_m: float) -> Timetable:
        """Solve each cell alone. At most four of them light any point."""
        shares: dict[tuple[Piece, float], float] = {}
        for cell in groups_of(labelled(squares_of(xy, range_m))):
            pieces = self._pieces(cell)
            time_s = _least_time_s(pieces, self.most_energy(cell))
            shares |= {(piece, time_s): 1 / 4 for piece in pieces}
        return self._overlaid(shares)

    def greedy(self) -> Timetable:
        """A baseline of our own, since the paper does not define its greedy ones."""
        pieces = self._pieces(self._useful)
        tables = [
            (each.chargers, earliest_deadline_first(each.tasks, each.loads)) for each in pieces
        ]
        return Timetable.overlaid(tables, self._count)

    def _overlaid(self, shares: Mapping[tuple[Piece, float], float]) -> Timetable:
        tables = [
            (piece.chargers, piece.timetable_by(time_s).scaled(share))
            for (piece, time_s), share in shares.items()
            if time_s
        ]
        return Timetable.overlaid(tables, self._count)

    def _pieces(self, chargers: Indices, scale: float = 1.0) -> list[Piece]:
        """Split P4 for these chargers into programmes that share nothing, with loads scaled."""
        by_part: dict[int, list[int]] = {}
        for charger, part in zip(chargers.tolist(), self._parts[chargers].tolist(), strict=True):
            if part >= 0:
                by_part.setdefault(part, []).append(charger)
        pieces = []
        groups = list(map(tuple, by_part.values()))
        for group in counted(groups, self._progress, "ROCK: group"):
            if (group, scale) not in self._known:
                own = np.array(group)
                piece = Piece(own, self._tasks.among(own), self._loads[:, own] * scale)
                self._known[group, scale] = piece
            pieces.append(self._known[group, scale])
        return pieces

    def _linked(self, chargers: Indices) -> Indices:
        rows = sparse.vstack([self._loads, self._tasks.power], format="csr")[:, chargers]
        parts: Indices = connected_components(rows.T @ rows, directed=False)[1]
        return parts


def _least_time_s(pieces: Sequence[Piece], goal: float, progress: Progress | None = None) -> float:
    """Algorithm 1's search. It starts from a power of two, so that clusters share their solves."""
    if not goal:
        return 0.0
    last_deadline_s = max(piece.last_deadline_s for piece in pieces)
    early_s, late_s = 0.0, 2.0 ** math.ceil(math.log2(last_deadline_s))
    while 2 * (late_s - early_s) / (late_s + early_s) > _TIME_TOLERANCE:
        if progress:
            progress(f"ROCK: the least time is from {early_s:.4g} to {late_s:.4g} s")
        middle_s = (early_s + late_s) / 2
        is_enough = sum(piece.energy_by(middle_s) for piece in pieces) >= goal * SAME_ENERGY
        early_s, late_s = (early_s, middle_s) if is_enough else (middle_s, late_s)
    return late_s
