"""Algorithm 2 of ROCK. It takes ROSE's course, with a timetable in the place of each level.

Area-scaling pools energy over a whole cluster, linked or not, so cell heads work from a census.
A charger plays its timetable by its own clock, from when it first has one. So neighbours change
rounds at different instants, and it is their guards that keep those changes safe.
"""

from bisect import bisect_right
from collections.abc import Callable, Mapping
from math import ceil
from typing import Annotated, Self

import numpy as np
from pydantic import Field as Bounds
from scipy import sparse

from safewatt_agent.protocol import wire
from safewatt_agent.strategies.interface import Controls
from safewatt_agent.timing import NEVER
from safewatt_broker.tasks.requests import Request
from safewatt_model.tasks import Tasks
from safewatt_papers.common.agents.cell_map import CellMap, Group
from safewatt_papers.common.agents.cells import NotYetError, entry_of, heads_over, reports_of
from safewatt_papers.common.agents.clusters import pooled
from safewatt_papers.common.agents.documents import (
    Census,
    Count,
    Document,
    Fraction,
    Name,
    Table,
    columns_of,
)
from safewatt_papers.common.subareas.partitions import SquarePolicies
from safewatt_papers.rock.algorithms import ROCK_EPSILON, RockProblem, clusters_of, rock_period
from safewatt_papers.rose.agents import RoseStrategy
from safewatt_planner.scheduling.timetable import Timetable

# A timetable starts this long after its requests at the latest, so a reboot does not repeat it.
_LATEST_START_MS = 30_000

Amount = Annotated[float, Bounds(ge=0, allow_inf_nan=False)]
Requests = dict[Name, tuple[Amount, Amount, Amount]]  # a task's energy, deadline and power
Rounds = list[tuple[Amount, Fraction]]  # of one charger: when each ends, and its level
Shares = dict[tuple[Group, Group], float]  # of the policies, for a cluster and its inner rectangle


class TaskReport(Document):
    """For a charger's cell head: the tasks that it can serve, and its constraints."""

    edition: Count
    requests: Requests
    table: Table


class TaskCell(Document):
    """For cluster heads: the reports of a cell."""

    reports: dict[Name, TaskReport]


class Timetables(Document):
    """From a cluster head: what its clusters add to each charger's power."""

    edition: Count  # the latest of the requests behind it
    rounds: dict[Name, Rounds]

    @classmethod
    def of(cls, timetable: Timetable, names: list[str], edition: int) -> Self:
        own = (Timetable(timetable.ends_s, each[:, None]).tidied() for each in timetable.power.T)
        rounds = (np.column_stack([each.ends_s, each.power]).tolist() for each in own)
        return cls(edition=edition, rounds=dict(zip(names, rounds, strict=True)))


class TaskOrders(Timetables):
    """From a cell head: each member's power."""


