"""Adding to a history, and dropping what has grown old. Every call may wait on the disk."""

import json
import os
import sqlite3
import time
from collections.abc import Iterable
from pathlib import Path

from safewatt_broker.fleet.journal import SignedOrder
from safewatt_broker.fleet.record import FleetRecord
from safewatt_broker.history.database import (
    SCHEMA,
    DamagedError,
    is_blank,
    is_damage,
    packed,
    site_document,
)
from safewatt_broker.history.entries import US_PER_S, Event, Level, Snapshot, Stretch

Entry = Level | Event | Snapshot | Stretch | SignedOrder

KEEP_DAYS = 90
MOST_BYTES = 1_000_000_000  # so that a restless fleet cannot fill the disk that the record is on
_US_PER_DAY = 86_400 * US_PER_S
# Verdicts in a row become one, with the highest peak. A young one takes in more.
_SAME_PEAK, _YOUNG_SAME_PEAK, _YOUNG_US = 1.01, 1.25, 60 * US_PER_S


class ReplacedError(sqlite3.OperationalError):
    """Something else has changed the file, as a restored backup does."""


def damaged_copies(path: Path) -> list[Path]:
    return sorted(path.parent.glob("damaged-*.sqlite"))


def open_for_writing(path: Path, keep_days: int) -> "HistoryWriter":
    """A damaged history is set aside, whole, and a new one begun."""
    try:
        return HistoryWriter(path, keep_days)
    except sqlite3.Error as error:
        if not is_damage(error):
            raise
    aside = time.strftime("damaged-%Y%m%dT%H%M%SZ.sqlite", time.gmtime())
    for suffix in ("-wal", "-shm", ""):
        if (part := path.with_name(path.name + suffix)).exists():
            part.rename(path.with_name(aside + suffix))
    return HistoryWriter(path, keep_days)


class HistoryWriter:
    """It may pass from thread to thread, one at a time. Its calls raise sqlite3.Error."""

    def __init__(self, path: Path, keep_days: int = KEEP_DAYS) -> None:
        self._path, self._keep_days = path, keep_days
        self._db = db = sqlite3.connect(path, check_same_thread=False)
        try:
            if is_blank(db, path):
                db.executescript(SCHEMA)
            elif (finding := db.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise DamagedError(finding)
            # Readers never hold up the writer, and what is committed outlasts a power cut.
            db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;")
            self.latest_us = max(
                db.execute(f"SELECT coalesce(max(at_us), 0) FROM {table}").fetchone()[0]
                for table in ("levels", "events", "snapshots")
            )
            last = db.execute("SELECT end_us FROM verdicts ORDER BY start_us DESC").fetchone()
        except BaseException:
            db.close()
            raise
        self.latest_us = max(self.latest_us, last[0] if last else 0)
        self._stamp = self._file_stamp()
        self._forget()

    def close(self) -> None:
        self._db.close()

    def write(self, entries: Iterable[Entry]) -> None:
        """Commit all of them, or none."""
        if self._file_stamp() != self._stamp:
            raise ReplacedError("it was changed or removed while in use")
        try:
            with self._db:
                for entry in entries:
                    self._add(entry)
        except sqlite3.Error:
            self._forget()
            raise
        finally:
            self._stamp = self._file_stamp()

    def _forget(self) -> None:
        """Drop all that is remembered of rows, which may have been rolled back."""
        self._numbers: dict[str, int] = {}
        self._site: tuple[FleetRecord, int] | None = None
        self._stretch: Stretch | None = None
        self._least_peak = 0.0  # of those that have become that one

    def _file_stamp(self) -> object:
        try:
            status = os.stat(self._path)
        except OSError:
            return None
        return status.st_ino, status.st_size, status.st_mtime_ns

    def _add(self, entry: Entry) -> None:
        run = self._db.execute
        match entry:
            case Level(at_us, charger, level):
                run("INSERT INTO levels VALUES (?, ?, ?)", (at_us, self._number(charger), level))
            case Event(at_us, event, label, details):
                row = at_us, event, label and self._number(label), json.dumps(details)
                run("INSERT INTO events VALUES (?, ?, ?, ?)", row)
            case Stretch():
                self._stretch = self._joined(entry)
                run("REPLACE INTO verdicts VALUES (?, ?, ?, ?, ?, ?)", self._stretch)
            case Snapshot(at_us, record, chargers):
                state = at_us, self._site_number(record), packed(chargers)
                run("INSERT INTO snapshots VALUES (?, ?, ?)", state)
                self._prune()
            case SignedOrder(at_s=at_s, command=command, by=by, number=number, text=text):
                order = round(at_s * US_PER_S), command, by, number, text
                run("REPLACE INTO orders VALUES (?, ?, ?, ?, ?)", order)

    def _number(self, charger: str) -> int:
        if charger not in self._numbers:
            self._db.execute("INSERT OR IGNORE INTO chargers (id) VALUES (?)", (charger,))
            rows = self._db.execute("SELECT number FROM chargers WHERE id = ?", (charger,))
            self._numbers[charger] = rows.fetchone()[0]
        return self._numbers[charger]

    def _site_number(self, record: FleetRecord) -> int:
        if not self._site or self._site[0] is not record:
            site = packed(site_document(record))
            last = self._db.execute("SELECT * FROM sites ORDER BY number DESC LIMIT 1").fetchone()
            if not last or last[1] != site:
                last = (last[0] + 1 if last else 1), site
                self._db.execute("INSERT INTO sites VALUES (?, ?)", last)
            self._site = record, last[0]
        return self._site[1]

    def _joined(self, new: Stretch) -> Stretch:
        old, peak = self._stretch, new.peak or 0.0
        least, most = min(self._least_peak, peak), max(old.peak or 0.0 if old else 0.0, peak)
        if old and new == old._replace(start_us=old.end_us, end_us=new.end_us, peak=new.peak):
            is_young = old.end_us - old.start_us < _YOUNG_US
            if most <= least * (_YOUNG_SAME_PEAK if is_young else _SAME_PEAK):
                self._least_peak = least
                return old._replace(end_us=new.end_us, peak=None if new.peak is None else most)
        self._least_peak = peak
        return new

    def _prune(self) -> None:
        """Count only days that have entries, so that a wrong clock cannot empty the history."""
        firsts = f"SELECT min(at_us) FROM snapshots GROUP BY at_us / {_US_PER_DAY} ORDER BY 1"
        starts_us = [row[0] for row in self._db.execute(firsts)]
        for days_left, start_us in zip(range(len(starts_us), 0, -1), starts_us[1:], strict=False):
            if days_left <= self._keep_days + 1 and self._used_bytes() <= MOST_BYTES:
                break
            self._drop_before(start_us)

    def _drop_before(self, at_us: int) -> None:
        run = self._db.execute
        for table in ("levels", "events", "orders", "snapshots"):
            run(f"DELETE FROM {table} WHERE at_us < ?", (at_us,))
        run("DELETE FROM verdicts WHERE start_us < :at AND end_us <= :at", {"at": at_us})
        run("DELETE FROM sites WHERE number < (SELECT min(site) FROM snapshots)")

    def _used_bytes(self) -> int:
        pages, free, size = (
            self._db.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("page_count", "freelist_count", "page_size")
        )
        return int((pages - free) * size)
