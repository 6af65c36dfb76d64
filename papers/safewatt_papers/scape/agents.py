"""SCAPE as a strategy: a sink picks the one turn-off policy that loses least."""

from collections.abc import Callable
from math import inf

import numpy as np

from safewatt_papers.common.agents.cell_map import CellMap
from safewatt_papers.common.agents.cells import CellStrategy
from safewatt_papers.common.agents.clusters import solve_clusters
from safewatt_papers.common.agents.documents import Cell, Choice, Report, Worth
from safewatt_papers.common.subareas.partitions import (
    Policy,
    SquarePolicies,
    scape_period,
)
from safewatt_papers.common.subareas.problem import SCAPE_EPSILON


class ScapeStrategy(CellStrategy):
    """Algorithms 1 and 2 of SCAPE. Its squares are cells, and its new m-grids are clusters."""

    EPSILON = SCAPE_EPSILON

    def policies_for(self, range_m: float) -> SquarePolicies:
        return SquarePolicies(range_m, scape_period(self.EPSILON))

    def duties(self) -> list[Callable[[], None]]:
        return [self.work, self._lead_fleet] if self.registrar() == self.name else [self.work]

    def chosen_policies(self, cell: Cell) -> list[Policy]:
        worth = self.once("worth", cell, lambda: self.worth_alone(cell.reports))
        self.exchange.offer(Worth(utility=worth))
        sink = self.registrar()
        return [self.gather([sink], Choice)[sink].policy]

    def worth_alone(self, reports: dict[str, Report]) -> float:
        power = solve_clusters(reports, {frozenset(reports): 1.0}, self.policies.period)
        return sum(power[name] * reports[name].gain for name in power)

    def least_loss(self, cell_map: CellMap, worths: dict[str, float]) -> Policy:
        """`worths` has that of each cell, by its head."""
        squares = np.array([cell_map.squares[head] for head in worths])
        return self.policies.least_loss(squares, np.array(list(worths.values())))

    def _lead_fleet(self) -> None:
        cell_map = self.cell_map(self.all_cards(), "fleet_map")
        worths = self.gather(cell_map.heads(cell_map.head_of), Worth)
        policy = self.least_loss(cell_map, {head: each.utility for head, each in worths.items()})
        self.exchange.offer(Choice(policy=policy))


class ScapeSinklessStrategy(ScapeStrategy):
    """The variant that ends Section VI: no sink and no heads, so each charger solves for itself.

    It gathers the report of everyone that it is linked to, so each linked group has its own policy.
    """

    def duties(self) -> list[Callable[[], None]]:
        return [self.work]

    def work(self) -> None:
        self.report()
        cell_map = self.cell_map(self.cards_within(inf))
        reports = self.gather(cell_map.head_of, Report)
        self.aim(self.once("power", (cell_map, reports), lambda: self._power(cell_map, reports)))

    def _power(self, cell_map: CellMap, reports: dict[str, Report]) -> float:
        worths = {
            head: self.worth_alone({name: reports[name] for name in cell_map.cell(head)})
            for head in cell_map.heads(reports)
        }
        for cluster in cell_map.clusters([self.name], self.least_loss(cell_map, worths)):
            own = {name: reports[name] for name in cluster}
            return solve_clusters(own, {cluster: 1.0}, self.policies.period)[self.name]
        return 0.0
