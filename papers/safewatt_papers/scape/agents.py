"""SCAPE as a strategy: a sink picks the one turn-off policy that loses least."""

import math

import numpy as np

from safewatt_papers.common.agents.cell_map import CellMap
from safewatt_papers.common.agents.cells import CellStrategy
from safewatt_papers.common.agents.clusters import solve_clusters
from safewatt_papers.common.agents.documents import Cell, Choice, Worth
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

    def horizon(self) -> float:
        return math.inf  # the sink is the least name of all

    def chosen_policies(self, cell_map: CellMap, cell: Cell) -> list[Policy]:
        self.exchange.offer(self.once("worth", cell, lambda: _worth_alone(cell)))
        heads = cell_map.heads(cell_map.head_of)
        sink = heads[0]
        if sink == self.name:
            utilities = np.array([each.utility for each in self.gather(heads, Worth).values()])
            squares = np.array([cell_map.squares[head] for head in heads])
            self.exchange.offer(Choice(policy=self.policies.least_loss(squares, utilities)))
        return [self.gather([sink], Choice)[sink].policy]


def _worth_alone(cell: Cell) -> Worth:
    power = solve_clusters(cell.reports, {frozenset(cell.reports): 1.0})
    return Worth(utility=sum(power[name] * cell.reports[name].gain for name in power))
