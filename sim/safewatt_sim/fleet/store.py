"""The operator's disk in a simulation: a record, its backup, and the chargers' folders."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from safewatt_agent.deployment import Login
from safewatt_agent.guard.memory import COPIES, first_memory
from safewatt_broker.control.ports import Change
from safewatt_broker.fleet.record import FleetRecord
from safewatt_broker.fleet.roster import Roster
from safewatt_model.inputs.errors import InputError
from safewatt_sim.fleet.controller import Card


@dataclass
class SimulatedHardware:
    """What a simulated driver says of itself."""

    endpoint: str | None
    overshoot: float = 1.0
    steps: Sequence[int] = ()
    can_cut_off: bool = True
    overrun_ms: int | None = 0
    run_down_ms: int = 0


class DiskFullError(InputError):
    pass


class MemoryStore:
    """`on_change` is called with each new record."""

    def __init__(self, record: FleetRecord, on_change: Callable[[FleetRecord], None]) -> None:
        self.record = record
        self.full_count = 0  # of the faults that fill it
        self._on_change = on_change
        self._backup = record
        self._folders = Roster(record)  # as they were last written
        self._first_copies: dict[str, tuple[bytes, ...]] = {}  # by the storage's name
        self._write_folders(is_founding=True)

    def load(self) -> FleetRecord:
        return self.record

    async def change(self, change: Change, with_folders: bool = False) -> FleetRecord:
        record = change(self.record)
        if self.full_count:
            raise DiskFullError("fleet.json", "", "cannot be written (no space left on device)")
        if with_folders:
            self._folders = Roster(record, before=self._folders)
            self._write_folders(is_founding=False)
        self._take(record)
        return record

    def seconds_since_seen(self) -> dict[str, float]:
        return {}

    def back_up(self) -> None:
        self._backup = self.record

    def restore(self) -> None:
        self._take(self._backup.changed())

    def card_of(self, name: str) -> Card:
        """Return what a controller gets from the folder of a member."""
        member = self._folders.members[name]
        deployment = self._folders.deployment_of(member, Login("", 1, name, member.password))
        return Card(deployment, self._first_copies[member.storage])

    def has_folder(self, name: str, password: str) -> bool:
        member = self._folders.members.get(name)
        return member is not None and member.is_wanted and member.password == password

    def _take(self, record: FleetRecord) -> None:
        self.record = record
        self._on_change(record)

    def _write_folders(self, is_founding: bool) -> None:
        record = self._folders.record
        for member in record.members:
            if member.storage not in self._first_copies:
                memory = first_memory(
                    self._folders.config_of(member.name), is_founding, record.halt
                )
                self._first_copies[member.storage] = (memory.pack(),) * len(COPIES)
