"""What a history proves, beside what simulated transmitters did; and how its file is kept."""

import sqlite3
import time
import zlib
from contextlib import closing

import pytest

from histories import START_US, at_us, record
from provisioned import run, site_file
from safewatt.pages.report.histories import of_history
from safewatt_agent import core
from safewatt_agent.config import FULL
from safewatt_agent.protocol.operator_messages import Halt
from safewatt_agent.strategies.heads.strategy import HeadsStrategy
from safewatt_agent.strategies.hosted import HostedStrategy
from safewatt_broker.deployment.signing import Signer
from safewatt_broker.fleet.folder import FleetFolder
from safewatt_broker.fleet.revision import found
from safewatt_broker.history import writing
from safewatt_broker.history.clock import HistoryClock
from safewatt_broker.history.entries import Level, Snapshot, Stretch
from safewatt_broker.history.reading import NOT_RECORDING, Span, reading
from safewatt_broker.history.writing import HistoryWriter, ReplacedError, open_for_writing
from safewatt_model.inputs.errors import InputError
from support import make_site, naive_exposure, square, varied_site

DAY_S = 86_400
RECORD = found(site_file(make_site([(0, 0)])), "fleet", "host", 1, False).record


@pytest.fixture
def path(tmp_path):
    return tmp_path / "history.sqlite"


def gaps_in(path, since_s=4):
    with reading(path, at_us(since_s), None) as span:
        return [
            ((each.start_us - START_US) / 1e6, (each.end_us - START_US) / 1e6, each.cause)
            for each in span.gaps
        ]


@pytest.mark.parametrize(("seed", "kind"), [(0, HeadsStrategy), (1, HostedStrategy)])
def test_trading_power_leaves_no_gap_and_each_peak_bounds_what_was_emitted(path, seed, kind):
    site = varied_site(seed)
    moved = {"id": "d0", "x": site.chargers[1].x, "y": site.chargers[1].y, "z": 1, "weight": 500}
    events = {"at_s": 10, "do": "stop"}, {"at_s": 18, "do": "resume"}
    move = {"at_s": 30, "do": "move_device", "device": moved}
    emitted = record(path, site, 50, *events, move, strategy=kind)
    assert gaps_in(path) == []
    with reading(path, at_us(4), None) as span:
        stretches, levels = span.stretches, [e for e in span.changes() if isinstance(e, Level)]
    assert [e for e in levels if at_us(10.2) < e.at_us < at_us(18)] == []  # during the stop
    power = dict.fromkeys((charger.id for charger in site.chargers), 0.0)
    for change in emitted:
        power[change["charger"]], when_us = change["power"], at_us(change["t"])
        if change["t"] > 5:
            told = [e for e in levels if e.charger == change["charger"]]
            near = [e.level / FULL for e in told if abs(e.at_us - when_us) < 200_000]
            assert pytest.approx(change["power"], abs=1e-5) in near
            bound = max(e.peak for e in stretches if e.start_us - 200_000 < when_us < e.end_us)
            assert all(naive_exposure(site, power, c.x, c.y) <= bound for c in site.chargers)


def test_a_silent_charger_and_a_lost_broker_are_gaps(path):
    crash = {"at_s": 20, "do": "crash", "chargers": ["b"], "for_s": 20}
    record(path, square(), 90, crash, {"at_s": 60, "do": "broker_down", "for_s": 10})
    (missed_s, back_s, silence), (lost_s, found_s, cause) = gaps_in(path)
    assert (20 < missed_s < 30, 40 < back_s < 43, silence[:14]) == (True, True, "b had no known")
    assert (58 <= lost_s <= 60, 70 < found_s < 76) == (True, True)
    assert cause.startswith("the broker did not answer")


def test_a_silent_charger_that_could_not_pass_the_limit_is_no_gap(path):
    record(path, make_site([(0, 0)]), 40, {"at_s": 10, "do": "crash", "chargers": ["a"]})
    assert gaps_in(path) == []


def test_a_stricter_limit_is_a_gap_until_it_is_confirmed_and_never_a_breach(path):
    record(path, square(), 40, {"at_s": 20, "do": "set_limit", "threshold": 10})
    ((start_s, end_s, cause),) = gaps_in(path)
    assert (20 <= start_s < end_s < 23, "confirmed" in cause) == (True, True)
    with reading(path, at_us(4), None) as span:
        assert [record.limit.threshold for _, record in span.records] == [40, 10]
    with reading(path, at_us(24), None) as span:
        assert (span.safe, 9.9 < span.worst.peak <= 10) == (True, True)


def test_guards_that_always_answer_0_leave_a_breach(path, monkeypatch):
    monkeypatch.setattr(core.Guard, "answer", lambda self: 0 if self.is_ready else None)
    monkeypatch.setattr(core.Controls, "request", _greedy(core.Controls.request))
    record(path, make_site([(0, 0), (1, 0)]), 20)
    with reading(path, None, None) as span:
        assert (span.safe, span.worst.peak) == (False, pytest.approx(1.826, abs=0.001))


def _greedy(request):
    return lambda controls, _: request(controls, FULL)


def day(number, level=7):
    start_us = at_us(number * DAY_S)
    return [
        Snapshot(start_us, RECORD, {"a": (level, "running")}),
        Level(start_us + 1, "a", number),
        Stretch(start_us, start_us + DAY_S * 10**6, True, 1.0, 1.5),
    ]


def days_in(path):
    with reading(path, None, None) as span:
        return [each.level for each in span.changes()], span.gaps


