"""The task keeper: it counts what devices have received, and says which levels they need next.

Its wishes reach the agents as ordinary orders, and the agents raise only through their guards. So
a keeper that is wrong, late or gone can cost energy but not safety. It reads no clock but its own.
"""

import asyncio
from collections.abc import Awaitable, Callable, Collection
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from safewatt_agent import wire
from safewatt_agent.config import FULL
from safewatt_agent.core import RUNNING
from safewatt_agent.messages import Enquiry, Report
from safewatt_agent.ports import Clock
from safewatt_agent.topics import REPORT
from safewatt_broker.ledger import Account, Ledger
from safewatt_broker.service import Service
from safewatt_broker.wish import Wish
from safewatt_model.field import Field, Floats
from safewatt_model.tasks import Tasks

_LOOK_EVERY_MS = 250
_ENQUIRE_EVERY_MS = 1000
_SILENT_AFTER_S = 8.0
_LONGEST_HOLD_S = 60.0  # agents may fall short of a setting, and a new plan makes up for it
_CHARGING_STATES = (RUNNING, "limit")

Advice = tuple[Floats, float]  # a setting, and its seconds: infinite if nothing can be done
Planner = Callable[[Field], Callable[[Tasks], Advice]]
Compute = Callable[[Callable[[], Advice]], Awaitable[Advice]]


@dataclass(frozen=True)
class _Situation:
    """What a plan assumes. When any of it changes, a new plan is due at once."""

    revision: int
    has_work: bool
    unavailable: frozenset[int] = frozenset()
    # Those beside a silent charger, whom their guards count at full power.
    hemmed_in: frozenset[int] = frozenset()


class Keeper(Service):
    CHANNELS = (REPORT,)
    KINDS = (Report,)

    def __init__(self, fleet: str, planner: Planner) -> None:
        super().__init__(fleet)
        self.accounts: dict[str, Account] = {}
        self.wishes: dict[str, Wish] = {}
        self._planner = planner
        self._work: _Work | None = None
        self._revision = 0
        self._reports: dict[str, tuple[float, Report]] = {}
        self._asking_since_s: float | None = None
        self._enquiry_due_ms = 0
        self._planned_for: _Situation | None = None
        self._plan_due_s = np.inf

    def take(self, now_ms: int, field: Field | None, names: list[str]) -> None:
        """Follow a site as it now stands, whose chargers have these names. None has no tasks."""
        self._revision += 1
        self._work = None
        if field is not None:
            ledger = Ledger(field, now_ms / 1000, self.accounts)
            columns = {name: column for column, name in enumerate(names)}
            self._work = _Work(field, columns, ledger, self._planner(field))
        self.accounts = self._work.ledger.accounts if self._work else {}

    def is_busy(self, now_ms: int) -> bool:
        """Tell whether any charger is wanted, or may be once it is back."""
        if self._work is None:
            return False
        now = self._situation(self._work, now_ms / 1000)
        return now != self._planned_for or bool(self.wishes or (now.has_work and now.unavailable))

    def hear(self, now_ms: int, sender: str, message: wire.Message) -> None:
        """Credit the lower of a charger's last two levels, and nothing for a silence."""
        if not (self._work and sender in self._work.columns and isinstance(message, Report)):
            return
        now_s = now_ms / 1000
        before_s, before = self._reports.get(sender, (now_s, message))
        self._reports[sender] = now_s, message
        if now_s - before_s < _SILENT_AFTER_S:
            level = min(each.level * (each.state in _CHARGING_STATES) for each in (before, message))
            self._work.ledger.credit(self._work.columns[sender], level / FULL, before_s, now_s)

    def tick(self, now_ms: int) -> None:
        if now_ms < self._enquiry_due_ms:
            return
        self._enquiry_due_ms = now_ms + _ENQUIRE_EVERY_MS
        if not (self._work and len(self._work.ledger.outstanding(now_ms / 1000))):
            self._asking_since_s = None
            return
        if self._asking_since_s is None:
            self._asking_since_s = now_ms / 1000
        self.outbox.append((self.topics.operator_to_all(), Enquiry()))

    async def keep(self, clock: Clock, compute: Compute, on_wishes: Callable[[], None]) -> None:
        """Plan whenever that is due, until cancelled. `compute` may use another thread."""
        while True:
            await clock.wait(asyncio.Event(), _LOOK_EVERY_MS)
            now_s, work = clock.now_ms() / 1000, self._work
            if work is None:
                self.wishes = {}
                continue
            situation = self._situation(work, now_s)
            if situation == self._planned_for and now_s < self._plan_due_s:
                continue
            tasks = _without(work.ledger.outstanding(now_s), situation.unavailable)
            setting, hold_s = await compute(partial(work.plan, tasks))
            if work is self._work:
                can_help = hold_s < np.inf
                self.wishes = _wishes(work, tasks, setting, situation.hemmed_in) if can_help else {}
                on_wishes()
                self._planned_for = situation
                self._plan_due_s = now_s + min(hold_s, _LONGEST_HOLD_S) if self.wishes else np.inf

    def _situation(self, work: "_Work", now_s: float) -> _Situation:
        if not len(work.ledger.outstanding(now_s)):
            return _Situation(self._revision, has_work=False)
        # Nobody is silent who has not been asked for long enough.
        asked_s = now_s if self._asking_since_s is None else self._asking_since_s
        silent, reports = set(), {}
        for name, column in work.columns.items():
            heard_s, report = self._reports.get(name, (asked_s, None))
            if now_s - max(heard_s, asked_s) >= _SILENT_AFTER_S:
                silent.add(column)
            elif report:
                reports[column] = report
        off = {column for column, each in reports.items() if each.state not in _CHARGING_STATES}
        hemmed_in = set()
        for column, report in reports.items():
            awaited = {work.columns.get(name) for name in report.waiting}
            if silent.intersection(work.field.neighbours[column], awaited):
                hemmed_in.add(column)
        return _Situation(self._revision, True, frozenset(silent | off), frozenset(hemmed_in))


@dataclass(frozen=True)
class _Work:
    field: Field
    columns: dict[str, int]  # of each charger in the field, by its name
    ledger: Ledger
    plan: Callable[[Tasks], Advice]


def _without(tasks: Tasks, chargers: Collection[int]) -> Tasks:
    is_kept = ~np.isin(np.arange(tasks.power.shape[1]), list(chargers))
    power = sparse.csr_array(tasks.power @ sparse.diags_array(is_kept.astype(float)))
    power.eliminate_zeros()
    return replace(tasks, power=power)


def _wishes(
    work: _Work, tasks: Tasks, setting: Floats, hemmed_in: Collection[int]
) -> dict[str, Wish]:
    """One that is hemmed in is asked for all it can give, as it might not win back a lowering."""
    gains, wishes = tasks.power.sum(axis=0), {}
    for name, column in work.columns.items():
        level = 1.0 if column in hemmed_in else float(setting[column])
        if gains[column] > 0:
            wishes[name] = Wish(level=level, gain=float(gains[column]))
    return wishes
