"""What a history holds. Times are in microseconds since 1970, and chargers go by their labels."""

from typing import Any, NamedTuple

from safewatt_broker.fleet.record import FleetRecord

US_PER_S = 1_000_000


class Level(NamedTuple):
    at_us: int
    charger: str
    level: int | None  # as on the wire; None if it is unknown from now on


class Event(NamedTuple):
    """A charger's new state, or something that befell the fleet or the history itself."""

    at_us: int
    event: str
    charger: str | None
    details: dict[str, Any]


class Snapshot(NamedTuple):
    """All that stands at one moment, so that a reader need never go further back."""

    at_us: int
    record: FleetRecord
    chargers: dict[str, tuple[int | None, str]]  # level and state


class Stretch(NamedTuple):
    """A time with one verdict. Where that is None, `cause` says why nothing is proved."""

    start_us: int
    end_us: int
    safe: bool | None
    peak: float | None
    threshold: float
    cause: str = ""
