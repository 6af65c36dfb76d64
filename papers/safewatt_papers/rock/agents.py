"""Algorithm 2 of ROCK. It takes ROSE's course, with a timetable in the place of each level.

A charger plays its timetable by its own clock, from when it first has one. So neighbours change
rounds at different instants, and it is their guards that keep those changes safe.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping
from math import ceil
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field as Bounds
from scipy import sparse

from safewatt_agent.strategies.interface import Controls
from safewatt_agent.timing import NEVER
from safewatt_broker.fleet.configs import wire_name
from safewatt_model.field import Field
from safewatt_model.tasks import Tasks, required_tasks
from safewatt_papers.common.agents.cell_map import CellMap, Group
from safewatt_papers.common.agents.cells import entry_of, heads_over, reports_of
from safewatt_papers.common.agents.clusters import pooled
from safewatt_papers.common.agents.documents import Document, Fraction, Name, Table, columns_of
from safewatt_papers.common.subareas.partitions import SquarePolicies
from safewatt_papers.rock.algorithms import ROCK_EPSILON, RockProblem, is_inner, rock_period
from safewatt_papers.rose.agents import RoseStrategy
from safewatt_planner.scheduling.timetable import Timetable

Amount = Annotated[float, Bounds(ge=0, allow_inf_nan=False)]
Requests = dict[Name, tuple[Amount, Amount, Amount]]  # a task's energy, deadline and power
Rounds = list[tuple[Amount, Fraction]]  # of one charger: when each ends, and its level
Shares = dict[tuple[Group, Group], float]  # of the policies, for a cluster and its inner rectangle


class TaskReport(Document):
    """For a charger's cell head: the tasks that it can serve, and its constraints."""

    requests: Requests
    table: Table


class TaskCell(Document):
    """For cluster heads: the reports of a cell."""

    reports: dict[Name, TaskReport]


class Timetables(Document):
    """From a cluster head: what its clusters add to each charger's power."""

    rounds: dict[Name, Rounds]

    @classmethod
    def of(cls, timetable: Timetable, names: list[str]) -> Self:
        own = (Timetable(timetable.ends_s, each[:, None]).tidied() for each in timetable.power.T)
        rounds = (np.column_stack([each.ends_s, each.power]).tolist() for each in own)
        return cls(rounds=dict(zip(names, rounds, strict=True)))


class TaskOrders(Timetables):
    """From a cell head: each member's power."""


