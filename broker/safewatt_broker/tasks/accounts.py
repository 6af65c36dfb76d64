"""What each task has received so far. Times are seconds on whichever one clock its owner keeps."""

from dataclasses import dataclass, replace

import numpy as np

from safewatt_model.field import Field
from safewatt_model.tasks import Outcome, Tasks


@dataclass
class Account:
    wanted: float
    deadline_s: float  # counted from `given_s`
    given_s: float
    received: float = 0.0

    @property
    def due_s(self) -> float:
        return self.given_s + self.deadline_s


@dataclass(frozen=True)
class Reading:
    """A charger's counters, up to which its energy has been credited."""

    boot: int
    up_ms: int
    lit_ms: int
    at_s: float
    is_recalled: bool = False


class Accounts:
    def __init__(self, field: Field, now_s: float, earlier: dict[str, Account]) -> None:
        """Open a site's tasks. One with the energy and the deadline that it had before goes on."""
        self.tasks = tasks = Tasks.of(field)
        self.accounts: dict[str, Account] = {}
        terms = zip(tasks.energy.tolist(), tasks.deadline_s.tolist(), strict=True)
        for task, (wanted, deadline_s) in zip(tasks.ids, terms, strict=True):
            old = earlier.get(task)
            goes_on = old and (old.wanted, old.deadline_s) == (wanted, deadline_s)
            self.accounts[task] = earlier[task] if goes_on else Account(wanted, deadline_s, now_s)
        self.levels = np.zeros(len(field))  # the latest, which set a harvester's efficiency
        self._served: list[list[tuple[int, Account, float]]] = [[] for _ in field.ids]
        links = tasks.power.tocoo()
        for row, charger, power in zip(links.row, links.col, links.data.tolist(), strict=True):
            self._served[charger].append((row, self.accounts[tasks.ids[row]], power))

    def credit(self, charger: int, fraction: float, start_s: float, end_s: float) -> None:
        """Count what a charger gave, between two times, to the tasks that were open then."""
        self.levels[charger] = fraction
        if self.tasks.harvester:
            planned = np.maximum(self.tasks.power @ self.levels, 1e-300)
            shares = self.tasks.rates(self.levels[None, :])[:, 0] / planned
        for row, account, power in self._served[charger]:
            share = float(shares[row]) if self.tasks.harvester else 1.0
            open_s = min(end_s, account.due_s) - max(start_s, account.given_s)
            account.received += share * fraction * power * max(open_s, 0)

    def outstanding(self, now_s: float) -> Tasks:
        """Return what is left of each task that is still open, and within reach."""
        accounts = self.accounts.values()
        left = replace(
            self.tasks,
            energy=np.array([max(each.wanted - each.received, 0) for each in accounts]),
            deadline_s=np.array([max(each.due_s - now_s, 0) for each in accounts]),
        )
        return left.only(left.attainable > 0)

    def outcomes(self) -> dict[str, Outcome]:
        return self.tasks.outcomes(np.array([each.received for each in self.accounts.values()]))