def test_old_days_go_and_a_clock_that_leaps_takes_no_more(path):
    with closing(HistoryWriter(path, keep_days=3)) as writer:
        for number in range(6):
            writer.write(day(number))
        assert days_in(path) == ([2, 3, 4, 5], [])
        writer.write(day(9000))
    levels, (gap,) = days_in(path)
    assert (levels, gap.cause) == ([3, 4, 5, 9000], NOT_RECORDING)


def test_past_its_size_it_keeps_only_the_latest_day(path, monkeypatch):
    monkeypatch.setattr(writing, "MOST_BYTES", 1000)
    with closing(HistoryWriter(path)) as writer:
        writer.write([*day(0), *day(1), *day(2)])
    assert days_in(path) == ([2], [])
    assert gaps_in(path, since_s=0) == [(0, 2 * DAY_S, NOT_RECORDING)]


def test_a_span_opens_with_the_levels_that_stood(path):
    with closing(HistoryWriter(path)) as writer:
        writer.write([*day(0), *day(1), Level(at_us(DAY_S + 50), "a", 99)])
    with reading(path, at_us(DAY_S + 10), at_us(DAY_S + 20)) as span:
        assert (span.standing(), list(span.changes())) == ({"a": (1, "running")}, [])


def test_a_day_takes_no_more_work_to_read_from_a_month_than_alone(tmp_path):
    def steps_to_read(days):
        with closing(HistoryWriter(path := tmp_path / f"{len(days)}.sqlite")) as writer:
            for start_us in (at_us(number * DAY_S) for number in days):
                writer.write([Snapshot(start_us, RECORD, {})])
                writer.write(Level(start_us + n, "a", n) for n in range(1, 100))
                writer.write(
                    Stretch(start_us + n, start_us + n + 1, True, 2**n, 1) for n in range(50)
                )
        with closing(sqlite3.connect(path)) as db:
            steps = []
            db.set_progress_handler(lambda: steps.append(1), 1)
            span = Span(db, at_us(17 * DAY_S), at_us(17 * DAY_S) + 50)
            assert len(of_history(span).replay) == 51
        return len(steps)

    assert steps_to_read(range(31)) < 1.05 * steps_to_read([17])


def test_a_batch_that_fails_leaves_nothing_and_can_be_written_again(path):
    with closing(HistoryWriter(path)) as writer:
        with pytest.raises(sqlite3.IntegrityError):
            writer.write([*day(0), *day(0)])
        writer.write(day(0))
    assert days_in(path) == ([0], [])


def test_a_file_that_is_removed_while_in_use_is_noticed(path):
    with closing(HistoryWriter(path)) as writer:
        writer.write(day(0))
        path.unlink()
        with pytest.raises(ReplacedError):
            writer.write(day(1))


@pytest.mark.parametrize("length", [1, 100, 5000, 20_000])
def test_a_history_that_is_cut_short_is_named_and_then_set_aside_whole(path, length):
    with closing(HistoryWriter(path)) as writer:
        writer.write(day(0))
    path.write_bytes(cut := path.read_bytes()[:length])
    with pytest.raises(InputError, match=r"history\.sqlite"):
        days_in(path)
    with closing(open_for_writing(path, 90)) as writer:
        writer.write(day(1))
    assert days_in(path) == ([1], [])
    # SQLite takes a single byte for an empty file.
    assert [each.read_bytes() for each in writing.damaged_copies(path)] == [cut] * (length > 1)


def test_a_later_releases_history_is_left_as_it_is(path):
    HistoryWriter(path).close()
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 2")
    before = path.read_bytes()
    for use in (days_in, lambda path: open_for_writing(path, 90)):
        with pytest.raises(InputError, match="from a later release"):
            use(path)
    assert path.read_bytes() == before


def test_it_holds_no_password_and_no_drivers_address(path, tmp_path):
    site = make_site([(0, 0)])
    charger = site.chargers[0].model_copy(update={"driver": "scpi://127.0.0.1:5025?full_dbm=0"})
    run(folder := FleetFolder(tmp_path / "fleet"), site.model_copy(update={"chargers": (charger,)}))
    with closing(HistoryWriter(path)) as writer:
        writer.write([Snapshot(START_US, folder.load(), {})])
    with closing(sqlite3.connect(path)) as db:
        text = zlib.decompress(db.execute("SELECT record FROM sites").fetchone()[0]).decode()
    secrets = [*folder.load().logins.values(), folder.load().members[0].storage, "127.0.0.1"]
    assert ('"threshold":1.5' in text, [each for each in secrets if each in text]) == (True, [])


def test_its_clock_keeps_order_when_the_machines_is_set_back_and_then_rejoins_it(monkeypatch):
    now_ns, set_back_ns = 10**18, 0
    monkeypatch.setattr(time, "monotonic_ns", lambda: now_ns)
    monkeypatch.setattr(time, "time_ns", lambda: now_ns - set_back_ns)
    clock = HistoryClock()
    readings, set_back_ns = [clock.now_us(), clock.now_us()], 5 * 10**9
    for _ in range(12):
        now_ns += 10**9
        readings.append(clock.now_us())
    assert readings == sorted(set(readings))
    assert readings[-1] == time.time_ns() // 1000


def test_an_update_that_is_renumbered_is_one_order_and_the_same_again_is_another():
    record, signer = RECORD, Signer("x", "update")
    for each in (signer, signer, Signer("x", "update")):
        record = each.signed(record, record.changed(order_number=record.order_number + 1))
    assert [each.number for each in record.orders] == [1, 3]


def test_a_stop_that_the_service_saved_first_is_still_signed_by_whoever_gave_it():
    saved = Signer().signed(RECORD, RECORD.with_halt(Halt(1, True)))
    for signer, by in ((Signer("x", "resume"), ""), (Signer("x", "stop"), "x")):
        assert [(e.command, e.by) for e in signer.signed(saved, saved).orders] == [("stop", by)]
