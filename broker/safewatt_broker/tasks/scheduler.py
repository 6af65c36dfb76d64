"""The task scheduler: it counts what devices have received, and says which levels they need next.

Its goals reach the agents with their terms, and the agents raise only through their guards. So a
scheduler that is wrong, late or gone can cost energy but not safety.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from safewatt_agent.config import FULL
from safewatt_agent.core import RUNNING
from safewatt_agent.protocol.operator_messages import Report, Session
from safewatt_agent.protocol.wire import MAX_COUNT
from safewatt_broker.fleet.task_goal import TaskGoal
from safewatt_broker.tasks.accounts import Account, Accounts, Reading
from safewatt_model.field import Field, Floats
from safewatt_model.site import Site
from safewatt_model.tasks import Tasks

_ENQUIRE_EVERY_MS = 1000
_SILENT_AFTER_S = 8.0
_LONGEST_HOLD_S = 60.0  # agents may fall short of a setting, and a new plan makes up for it
_TIME_TO_MOVE_S = 3.0
_CHARGING_STATES = (RUNNING, "limit")

Advice = tuple[Floats, float]  # a setting, and its seconds: infinite if nothing can be done
Planner = Callable[[Field], Callable[[Tasks], Advice]]


@dataclass(frozen=True)
class _Situation:
    """What a plan assumes. When any of it changes, a new plan is due at once."""

    revision: int
    has_work: bool
    unavailable: frozenset[int] = frozenset()
    # Those beside a silent charger, whom their guards count at full power.
    hemmed_in: frozenset[int] = frozenset()


@dataclass(frozen=True)
class _Work:
    field: Field
    columns: dict[str, int]  # of each charger in the field, by its name
    accounts: Accounts
    plan: Callable[[Tasks], Advice]


@dataclass(frozen=True)
class PlanningJob:
    """A plan that is due. Making it may take long, and may be done in another thread."""

    work: _Work
    tasks: Tasks
    situation: _Situation
    at_s: float

    def __call__(self) -> Advice:
        return self.work.plan(self.tasks)


class TaskScheduler:
    def __init__(self, planner: Planner) -> None:
        self.accounts: dict[str, Account] = {}
        self.readings: dict[str, Reading] = {}
        self.goals: dict[str, TaskGoal] = {}
        self._planner = planner
        self._site: Site | None = None
        self._work: _Work | None = None
        self._revision = 0
        self._reports: dict[str, tuple[float, Report]] = {}
        self._recalled: list[Account] = []  # timed by the wall clock, which may have been set
        self._asking_since_s: float | None = None
        self._enquiry_due_ms = 0
        self._planned_for: _Situation | None = None
        self._plan_due_s = np.inf

    def recall(self, accounts: dict[str, Account], readings: dict[str, Reading]) -> None:
        """Go on from where an earlier run left off."""
        self.accounts, self.readings = accounts, readings
        self._recalled = list(accounts.values())

    def follow(self, now_ms: int, site: Site | None) -> None:
        """Take the site as it now stands, with names as its ids, or None if it has no tasks."""
        if site is not None and site == self._site:
            return
        self._site, self._work = site, None
        self._revision += 1
        if site is not None:
            field = Field(site)
            accounts = Accounts(field, now_ms / 1000, self.accounts)
            columns = {name: column for column, name in enumerate(field.ids)}
            self._work = _Work(field, columns, accounts, self._planner(field))
        self.accounts = self._work.accounts.accounts if self._work else {}
        self.goals = self.goals if self._work else {}

    def is_busy(self, now_ms: int) -> bool:
        """Tell whether any charger is wanted, or may be once it is back."""
        if self._work is None:
            return False
        now = self._situation(self._work, now_ms / 1000)
        return now != self._planned_for or bool(self.goals or (now.has_work and now.unavailable))

    def hear(self, now_ms: int, sender: str, report: Report) -> None:
        if not (self._work and sender in self._work.columns):
            return
        now_s, column = now_ms / 1000, self._work.columns[sender]
        before_s, before = self._reports.get(sender, (now_s, report))
        self._reports[sender] = now_s, report
        if report.session:
            fraction, span_s = self._read(now_s, sender, report.session)
            self._work.accounts.credit(column, fraction, now_s - span_s, now_s)
        elif now_s - before_s < _SILENT_AFTER_S:  # release 0.1 says only what it emits now
            level = min(each.level * (each.state in _CHARGING_STATES) for each in (before, report))
            self._work.accounts.credit(column, level / FULL, before_s, now_s)

    def _read(self, now_s: float, name: str, session: Session) -> tuple[float, float]:
        """Return a charger's mean level since it was last heard, and how long ago that was."""
        last = self.readings.get(name)
        self.readings[name] = Reading(session.boot, session.up_ms, session.lit_ms, now_s)
        if not last or last.boot != session.boot:
            return 0.0, 0.0
        span_ms = (session.up_ms - last.up_ms) & MAX_COUNT
        if last.is_recalled:  # the charger's clock tells how long the service was really away
            for account in self._recalled:
                account.given_s += now_s - span_ms / 1000 - last.at_s
            self._recalled = []
        lit_ms = (session.lit_ms - last.lit_ms) & MAX_COUNT
        return min(lit_ms / max(span_ms, 1), 1.0), span_ms / 1000

    def wants_reports(self, now_ms: int) -> bool:
        """Tell whether it is time to ask every charger again."""
        if now_ms < self._enquiry_due_ms:
            return False
        self._enquiry_due_ms = now_ms + _ENQUIRE_EVERY_MS
        if not (self._work and len(self._work.accounts.outstanding(now_ms / 1000))):
            self._asking_since_s = None
            return False
        if self._asking_since_s is None:
            self._asking_since_s = now_ms / 1000
        return True

    def due_job(self, now_ms: int) -> PlanningJob | None:
        now_s, work = now_ms / 1000, self._work
        if work is None:
            return None
        situation = self._situation(work, now_s)
        if situation == self._planned_for and now_s < self._plan_due_s:
            return None
        tasks = _without(work.accounts.outstanding(now_s), situation.unavailable)
        return PlanningJob(work, tasks, situation, now_s)

    def take_plan(self, job: PlanningJob, advice: Advice) -> None:
        setting, hold_s = advice
        if job.work is self._work:
            self.goals = _goals(job, setting) if hold_s < np.inf else {}
            self._planned_for = job.situation
            self._plan_due_s = job.at_s + min(hold_s, _LONGEST_HOLD_S) if self.goals else np.inf

    def _situation(self, work: "_Work", now_s: float) -> _Situation:
        if not len(work.accounts.outstanding(now_s)):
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


def _without(tasks: Tasks, chargers: Collection[int]) -> Tasks:
    is_kept = ~np.isin(np.arange(tasks.power.shape[1]), list(chargers))
    power = sparse.csr_array(tasks.power @ sparse.diags_array(is_kept.astype(float)))
    power.eliminate_zeros()
    return replace(tasks, power=power)


def _goals(job: PlanningJob, setting: Floats) -> dict[str, TaskGoal]:
    """One that is hemmed in is asked for all it can give, as it might not win back a lowering."""
    tasks, goals = job.tasks, {}
    done_s = np.minimum(tasks.energy / np.maximum(tasks.power @ setting, 1e-300), tasks.deadline_s)
    links, wanted_s = tasks.power.tocoo(), np.zeros(len(setting))
    np.maximum.at(wanted_s, links.col, done_s[links.row])
    gains = tasks.power.sum(axis=0)
    for name, column in job.work.columns.items():
        level = 1.0 if column in job.situation.hemmed_in else float(setting[column])
        for_ms = min(round(1000 * (wanted_s[column] + _TIME_TO_MOVE_S)), MAX_COUNT)
        if gains[column] > 0:
            goals[name] = TaskGoal(level=level, gain=float(gains[column]), for_ms=for_ms)
    return goals
