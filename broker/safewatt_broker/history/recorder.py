"""Keeps a fleet's history: it listens on one thread, and proves and writes on others."""

import asyncio
import sqlite3
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

from safewatt_agent.cpython.process import BusyError, locked
from safewatt_broker.control.ports import OperatorPorts
from safewatt_broker.fleet.record import OPERATOR_USER
from safewatt_broker.fleet.roster import Roster
from safewatt_broker.history import words
from safewatt_broker.history.chronicler import Chronicler
from safewatt_broker.history.clock import HistoryClock
from safewatt_broker.history.database import is_damage
from safewatt_broker.history.entries import Snapshot, Stretch
from safewatt_broker.history.windows import WindowJudge
from safewatt_broker.history.writing import (
    Entry,
    HistoryWriter,
    ReplacedError,
    damaged_copies,
    open_for_writing,
)
from safewatt_broker.participant import converse
from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.files import make_folder
from safewatt_model.referee.result import Supply

_LOOK_EVERY_S = 0.25
_RETRY_AFTER_S = 2.0
_IDLE_WRITE_MS = 10_000  # a fleet at rest must not wear out an SD card
_SLOW_DISK_MS = 20_000
_STALE_VERDICT_MS = 15_000
_MOST_WAITING = 200_000  # entries, while the disk is full
_CLOCK_SLACK_S = 5
_LOCK_WAIT_S = 10


class Recorder:
    def __init__(self, ports: OperatorPorts, path: Path, keep_days: int) -> None:
        self.clock = ports.new_clock()
        self._ports, self._path, self._keep_days = ports, path, keep_days
        self._time = HistoryClock()
        record = ports.store.load()
        self.chronicler = Chronicler(Roster(record), ports.new_token(), self._time.now_us)
        self._orders = set(record.orders)
        self._writer: HistoryWriter | None = None
        self._waiting: deque[Entry] = deque()
        self._began_us = 0
        self._is_urgent = False  # whether more waits than that the last verdict still holds
        self._busy_since_ms: int | None = None
        self._write_trouble = ""
        self._damaged: list[Path] = []
        self._verdict: Stretch | None = None
        self._verdict_ms = 0
        self._referee = WindowJudge()
        self._lock = ExitStack()

    @property
    def verdict(self) -> Stretch | None:
        """The latest, if it is of a recent time."""
        is_recent = self.clock.now_ms() < self._verdict_ms + _STALE_VERDICT_MS
        return self._verdict if is_recent else None

    @property
    def supply(self) -> Supply | None:
        return self._referee.supply if self.verdict else None

    @property
    def trouble(self) -> str:
        """What is wrong with the history, if anything is."""
        since_ms = self._busy_since_ms
        if since_ms is not None and self.clock.now_ms() > since_ms + _SLOW_DISK_MS:
            return "the history is not being saved: the disk does not answer"
        if self._write_trouble:
            return f"the history is not being saved: {self._write_trouble}"
        if self._damaged:
            return (
                "the history was damaged, and a new one was begun; "
                f"move {self._damaged[-1]} elsewhere once you have seen this"
            )
        if self._time.ahead_s > _CLOCK_SLACK_S:
            return "the machine's clock is behind the history, whose times will be late for a while"
        return ""

    async def run(self) -> None:
        """Run until cancelled."""
        network = self._ports.connect(OPERATOR_USER, lambda _: None)
        async with asyncio.TaskGroup() as group:
            group.create_task(converse(self.chronicler, network, self.clock, self._gather))
            group.create_task(self._judge())
            group.create_task(self._write())

    def finish(self) -> None:
        """Save what is left, once `run` has ended."""
        self.chronicler.note("end")
        self._gather()
        with suppress(sqlite3.Error):
            if self._writer and self._busy_since_ms is None:
                self._writer.write(self._waiting)
                self._writer.close()

    def _gather(self) -> None:
        chronicler = self.chronicler
        with suppress(InputError):  # the service says so, and the last record stands
            record, before = self._ports.store.load(), chronicler.roster
            if record is not before.record and record.is_same_fleet(before.record):
                chronicler.take_roster(self.clock.now_ms(), Roster(record, before=before))
                self._take([each for each in record.orders if each not in self._orders])
                self._orders = set(record.orders)
        entries, chronicler.entries = chronicler.entries, []
        self._take(entries)

    def _take(self, entries: Sequence[Entry]) -> None:
        # All that is known is said again as the history begins.
        for entry in entries if self._began_us or self._write_trouble else ():
            if not isinstance(entry, Snapshot | Stretch):
                words.log(entry)
        self._is_urgent |= bool(entries)
        if self._writer and len(self._waiting) < _MOST_WAITING:
            self._waiting += entries

    async def _judge(self) -> None:
        while True:
            await asyncio.sleep(_LOOK_EVERY_S)
            for window in self.chronicler.finished_windows(self.clock.now_ms()):
                stretch = await self._ports.compute(partial(self._referee.stretch_of, window))
                before, self._verdict, self._verdict_ms = self._verdict, stretch, window.end_ms
                if not before or (before.safe, before.cause) != (stretch.safe, stretch.cause):
                    words.log(stretch)
                if stretch.start_us >= self._began_us:
                    is_urgent = self._is_urgent or not before or before[2:] != stretch[2:]
                    self._take([stretch])
                    self._is_urgent = is_urgent

    async def _write(self) -> None:
        written_ms = 0
        while True:
            now_ms = self.clock.now_ms()
            if self._is_urgent or not self._writer or now_ms >= written_ms + _IDLE_WRITE_MS:
                self._busy_since_ms = written_ms = now_ms
                await self._try_to_write()
                self._busy_since_ms = None
            await asyncio.sleep(_RETRY_AFTER_S if self._write_trouble else 2 * _LOOK_EVERY_S)

    async def _try_to_write(self) -> None:
        compute = self._ports.compute
        try:
            writer = self._writer or await self._open()
            batch, self._is_urgent = list(self._waiting), False
            await compute(partial(writer.write, batch))
            has_lost_some = len(self._waiting) >= _MOST_WAITING
            for _ in batch:
                self._waiting.popleft()
            if has_lost_some:
                self._begin()
            self._damaged = await compute(partial(damaged_copies, self._path))
            self._write_trouble = ""
        except (sqlite3.Error, OSError, InputError) as error:
            self._is_urgent = True
            is_named = isinstance(error, InputError)
            self._write_trouble = str(error) if is_named else f"{self._path}: {error}"
            is_unusable = isinstance(error, ReplacedError | sqlite3.IntegrityError)
            if (
                self._writer
                and isinstance(error, sqlite3.Error)
                and (is_unusable or is_damage(error))
            ):
                closing, self._writer = self._writer, None
                await compute(closing.close)

    async def _open(self) -> HistoryWriter:
        self._writer = writer = await self._ports.compute(self._lock_and_open)
        self._time.skip_to(writer.latest_us)
        self._begin()
        return writer

    def _lock_and_open(self) -> HistoryWriter:
        """The lock also tells a reader that the history goes on."""
        self._lock.close()
        try:
            self._lock.enter_context(locked(make_folder(self._path.parent, True), _LOCK_WAIT_S))
        except BusyError:
            raise InputError(self._path, "", "is being written by another process") from None
        return open_for_writing(self._path, self._keep_days)

    def _begin(self) -> None:
        self._gather()
        self._waiting = deque(self._orders)
        self._began_us = self._time.now_us()
        self.chronicler.begin(self.clock.now_ms())
        self._gather()
