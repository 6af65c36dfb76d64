"""ROSE as a strategy: each charger averages what all turn-off policies give it."""

from safewatt_papers.common.agents.cells import CellStrategy
from safewatt_papers.common.agents.documents import Cell
from safewatt_papers.common.subareas.partitions import (
    HexagonPolicies,
    Policy,
    SquarePolicies,
    rose_period,
)
from safewatt_papers.common.subareas.problem import ROSE_EPSILON


class RoseStrategy(CellStrategy):
    """Algorithm 1 of ROSE. Nobody hears of anyone beyond the clusters that it is in."""

    EPSILON = ROSE_EPSILON

    def policies_for(self, range_m: float) -> SquarePolicies:
        return SquarePolicies(range_m, rose_period(self.EPSILON))

    def chosen_policies(self, cell: Cell) -> list[Policy]:
        return self.once("policies", None, lambda: list(self.policies))


class RoseHexagonStrategy(RoseStrategy):
    """The variant in ROSE's Section 8, whose clusters are hexagons."""

    def policies_for(self, range_m: float) -> SquarePolicies:
        return HexagonPolicies(range_m, rose_period(self.EPSILON))
