"""Where the papers part: SCAPE picks one turn-off policy, and ROSE averages them all."""

import math

import numpy as np

from safewatt_planner.subareas.partitions import (
    HexagonPolicies,
    Policy,
    SquarePolicies,
    rose_period,
    scape_period,
)
from safewatt_planner.subareas.problem import ROSE_EPSILON, SCAPE_EPSILON
from safewatt_sim.paper_agents.cells import CellStrategy
from safewatt_sim.paper_agents.census import Census
from safewatt_sim.paper_agents.clusters import solve_clusters
from safewatt_sim.paper_agents.documents import Cell, Choice, Worth


class ScapeStrategy(CellStrategy):
    """Algorithms 1 and 2 of SCAPE. Its squares are cells, and its new m-grids are clusters."""

    EPSILON = SCAPE_EPSILON

    def policies_for(self, range_m: float) -> SquarePolicies:
        return SquarePolicies(range_m, scape_period(self.EPSILON))

    def horizon(self) -> float:
        return math.inf  # the sink is the least name of all

    def chosen_policies(self, census: Census, cell: Cell) -> list[Policy]:
        self.shelf.offer(self.once("worth", cell, lambda: _worth_alone(cell)))
        heads = census.heads(census.head_of)
        sink = heads[0]
        if sink == self.name:
            utilities = np.array([each.utility for each in self.gather(heads, Worth).values()])
            squares = np.array([census.squares[head] for head in heads])
            self.shelf.offer(Choice(policy=self.policies.least_loss(squares, utilities)))
        return [self.gather([sink], Choice)[sink].policy]


class RoseStrategy(CellStrategy):
    """Algorithm 1 of ROSE. Nobody hears of anyone beyond the clusters that it is in."""

    EPSILON = ROSE_EPSILON

    def policies_for(self, range_m: float) -> SquarePolicies:
        return SquarePolicies(range_m, rose_period(self.EPSILON))

    def horizon(self) -> float:
        return self.policies.span

    def chosen_policies(self, census: Census, cell: Cell) -> list[Policy]:
        return self.once("policies", None, lambda: list(self.policies))


class RoseHexagonStrategy(RoseStrategy):
    """The variant in ROSE's Section 8, whose clusters are hexagons."""

    def policies_for(self, range_m: float) -> SquarePolicies:
        return HexagonPolicies(range_m, rose_period(self.EPSILON))


def _worth_alone(cell: Cell) -> Worth:
    power = solve_clusters(cell.reports, {frozenset(cell.reports): 1.0})
    return Worth(utility=sum(power[name] * cell.reports[name].gain for name in power))
