"""The size of a month's history of a restless fleet, and what a report on one day of it costs.

Every charger changes its level once a minute, and the referee gives a verdict each second.
"""

import random
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from resource import RUSAGE_CHILDREN, getrusage
from tempfile import TemporaryDirectory

from safewatt_agent.config import FULL
from safewatt_broker.fleet.record import FleetRecord
from safewatt_broker.fleet.revision import SiteFile, found
from safewatt_broker.history.entries import US_PER_S, Event, Level, Snapshot, Stretch
from safewatt_broker.history.writing import Entry, HistoryWriter
from safewatt_hardware.drivers import describe
from safewatt_model.site.generate import grid_site

_CHARGERS, _DAYS, _REPORTED_DAY = 200, 31, 17
_START_S = 1_700_006_400  # a midnight


def hour_of(record: FleetRecord, hour: int) -> Iterator[Entry]:
    chance, start_us = random.Random(hour), (_START_S + 3600 * hour) * US_PER_S
    ids, threshold = list(record.by_id), record.limit.threshold
    yield Snapshot(start_us, record, {each: (chance.randrange(FULL), "running") for each in ids})
    for number, state in enumerate(("silent", "admission", "running"), 1):
        yield Event(start_us + number, "state", ids[hour % len(ids)], {"state": state})
    for number in range(60 * len(ids)):
        at_us = start_us + number * 60 * US_PER_S // len(ids)
        yield Level(at_us, ids[number % len(ids)], chance.randrange(FULL))
    for at_us in range(start_us, start_us + 3600 * US_PER_S, US_PER_S):
        yield Stretch(at_us, at_us + US_PER_S, True, threshold * chance.uniform(0.9, 1), threshold)


def write(path: Path, record: FleetRecord, days: range) -> None:
    with closing(HistoryWriter(path)) as writer:
        for hour in range(24 * days.start, 24 * days.stop):
            writer.write(hour_of(record, hour))


def report_cost(path: Path) -> float:
    """Return the CPU time of the whole command."""
    times = (datetime.fromtimestamp(_START_S + 86_400 * (_REPORTED_DAY + n), UTC) for n in (0, 1))
    span = ["--since", next(times).isoformat(), "--until", next(times).isoformat()]
    command = [sys.executable, "-m", "safewatt", "history", path, *span, "--report", f"{path}.html"]
    before = getrusage(RUSAGE_CHILDREN)
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    return sum(getrusage(RUSAGE_CHILDREN)[:2]) - sum(before[:2])


def main() -> None:
    file = SiteFile(grid_site(_CHARGERS), Path("site"), describe)
    record = found(file, "fleet", "127.0.0.1", 1883, uses_tls=False).record
    with TemporaryDirectory() as scratch:
        month, day = Path(scratch, "month.sqlite"), Path(scratch, "day.sqlite")
        write(month, record, range(_DAYS))
        write(day, record, range(_REPORTED_DAY, _REPORTED_DAY + 1))
        levels = _CHARGERS * 1440 * _DAYS
        print(f"{_DAYS} days, {levels:,} levels: {month.stat().st_size / 1e6:.0f} MB")
        print(f"Written in {time.process_time():.0f} s of CPU")
        of_month, of_day = (min(report_cost(path) for _ in range(2)) for path in (month, day))
        print(f"A day's report: {of_month:.2f} s of CPU from the month, {of_day:.2f} s alone")
        print(f"Its page: {Path(f'{month}.html').stat().st_size / 1e6:.2f} MB")


if __name__ == "__main__":
    main()
