"""The task keeper of a deployed fleet.

Its wishes go into the fleet's record, so that all orders are numbered in one place. Its accounts go
into DIR/broker/tasks.json, so that tasks outlast a restart.
"""

import asyncio
import time
from collections.abc import Callable
from dataclasses import replace

from safewatt_agent.ports import Clock
from safewatt_broker.keeper import Keeper, Planner
from safewatt_broker.ledger import Account
from safewatt_broker.record import FleetFolder
from safewatt_model.errors import InputError
from safewatt_model.field import Field
from safewatt_model.files import write_private
from safewatt_model.schema import Entry, check_version, read_document, validate
from safewatt_model.site import Site

TASKS_FILE = "tasks.json"
TASKS_VERSION = 1
_RETRY_AFTER_S = 5


class _Stored(Entry):
    """Times here are on the wall clock, so that deadlines run on while the broker is down."""

    version: int = TASKS_VERSION
    accounts: dict[str, Account]


class FleetKeeper(Keeper):
    def __init__(
        self, fleet: str, planner: Planner, folder: FleetFolder, log: Callable[[str], None]
    ) -> None:
        super().__init__(fleet, planner)
        self._folder, self._path = folder, folder.broker / TASKS_FILE
        self._log = log
        self._site: Site | None = None

    def recall(self, now_ms: int) -> None:
        """Take up the accounts that an earlier run left."""
        if not self._path.exists():
            return
        try:
            document = read_document(self._path)
            check_version(self._path, document, TASKS_VERSION)
            stored = validate(_Stored, document, self._path)
        except InputError as error:
            self._log(f"error: {error}; every task starts again")
        else:
            self.accounts = _shifted(stored.accounts, now_ms / 1000 - time.time())

    def follow(self, now_ms: int, site: Site | None) -> None:
        if site is None:
            self._path.unlink(missing_ok=True)
        if site is None or site != self._site:
            self._site, field = site, Field(site) if site else None
            self.take(now_ms, field, field.ids if field else [])

    async def run(self, clock: Clock) -> None:
        """Run until cancelled. Plans are made in a thread, since leases cannot wait for one.

        When one fails, the last wishes stand until another try succeeds.
        """
        while True:
            try:
                await self.keep(clock, asyncio.to_thread, lambda: self._record(clock.now_ms()))
            except Exception as error:  # the witness must outlive a full disk or a failed solve
                self._log(f"error: {error}")
                await asyncio.sleep(_RETRY_AFTER_S)

    def _record(self, now_ms: int) -> None:
        with self._folder.changing() as record:
            if record.tasks and record.wishes != self.wishes:
                changes = {"wishes": self.wishes, "order_number": record.order_number + 1}
                self._folder.save(record.model_copy(update=changes))
        stored = _Stored(accounts=_shifted(self.accounts, time.time() - now_ms / 1000))
        write_private(self._path, stored.model_dump_json(indent=1) + "\n")
        met = sum(each.received >= each.wanted for each in self.accounts.values())
        self._log(f"tasks: {met} of {len(self.accounts)} met, {len(self.wishes)} chargers wanted")


def _shifted(accounts: dict[str, Account], by_s: float) -> dict[str, Account]:
    return {task: replace(each, given_s=each.given_s + by_s) for task, each in accounts.items()}
