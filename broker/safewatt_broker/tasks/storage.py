"""DIR/broker/tasks.json: the accounts of tasks, so that they outlast a restart."""

import time
from dataclasses import replace
from pathlib import Path

from safewatt_broker.tasks.accounts import Account, Reading
from safewatt_broker.tasks.scheduler import TaskScheduler
from safewatt_model.inputs.files import write_private
from safewatt_model.inputs.schema import Entry, check_version, read_document, validate

TASKS_VERSION = 2


class StoredTasks(Entry):
    """Times here are on the wall clock, so that deadlines run on while the service is down."""

    version: int = TASKS_VERSION
    accounts: dict[str, Account]
    readings: dict[str, Reading] = {}  # noqa: RUF012 (pydantic copies it)
    saved_s: float = 0.0

    @classmethod
    def of(cls, scheduler: TaskScheduler, now_ms: int, wall_s: float) -> "StoredTasks":
        now = cls(accounts=scheduler.accounts, readings=scheduler.readings, saved_s=now_ms / 1000)
        return now._shifted(wall_s - now.saved_s)

    def recall(self, scheduler: TaskScheduler, now_ms: int, wall_s: float) -> None:
        """A wall clock that has been set back counts as having stood still."""
        given_s = (account.given_s for account in self.accounts.values())
        now = self._shifted(now_ms / 1000 - max(wall_s, self.saved_s, *given_s))
        readings = {name: replace(each, is_recalled=True) for name, each in now.readings.items()}
        scheduler.recall(now.accounts, readings)

    def _shifted(self, by_s: float) -> "StoredTasks":
        return StoredTasks(
            accounts={k: replace(v, given_s=v.given_s + by_s) for k, v in self.accounts.items()},
            readings={k: replace(v, at_s=v.at_s + by_s) for k, v in self.readings.items()},
            saved_s=self.saved_s + by_s,
        )


def recall_accounts(path: Path, scheduler: TaskScheduler, now_ms: int) -> None:
    """Raises InputError."""
    if path.exists():
        document = read_document(path)
        check_version(path, document, TASKS_VERSION)
        validate(StoredTasks, document, path).recall(scheduler, now_ms, time.time())


def save_accounts(path: Path, scheduler: TaskScheduler, now_ms: int) -> None:
    if scheduler.accounts:
        stored = StoredTasks.of(scheduler, now_ms, time.time())
        write_private(path, stored.model_dump_json(indent=1) + "\n")
    else:
        path.unlink(missing_ok=True)
