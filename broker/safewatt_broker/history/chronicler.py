"""Turns what is heard of a fleet into entries, and into windows for the referee. It does no I/O."""

from collections import deque
from collections.abc import Callable

from safewatt_agent import RELEASE
from safewatt_agent.config import FULL
from safewatt_broker.fleet.roster import Roster
from safewatt_broker.history.entries import US_PER_S, Event, Level, Snapshot
from safewatt_broker.history.windows import Window, some
from safewatt_broker.monitoring.comparison import fits
from safewatt_broker.monitoring.listener import LISTENING_MS, LIVE, Contact
from safewatt_broker.monitoring.status import UNKNOWN, ChargerStatus
from safewatt_broker.monitoring.verdict import with_other_hardware
from safewatt_broker.monitoring.watcher import Watcher

_WINDOW_MS = 1000
_MOST_WINDOWS = 200  # that wait for the referee; after those, the open one grows
_SNAPSHOT_EVERY_US = 3600 * US_PER_S
_CLOCK_SLACK_US = 2 * US_PER_S
_NO_BROKER = "the broker did not answer"
_LISTENING = "the history had only just begun to listen"
_CLOCK_JUMPED = "the machine slept, or its clock was set forward"


class Chronicler(Watcher):
    """`now_us` reads the time of day, and never gives the same twice."""

    SHORTEST_ROUND_MS = 20_000  # it never stops asking, and boards have better things to do
    PING_EVERY_MS = 1000

    def __init__(self, roster: Roster, token: str, now_us: Callable[[], int]) -> None:
        super().__init__(roster, token)
        self.entries: list[Level | Event | Snapshot] = []
        self.statuses: dict[str, ChargerStatus] = {}  # of the shown members, by name
        self._now_us = now_us
        self._noted: dict[str, tuple[int | None, str]] = {}  # level and state, by label
        self._strangers: list[str] = []
        self._closed: deque[Window] = deque()
        self._window = Window.opened(roster, now_us(), 0, {})
        self._snapshot_us = self._reviewed_ms = 0
        self._standing = "", False  # the doubt, and the unconfirmed, that a new window opens with
        self._open_afresh(0)

    def begin(self, now_ms: int) -> None:
        """Begin a record that stands by itself, whatever has become of the earlier entries."""
        self._closed.clear()
        self.entries = []
        self._take_snapshot()
        self._window = Window.opened(self.roster, self._snapshot_us, now_ms, self._levels())
        self._weigh(now_ms)
        self.note("start", release=RELEASE)
        self._noted = {}
        for status in self.statuses.values():
            self._note_changes(status)

    def note(self, event: str, charger: str | None = None, **details: object) -> None:
        self.entries.append(Event(self._now_us(), event, charger, details))

    def take_roster(self, now_ms: int, roster: Roster) -> None:
        self._close(now_ms)
        self.follow(roster)
        self.own_halt = roster.record.halt
        self._open_afresh(now_ms)
        self._take_snapshot()

    def finished_windows(self, now_ms: int) -> list[Window]:
        """Return those of which all has been heard: a ping that was sent later has come back."""
        is_live, finished = self.link(now_ms) == LIVE, []
        while self._closed and (not is_live or self._closed[0].end_ms <= self.heard_until_ms):
            finished.append(window := self._closed.popleft())
            if window.end_ms > self.heard_until_ms:
                window.doubt = _NO_BROKER
        return finished

    def connected(self, now_ms: int) -> None:
        """A break may be too short for a ping to show it."""
        for window in (*self._closed, self._window) if self.heard_until_ms else ():
            window.doubt = window.doubt or _NO_BROKER
        super().connected(now_ms)

    def on_level(self, now_ms: int, name: str, level: float) -> None:
        super().on_level(now_ms, name, level)
        if name in self.statuses:
            self._look_at(now_ms, name)

    def on_news(self, now_ms: int, name: str, contact: Contact) -> None:
        super().on_news(now_ms, name, contact)
        if name in self.statuses and not self._is_as_recorded(name):
            self._window.has_unconfirmed = True

    def tick(self, now_ms: int) -> None:
        super().tick(now_ms)
        if now_ms < self._reviewed_ms + _WINDOW_MS:
            return
        self._reviewed_ms = now_ms
        self._weigh(now_ms)
        self._cut(now_ms)
        for name in self.statuses:
            self._look_at(now_ms, name)
        if self._window.start_us >= self._snapshot_us + _SNAPSHOT_EVERY_US:
            self._take_snapshot()

    def _look_at(self, now_ms: int, name: str) -> None:
        status = self.status(now_ms, self.roster.members[name])
        if self._window.should_end_before(name, status.level):
            self._cut(now_ms)
        self._window.take(name, status.level)
        self.statuses[name] = status
        self._note_changes(status)

    def _note_changes(self, status: ChargerStatus) -> None:
        level = None if status.level is None else round(status.level * FULL)
        earlier_level, earlier_state = self._noted.get(status.id, (None, UNKNOWN))
        self._noted[status.id] = level, status.state
        if status.state != earlier_state:
            more = {"difference": status.difference} if status.difference else {}
            self.note("state", status.id, state=status.state, **more)
        if level != earlier_level:
            self.entries.append(Level(self._now_us(), status.id, level))

    def _take_snapshot(self) -> None:
        self._snapshot_us = self._now_us()
        standing = {each.id: self._noted[each.id] for each in self.statuses.values()}
        self.entries.append(Snapshot(self._snapshot_us, self.roster.record, standing))

    # Windows.

    def _levels(self) -> dict[str, float | None]:
        return {name: status.level for name, status in self.statuses.items()}

    def _open_afresh(self, now_ms: int) -> None:
        self.statuses = {m.name: self.status(now_ms, m) for m in self.roster.shown}
        start_us = self._window.end_us or self._window.start_us
        self._window = Window.opened(self.roster, start_us, now_ms, self._levels())
        for status in self.statuses.values():
            self._note_changes(status)
        self._weigh(now_ms)

    def _cut(self, now_ms: int) -> None:
        if len(self._closed) < _MOST_WINDOWS:
            self._close(now_ms)
            closed = self._window
            self._window = Window.opened(self.roster, closed.end_us, now_ms, self._levels())
            self._window.doubt, self._window.has_unconfirmed = self._standing

    def _close(self, now_ms: int) -> None:
        window = self._window
        window.end_us, window.end_ms = self._now_us(), now_ms
        if window.end_us - window.start_us > 1000 * (now_ms - window.start_ms) + _CLOCK_SLACK_US:
            window.doubt = _CLOCK_JUMPED
        self._closed.append(window)

    def _weigh(self, now_ms: int) -> None:
        """Find what stands in the way of a proof, besides the levels."""
        strangers = [self.roster.labels.get(name, name) for name in self.strangers(now_ms)]
        for each in strangers:
            if each not in self._strangers:
                self.note("stranger", each)
        self._strangers = strangers
        has_unconfirmed = not all(map(self._is_as_recorded, self.statuses))
        self._standing = self._doubt(now_ms), has_unconfirmed
        self._window.doubt = self._window.doubt or self._standing[0]
        self._window.has_unconfirmed |= has_unconfirmed

    def _is_as_recorded(self, name: str) -> bool:
        """One that is off passes no limit, whichever it has."""
        return not self.statuses[name].level or fits(self, name)

    def _doubt(self, now_ms: int) -> str:
        beacon = self.service(now_ms)
        if self.link(now_ms) != LIVE:
            return _NO_BROKER if self.heard_until_ms else _LISTENING
        if self.listened_ms(now_ms) < LISTENING_MS and not (beacon and beacon.has_listened):
            return _LISTENING
        if self.cut_bridges(now_ms):
            return "a bridge between the brokers was down"
        if self._strangers:
            return f"{some(self._strangers)} (retired, refused or unknown) may have been on"
        if names := with_other_hardware(self, self._levels()):
            labels = [self.roster.labels[name] for name in names]
            return f"{some(labels)} ran another driver than the record's"
        return ""
