"""A cluster head's sums: from its chargers' reports to their power."""

from collections.abc import Mapping

import numpy as np

from safewatt_agent.config import Demand
from safewatt_papers.common.agents.cell_map import Group
from safewatt_papers.common.agents.documents import Report, Table, columns_of
from safewatt_papers.common.subareas.constraints import Constraints
from safewatt_papers.common.subareas.demands import Demands
from safewatt_papers.common.subareas.solve import best_power


def pooled(tables: list[Table], columns: Mapping[str, int]) -> Constraints:
    """Join the tables of these chargers. All of a row's chargers have it, so take the first's."""
    own = [table.over(columns) for table in tables]
    return Constraints.stacked([rows.rows(rows.owners() == n) for n, rows in enumerate(own)])


def solve_clusters(
    reports: Mapping[str, Report], shares: dict[Group, float], period: int
) -> dict[str, float]:
    """Solve each cluster alone, and add up the answers by their shares."""
    columns = columns_of(sorted(reports))
    rows = pooled([reports[name].table for name in columns], columns)
    gains, power = np.array([reports[name].gain for name in columns]), np.zeros(len(columns))
    told = [{key: Demand(*each) for key, each in reports[name].demands.items()} for name in columns]
    demands = Demands.of(told).promoted(period)
    for cluster, share in shares.items():
        members = np.sort([columns[name] for name in cluster])
        power += share * best_power(rows, gains, members, demands)
    return dict(zip(columns, power.tolist(), strict=True))