class RockStrategy(RoseStrategy):
    EPSILON = ROCK_EPSILON
    # It stands in for the requests that devices send. A charger reads only its own entry.
    REQUESTS: ClassVar[Mapping[str, Requests]] = {}

    def __init__(self, controls: Controls) -> None:
        super().__init__(controls)
        self._rounds: Rounds = []
        self._started_ms: int | None = None
        self._round_ends_ms = NEVER

    def policies_for(self, range_m: float) -> SquarePolicies:
        return SquarePolicies(range_m, rock_period(self.EPSILON))

    @property
    def due_ms(self) -> int:
        return min(super().due_ms, self._round_ends_ms)

    @property
    def is_idle(self) -> bool:
        return super().is_idle and self._round_ends_ms == NEVER

    def tick(self) -> None:
        if self._round_ends_ms <= self.controls.now_ms:
            self._play()
        super().tick()

    def work(self) -> None:
        table = self.reduced_table(self.EPSILON / 3)
        self.exchange.offer(TaskReport(requests=self.REQUESTS.get(self.name, {}), table=table))
        head = self.cell_head()
        if head == self.name:
            self._lead_task_cell()
        self._rounds = entry_of(self.name, self.gather([head], TaskOrders)[head].rounds, head)
        self._play()

    def _play(self) -> None:
        if self._started_ms is None:
            self._started_ms = self.controls.now_ms
        ends_ms = [self._started_ms + ceil(1000 * end_s) for end_s, _ in self._rounds]
        index = bisect_right(ends_ms, self.controls.now_ms)
        if index < len(ends_ms):
            self._round_ends_ms = ends_ms[index]
            self.aim(self._rounds[index][1])
        else:
            self._round_ends_ms = NEVER
            self.level_setter.aim(0, set())  # whoever is silent: there is nothing left to win back

    def _lead_task_cell(self) -> None:
        cell_map = self.cell_map()
        members = cell_map.cell(self.name)
        self.exchange.offer(TaskCell(reports=self.gather(members, TaskReport)))
        shares = self.once("shares", cell_map, lambda: _shares(cell_map, members, self.policies))
        heads = {cluster: cell_map.heads(cluster)[0] for cluster, _ in shares}
        if own := {key: share for key, share in shares.items() if heads[key[0]] == self.name}:
            self._lead_task_clusters(cell_map, own)
        solutions, parts = self.gather(sorted(set(heads.values())), Timetables), []
        for column, name in enumerate(members):
            for head in heads_over(name, heads):
                rounds = np.reshape(entry_of(name, solutions[head].rounds, head), (-1, 2))
                parts.append((np.array([column]), Timetable(rounds[:, 0], rounds[:, 1:])))
        self.exchange.offer(TaskOrders.of(Timetable.overlaid(parts, len(members)), members))

    def _lead_task_clusters(self, cell_map: CellMap, shares: Shares) -> None:
        names = frozenset.union(*(cluster for cluster, _ in shares))
        cells = self.gather(cell_map.heads(names), TaskCell)
        reports = reports_of(names, cell_map, {head: cell.reports for head, cell in cells.items()})
        self.exchange.offer(
            self.once("solution", (reports, shares), lambda: _solved(reports, shares, self.EPSILON))
        )


def requests_of(field: Field) -> dict[str, Requests]:
    """Return what each charger is asked for. Raises InputError if there are no tasks."""
    tasks, names = required_tasks(field), list(map(wire_name, field.ids))
    requests: dict[str, Requests] = {name: {} for name in names}
    links = tasks.power.tocoo()
    for row, charger, power in zip(links.row, links.col, links.data, strict=True):
        terms = tasks.energy[row], tasks.deadline_s[row], power
        requests[names[charger]][wire_name(tasks.ids[row])] = terms
    return requests


def _shares(cell_map: CellMap, members: list[str], policies: SquarePolicies) -> Shares:
    """Return the clusters that hold any of `members`, over all policies."""
    names, squares = np.array(list(cell_map.squares)), np.array(list(cell_map.squares.values()))
    counts = Counter[tuple[Group, Group]]()
    for policy in policies:
        inner = names[is_inner(squares, policy, policies.period)].tolist()
        counts.update(
            (each, each.intersection(inner)) for each in cell_map.clusters(members, policy)
        )
    return {key: count / policies.period**2 for key, count in counts.items()}


def _solved(reports: Mapping[str, TaskReport], shares: Shares, epsilon: float) -> Timetables:
    columns = columns_of(list(reports))
    terms = {
        task: each[:2] for report in reports.values() for task, each in report.requests.items()
    }
    rows, power = columns_of(list(terms)), sparse.dok_array((len(terms), len(columns)))
    for name, report in reports.items():
        for task, (_, _, full_power) in report.requests.items():
            power[rows[task], columns[name]] = full_power
    energy, deadline_s = np.reshape(list(terms.values()), (-1, 2)).T
    loads = pooled([report.table for report in reports.values()], columns).mean
    problem = RockProblem(Tasks(list(terms), energy, deadline_s, power.tocsr()), loads)

    def numbered(group: Group) -> tuple[int, ...]:
        return tuple(sorted(columns[name] for name in group))

    weights = {(numbered(whole), numbered(inner)): each for (whole, inner), each in shares.items()}
    return Timetables.of(problem.scaled_clusters(weights, epsilon), list(columns))
