"""What the service and the commands need of the world. It is real or simulated."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Protocol, TypeVar

from safewatt_agent.ports import Clock, Network
from safewatt_broker.fleet.record import FleetRecord

T = TypeVar("T")
Change = Callable[[FleetRecord], FleetRecord]


class Store(Protocol):
    """Where the record is kept. Its calls raise InputError."""

    def load(self) -> FleetRecord:
        """Return the record: the very same object, for as long as it is unchanged."""

    async def change(self, change: Change, with_folders: bool = False) -> FleetRecord:
        """Change and save the record, with no other change between. Return it as saved."""

    def seconds_since_seen(self) -> dict[str, float]:
        """Return how long ago the service last heard the chargers that have fallen silent."""


class Compute(Protocol):
    def __call__(self, work: Callable[[], T], /) -> Awaitable[T]:
        """Do slow work without holding up the messages."""


@dataclass(frozen=True)
class OperatorPorts:
    store: Store
    connect: Callable[[str, Callable[[str], None]], Network]  # as a user; told of any trouble
    new_clock: Callable[[], Clock]
    new_token: Callable[[], str]
    compute: Compute
    log: Callable[[str], None]