class RockStrategy(RoseStrategy):
    EPSILON = ROCK_EPSILON
    LEAST_EPSILON = 0.1  # at which cell heads go through 32,000 policies
    ERROR_PARTS = 3  # EMR-scaling takes a part too
    MESSAGES = (*RoseStrategy.MESSAGES, Request)

    def __init__(self, controls: Controls) -> None:
        super().__init__(controls)
        self._requests: Requests = {}
        self._edition, self._stated_ms = 0, 0  # of those requests
        self._rounds: Rounds = []
        self._played_edition, self._started_ms = 0, 0  # of those rounds
        self._round_ends_ms = NEVER

    def policies_for(self, range_m: float) -> SquarePolicies:
        return SquarePolicies(range_m, rock_period(self.EPSILON))

    @property
    def due_ms(self) -> int:
        return min(super().due_ms, self._round_ends_ms)

    @property
    def is_idle(self) -> bool:
        return super().is_idle and self._round_ends_ms == NEVER

    def hear(self, sender: str, message: wire.Message) -> bool:
        if not isinstance(message, Request):
            return super().hear(sender, message)
        if message.edition < self._edition:
            return False
        if message.edition > self._edition:
            self._requests, self._edition = {}, message.edition
            self._stated_ms = self.controls.now_ms - message.age_ms
        if sender not in self._requests:
            self._requests[sender] = message.energy, message.deadline_s, message.power
            self.exchange.has_news = True
            self.wake_on_news()
        return True

    def duties(self) -> list[Callable[[], None]]:
        return [self.work, self._take_census] if self.registrar() == self.name else [self.work]

    def tick(self) -> None:
        if self._round_ends_ms <= self.controls.now_ms:
            self._play()
        super().tick()

    def work(self) -> None:
        table = self.reduced_table()
        self.exchange.offer(TaskReport(edition=self._edition, requests=self._requests, table=table))
        head = self.cell_head()
        if head == self.name:
            self._lead_task_cell()
        orders = self.gather([head], TaskOrders)[head]
        self._rounds = entry_of(self.name, orders.rounds, head)
        if orders.edition > self._played_edition:
            self._played_edition, self._started_ms = orders.edition, self.controls.now_ms
        if orders.edition == self._edition:
            self._started_ms = min(self._started_ms, self._stated_ms + _LATEST_START_MS)
        self._play()

    def _take_census(self) -> None:
        self.exchange.offer(Census(cards=self.all_cards()))

    def _play(self) -> None:
        ends_ms = [self._started_ms + ceil(1000 * end_s) for end_s, _ in self._rounds]
        index = bisect_right(ends_ms, self.controls.now_ms)
        if index < len(ends_ms):
            self._round_ends_ms = ends_ms[index]
            self.aim(self._rounds[index][1])
        else:
            self._round_ends_ms = NEVER
            self.level_setter.aim(0, set())  # whoever is silent: there is nothing left to win back

    def _lead_task_cell(self) -> None:
        registrar = self.registrar()
        cell_map = self.cell_map(self.gather([registrar], Census)[registrar].cards)
        if not (members := cell_map.cell(self.name)):
            raise NotYetError([registrar])
        self.exchange.offer(TaskCell(reports=self.gather(members, TaskReport)))
        shares = self.once("shares", cell_map, lambda: _shares(cell_map, self.name, self.policies))
        heads = {cluster: cell_map.heads(cluster)[0] for cluster, _ in shares}
        if own := {key: share for key, share in shares.items() if heads[key[0]] == self.name}:
            self._lead_task_clusters(cell_map, own)
        solutions, parts = self.gather(sorted(set(heads.values())), Timetables), []
        for column, name in enumerate(members):
            for head in heads_over(name, heads):
                rounds = np.reshape(entry_of(name, solutions[head].rounds, head), (-1, 2))
                parts.append((np.array([column]), Timetable(rounds[:, 0], rounds[:, 1:])))
        edition = max(each.edition for each in solutions.values())
        timetable = Timetable.overlaid(parts, len(members))
        self.exchange.offer(TaskOrders.of(timetable, members, edition))

    def _lead_task_clusters(self, cell_map: CellMap, shares: Shares) -> None:
        names = frozenset.union(*(cluster for cluster, _ in shares))
        cells = self.gather(cell_map.heads(names), TaskCell)
        reports = reports_of(names, cell_map, {head: cell.reports for head, cell in cells.items()})
        self.exchange.offer(
            self.once("solution", (reports, shares), lambda: _solved(reports, shares, self.EPSILON))
        )


def _shares(cell_map: CellMap, head: str, policies: SquarePolicies) -> Shares:
    """Return the clusters that hold a head's cell, over all policies."""
    names, squares = list(cell_map.squares), np.array(list(cell_map.squares.values()))

    def named(chargers: tuple[int, ...]) -> Group:
        return frozenset(names[each] for each in chargers)

    clusters = clusters_of(squares, policies.period, holding=names.index(head))
    return {(named(whole), named(inner)): share for (whole, inner), share in clusters.items()}


def _solved(reports: Mapping[str, TaskReport], shares: Shares, epsilon: float) -> Timetables:
    columns = columns_of(list(reports))
    by_age = sorted(reports.values(), key=lambda report: report.edition)
    terms = {task: each[:2] for report in by_age for task, each in report.requests.items()}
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
    timetable = problem.scaled_clusters(weights, epsilon).timetable()
    return Timetables.of(timetable, list(columns), by_age[-1].edition)
