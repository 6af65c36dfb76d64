"""Any span of a history. What it costs depends on the span, and not on the rest."""

import heapq
import json
import sqlite3
import time
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from pathlib import Path

from safewatt_agent.cpython.process import BusyError, locked
from safewatt_broker.fleet.folder import FleetFolder
from safewatt_broker.fleet.journal import SignedOrder
from safewatt_broker.fleet.record import FleetRecord
from safewatt_broker.fleet.roster import Roster
from safewatt_broker.history.database import history_path, is_blank
from safewatt_broker.history.entries import US_PER_S, Event, Level, Stretch
from safewatt_broker.history.words import time_of
from safewatt_broker.monitoring.status import shown_site
from safewatt_model.inputs.errors import InputError
from safewatt_model.site import Site

NOT_RECORDING = "nothing was recorded"
_LAG_US = 30 * US_PER_S  # within which a recorder that runs has saved its verdict
_FOR_EVER_US = 2**62
_MOST_CAUSES = 3


@dataclass(frozen=True)
class Gap:
    start_us: int
    end_us: int
    causes: list[str]

    @property
    def cause(self) -> str:
        more = "; and more" * (len(self.causes) > _MOST_CAUSES)
        return "; then ".join(self.causes[:_MOST_CAUSES]) + more


@contextmanager
def reading(source: Path, since_us: int | None, until_us: int | None) -> Iterator["Span"]:
    """`source` is a fleet's folder, or a history's own file. Raises InputError."""
    folder = None if source.is_file() else FleetFolder(source)
    path, orders = history_path(folder) if folder else source, tuple[SignedOrder, ...]()
    if folder and not path.exists():
        folder.load()
        raise InputError(source, "", "has no history yet; safewatt broker keeps one")
    with suppress(InputError):  # the latest orders may be in the record alone
        orders = folder.load().orders if folder else ()
    try:
        with closing(_connect(path)) as db:
            db.execute("BEGIN")  # so that all is read as of one moment
            if is_blank(db, path) or not db.execute("SELECT 1 FROM snapshots").fetchone():
                raise InputError(path, "", "holds nothing yet")
            is_recording = folder is not None and _is_locked(path.parent)
            now_us = time.time_ns() // 1000 if folder else None
            yield Span(db, since_us, until_us, orders, now_us, is_recording)
    except (sqlite3.Error, zlib.error, json.JSONDecodeError) as error:
        raise InputError(path, "", f"is damaged, or cannot be read ({error})") from None


def _connect(path: Path) -> sqlite3.Connection:
    """On a disk that cannot be written, SQLite needs our word that the file will not change."""
    uri = path.resolve().as_uri()
    db = sqlite3.connect(f"{uri}?mode=ro", uri=True)
    try:
        db.execute("SELECT count(*) FROM sqlite_master")
    except sqlite3.Error as error:
        db.close()
        if not isinstance(error, sqlite3.OperationalError) or Path(f"{path}-wal").exists():
            raise
        return sqlite3.connect(f"{uri}?immutable=1", uri=True)
    return db


def _is_locked(folder: Path) -> bool:
    try:
        with suppress(OSError), locked(folder):
            pass
    except BusyError:
        return True
    return False


