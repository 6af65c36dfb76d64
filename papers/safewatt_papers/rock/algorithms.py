"""ROCK's algorithms and baselines.

The distributed algorithm is here as a sum worked out in one place, which is what a sweep can
afford. `agents` runs its clusters as agents.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from safewatt_model.field import Field, Floats, Indices
from safewatt_model.tasks import Tasks
from safewatt_papers.common.subareas.partitions import OFF, groups_of, labelled, squares_of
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


def clusters_of(squares: Indices, period: int, holding: int | None = None) -> dict[Cluster, float]:
    """Return every cluster, or those `holding` one charger, with the share of policies it is in.

    A cluster is a strip of columns crossed with a strip of rows. Its inner rectangle leaves out
    the cells next to one that is off.
    """

    def strips(lines: Indices) -> Counter[tuple[frozenset[int], frozenset[int]]]:
        found = Counter[tuple[frozenset[int], frozenset[int]]]()
        for off in range(period):
            block, within = np.divmod(lines - off, period)
            is_inner = (within > 1) & (within < period - 1)
            for strip in groups_of(np.where(within > 0, block - block.min(), OFF)):
                if holding is None or holding in strip:
                    found[
                        frozenset(strip.tolist()), frozenset(strip[is_inner[strip]].tolist())
                    ] += 1
        return found

    clusters = Counter[Cluster]()
    for (across, wide), (down, tall) in product(*(strips(each).items() for each in squares.T)):
        if members := across[0] & down[0]:
            clusters[tuple(sorted(members)), tuple(sorted(across[1] & down[1]))] += wide * tall
    return {cluster: count / period**2 for cluster, count in clusters.items()}


@dataclass(frozen=True)
class Blend:
    """Answers of groups of chargers, each with the time that it was given, and its weight."""

    shares: Mapping[tuple[Piece, float], float]
    charger_count: int

    def timetable(self, held_to_s: float = 0.0) -> Timetable:
        """Add them up. The last round of each may be held on, which is as safe as before."""
        tables = []
        for (piece, time_s), share in self.shares.items():
            if time_s:
                table = piece.timetable_by(time_s)
                last_s = max(table.time_s, min(held_to_s, piece.last_deadline_s))
                ends_s = np.append(table.ends_s[:-1], last_s)
                tables.append((piece.chargers, Timetable(ends_s, table.power * share)))
        return Timetable.overlaid(tables, self.charger_count)

    @property
    def mean_time_s(self) -> float:
        """The time that a charger's group was given, over all chargers and answers."""
        weights = [share * len(piece.chargers) for (piece, _), share in self.shares.items()]
        return float(np.average([time_s for _, time_s in self.shares], weights=weights))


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
        return Blend({(piece, time_s): 1.0 for piece in pieces}, self._count).timetable()

    def distributed(self, xy: Floats, range_m: float, epsilon: float) -> Blend:
        """Algorithm 2: the mean over all policies. The rings should have `epsilon` / 3."""
        clusters = clusters_of(squares_of(xy, range_m), rock_period(epsilon))
        return self.scaled_clusters(clusters, epsilon)

    def scaled_clusters(self, weights: Mapping[Cluster, float], epsilon: float) -> Blend:
        """Steps 10 to 12 of Algorithm 2 for each cluster, and the weighted sum of the answers."""
        scale, shares = 1 - epsilon / 3, dict[tuple[Piece, float], float]()
        for (members, inner), weight in weights.items():
            goal = self.most_energy(np.array(inner, dtype=np.intp))  # area-scaling
            pieces = self._pieces(np.array(members, dtype=np.intp), scale)  # EMR-scaling
            time_s = _least_time_s(pieces, goal)
            for piece in pieces:
                shares[piece, time_s] = shares.get((piece, time_s), 0) + weight * scale
        return Blend(shares, self._count)

    def quarter_cut(self, xy: Floats, range_m: float) -> Blend:
        """Solve each cell alone. At most four of them light any point."""
        shares: dict[tuple[Piece, float], float] = {}
        for cell in groups_of(labelled(squares_of(xy, range_m))):
            pieces = self._pieces(cell)
            time_s = _least_time_s(pieces, self.most_energy(cell))
            shares |= {(piece, time_s): 1 / 4 for piece in pieces}
        return Blend(shares, self._count)

    def greedy(self) -> Timetable:
        """A baseline of our own, since the paper does not define its greedy ones."""
        pieces = self._pieces(self._useful)
        tables = [
            (each.chargers, earliest_deadline_first(each.tasks, each.loads)) for each in pieces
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