class Span:
    """By default it runs from the first entry until now; for a lone file, until its last verdict.

    While a recorder runs, `until_us` is no later than its last verdict, and events may be.
    """

    def __init__(
        self,
        db: sqlite3.Connection,
        since_us: int | None,
        until_us: int | None,
        recent_orders: tuple[SignedOrder, ...] = (),
        now_us: int | None = None,
        is_recording: bool = False,
    ) -> None:
        self._db, self._recent_orders = db, recent_orders
        self._asked = {"since": since_us or 0, "until": until_us or _FOR_EVER_US}
        self._first_us = db.execute("SELECT min(at_us) FROM snapshots").fetchone()[0]
        last = db.execute("SELECT end_us FROM verdicts ORDER BY start_us DESC LIMIT 1").fetchone()
        latest_us = judged_us = last[0] if last else self._first_us
        if now_us and not (is_recording and now_us < judged_us + _LAG_US):
            latest_us = max(now_us, judged_us)
        self.since_us = self._first_us if since_us is None else since_us
        self.until_us = max(min(self._asked["until"], latest_us), self.since_us)
        self._labels = dict(db.execute("SELECT number, id FROM chargers"))
        row = db.execute(
            "SELECT max(at_us) FROM snapshots WHERE at_us <= ?", (self.since_us,)
        ).fetchone()
        self._base_us = row[0] or self._first_us  # of the snapshot that the span builds on

    @cached_property
    def stretches(self) -> list[Stretch]:
        """They cover the span without a break."""
        rows = self._db.execute(
            "SELECT * FROM verdicts WHERE start_us < :until AND end_us > :since AND start_us >= "
            "coalesce((SELECT max(start_us) FROM verdicts WHERE start_us <= :since), 0) ORDER BY 1",
            {"since": self.since_us, "until": self.until_us},
        )
        stretches, at_us = [], self.since_us
        for start_us, end_us, safe, *rest in rows:
            start_us, end_us = max(start_us, at_us, self._first_us), min(end_us, self.until_us)
            if start_us >= end_us:
                continue
            if start_us > at_us:
                stretches.append(Stretch(at_us, start_us, None, None, 0.0, NOT_RECORDING))
            stretches.append(Stretch(start_us, end_us, None if safe is None else bool(safe), *rest))
            at_us = end_us
        if at_us < self.until_us or not stretches:
            stretches.append(Stretch(at_us, self.until_us, None, None, 0.0, NOT_RECORDING))
        return stretches

    @cached_property
    def gaps(self) -> list[Gap]:
        gaps: list[Gap] = []
        for each in self.stretches:
            if each.safe is None:
                is_same = gaps and gaps[-1].end_us == each.start_us
                gap = gaps.pop() if is_same else Gap(each.start_us, each.end_us, [])
                causes = gap.causes + [each.cause] * (each.cause not in gap.causes)
                gaps.append(Gap(gap.start_us, each.end_us, causes[: _MOST_CAUSES + 1]))
        return gaps

    @property
    def breaches(self) -> list[Stretch]:
        return [each for each in self.stretches if each.safe is False]

    @property
    def safe(self) -> bool | None:
        return False if self.breaches else None if self.gaps else True

    @property
    def worst(self) -> Stretch | None:
        """The one with the highest peak, outside the gaps."""
        bounded = (each for each in self.stretches if each.peak is not None)
        return max(bounded, key=lambda each: each.peak or 0, default=None)

    def standing(self) -> dict[str, tuple[int | None, str]]:
        """Return each charger's level and state, as last reported before the span."""
        if self.since_us < self._first_us:
            return {}
        row = self._db.execute("SELECT chargers FROM snapshots WHERE at_us = ?", (self._base_us,))
        standing = {
            k: (v[0], v[1]) for k, v in json.loads(zlib.decompress(row.fetchone()[0])).items()
        }
        for entry in self._changes({"since": self._base_us, "until": self.since_us}):
            apply(standing, entry)
        return standing

    def entries(self) -> Iterator[Level | Event | Stretch | SignedOrder]:
        """Yield all that happened, in order. Of verdicts, yield each that differs from the last."""
        stretches = self.stretches
        verdicts = (
            new
            for old, new in zip([None, *stretches], stretches, strict=False)
            if not old
            or (old.safe, old.cause, old.threshold) != (new.safe, new.cause, new.threshold)
        )
        return heapq.merge(self.orders, verdicts, self.changes(), key=time_of)

    def changes(self) -> Iterator[Level | Event]:
        return self._changes(self._asked)

    @cached_property
    def orders(self) -> list[SignedOrder]:
        rows = self._db.execute(f"SELECT * FROM orders {_WITHIN}", self._asked)
        orders = {
            at_us: SignedOrder(at_s=at_us / US_PER_S, command=what, by=by, number=number, text=text)
            for at_us, what, by, number, text in rows
        }
        since_us, until_us = self._asked.values()
        orders |= {time_of(o): o for o in self._recent_orders if since_us <= time_of(o) < until_us}
        return sorted(orders.values(), key=time_of)

    def level_times_us(self) -> Iterator[int]:
        bounds = {"since": self.since_us, "until": self.until_us}
        return (row[0] for row in self._db.execute(f"SELECT at_us FROM levels {_WITHIN}", bounds))

    @cached_property
    def records(self) -> list[tuple[int, FleetRecord]]:
        """The record at the start of the span, and at each change. They hold no secrets."""
        rows = self._db.execute(
            "SELECT min(at_us), site FROM snapshots WHERE at_us BETWEEN ? AND ? GROUP BY site "
            "ORDER BY 1",
            (self._base_us, max(self.until_us, self._base_us)),
        )
        return [(max(at_us, self.since_us), self._record(site)) for at_us, site in rows.fetchall()]

    @cached_property
    def sites(self) -> list[tuple[int, Site]]:
        """Those records as sites, less any that changed nothing of the site."""
        sites = ((at_us, shown_site(Roster(record))) for at_us, record in self.records)
        return [next(same) for _, same in groupby(sites, key=lambda each: each[1])]

    @property
    def site(self) -> Site:
        """As it stood at the end."""
        return self.sites[-1][1]

    def _record(self, site: int) -> FleetRecord:
        row = self._db.execute("SELECT record FROM sites WHERE number = ?", (site,)).fetchone()
        try:
            return FleetRecord.model_validate(json.loads(zlib.decompress(row[0])))
        except (ValueError, TypeError):
            raise sqlite3.DatabaseError(f"site {site} cannot be understood") from None

    def _changes(self, bounds: dict[str, int]) -> Iterator[Level | Event]:
        run, label = self._db.execute, self._labels.get
        levels = (
            Level(at_us, label(charger, "?"), level)
            for at_us, charger, level in run(f"SELECT * FROM levels {_WITHIN}", bounds)
        )
        events = (
            Event(at_us, event, label(charger), json.loads(details))
            for at_us, event, charger, details in run(f"SELECT * FROM events {_WITHIN}", bounds)
        )
        return heapq.merge(levels, events, key=lambda entry: entry.at_us)


_WITHIN = "WHERE at_us >= :since AND at_us < :until ORDER BY at_us"


def apply(standing: dict[str, tuple[int | None, str]], entry: Level | Event) -> None:
    """Bring the chargers' levels and states up to an entry."""
    level, state = standing.get(entry.charger or "", (None, "unknown"))
    if isinstance(entry, Level):
        standing[entry.charger] = entry.level, state
    elif entry.event == "state" and entry.charger:
        standing[entry.charger] = level, entry.details["state"]
    elif entry.event == "start":  # which is followed by all that is known
        standing.clear()
