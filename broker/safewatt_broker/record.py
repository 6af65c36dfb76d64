"""The record of a provisioned fleet, DIR/broker/fleet.json: how the operator wants it to stand.

Commands change the record. A running `safewatt broker` follows it, and sees that the fleet does.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pydantic import Field

from safewatt_agent import wire
from safewatt_agent.config import AgentConfig
from safewatt_agent.cpython.process import locked
from safewatt_agent.deployment import Login
from safewatt_agent.messages import Halt, Order, order_of
from safewatt_broker.gate import Gate
from safewatt_broker.wish import Wish, steer
from safewatt_model.errors import InputError, suggestion
from safewatt_model.files import read_text, write_private
from safewatt_model.schema import Entry, check_version, read_document, validate
from safewatt_model.site import Charger, Device, Limit, Model, Site, Zone
from safewatt_model.tasks import devices_with_tasks

RECORD_VERSION = 1
# No charger's name has a dot.
WITNESS_USER, OPERATOR_USER = "safewatt.witness", "safewatt.operator"


class Member(Entry):
    """One identity. A charger that is moved becomes another, with the same id and a new name."""

    name: str
    charger: Charger
    model: Model
    told: dict[str, Any]  # its AgentConfig, less what the fleet as a whole decides
    password: str
    storage: str
    replaces: tuple[str, ...] = ()  # retired as soon as this one is heard from
    is_retired: bool = False

    @property
    def config(self) -> AgentConfig:
        return wire.from_dict(AgentConfig, self.told)


class TaskList(Entry):
    """What the task keeper needs of a site with tasks."""

    devices: tuple[Device, ...]
    zones: tuple[Zone, ...]

    @classmethod
    def of(cls, site: Site) -> "TaskList | None":
        devices = tuple(devices_with_tasks(site))
        return cls(devices=devices, zones=site.zones) if devices else None


class FleetRecord(Entry):
    version: int = RECORD_VERSION
    fleet: str  # the site's first name, as it is on the wire
    site_name: str = ""  # its latest, where that is another
    host: str
    port: int
    uses_tls: bool
    passwords: dict[str, str]  # of the witness and the operator
    limit: Limit
    order_number: int = 0
    halt_number: int = 0
    is_stopped: bool = False
    members: tuple[Member, ...] = ()
    gates: tuple[Gate, ...] = ()
    tasks: TaskList | None = None
    wishes: dict[str, Wish] = Field(default_factory=dict)  # they count only while there are tasks

    @property
    def title(self) -> str:
        """The fleet's name for people. An older record may have it only as a hint and a hash."""
        return self.site_name or ("fleet" if "~" in self.fleet else self.fleet)

    @property
    def retired(self) -> set[str]:
        return {member.name for member in self.members if member.is_retired}

    @property
    def in_service(self) -> list[Member]:
        return [member for member in self.members if not member.is_retired]

    @property
    def by_id(self) -> dict[str, Member]:
        """The latest identity of each charger."""
        return {member.charger.id: member for member in self.members}

    @property
    def logins(self) -> dict[str, str]:
        """The password of each user that may log in."""
        return self.passwords | {member.name: member.password for member in self.in_service}

    @property
    def halt(self) -> Halt:
        return Halt(self.halt_number, self.is_stopped)

    @property
    def orders(self) -> dict[str, Order]:
        return {member.name: order_of(self.config_of(member)) for member in self.in_service}

    def config_of(self, member: Member) -> AgentConfig:
        """Return a member's configuration, but for its neighbours."""
        config = member.config
        config.fleet, config.name = self.fleet, member.name
        config.order_number, config.headroom = self.order_number, self.limit.headroom
        if self.tasks:
            steer(config, self.wishes.get(member.name))
        return config

    def task_site(self) -> Site | None:
        """Return the tasks and the chargers in service, with each member's name as its id."""
        members = self.in_service
        if not (self.tasks and members):
            return None
        chargers = (m.charger.model_copy(update={"id": m.name, "model": m.name}) for m in members)
        return Site.model_construct(
            limit=self.limit,
            models={member.name: member.model for member in members},
            chargers=tuple(chargers),
            devices=self.tasks.devices,
            zones=self.tasks.zones,
        )

    def with_retired(self, names: set[str]) -> "FleetRecord":
        members = (
            m.model_copy(update={"is_retired": m.is_retired or m.name in names})
            for m in self.members
        )
        return self.model_copy(update={"members": tuple(members)})

    def gates_before(self, name: str) -> list[Gate]:
        """Return the gates that keep a member from joining."""
        return [gate for gate in self.gates if not gate.is_open and name not in gate.ahead]

    def with_opened(self, names: set[str]) -> "FleetRecord":
        """A gate that a member was told of stays, since the witness must answer for it."""
        told = {gate.name for member in self.in_service for gate in self.gates_before(member.name)}
        gates = (
            Gate(name=gate.name, order_number=gate.order_number) if gate.name in names else gate
            for gate in self.gates
            if gate.name in told or gate.name not in names
        )
        return self.model_copy(update={"gates": tuple(gates)})

    def names_of(self, source: Path, ids: list[str]) -> set[str]:
        for charger in ids:
            if charger not in self.by_id:
                raise InputError(
                    source, "", f"unknown charger {charger!r}{suggestion(charger, self.by_id)}"
                )
        return {member.name for member in self.members if member.charger.id in ids}


class FleetFolder:
    """DIR, as `safewatt provision` wrote it."""

    def __init__(self, root: Path) -> None:
        is_the_brokers = (root / "fleet.json").exists()  # DIR/broker is taken for DIR
        self.root = root.resolve().parent if is_the_brokers else root
        self.broker = root if is_the_brokers else root / "broker"
        self.chargers = self.root / "chargers"
        self.record_path = self.broker / "fleet.json"

    def load(self) -> FleetRecord:
        if not self.record_path.exists():
            raise InputError(self.root, "", "holds no fleet; make one with safewatt provision")
        document = read_document(self.record_path)
        check_version(self.record_path, document, RECORD_VERSION)
        return validate(FleetRecord, document, self.record_path)

    def save(self, record: FleetRecord) -> None:
        # Earlier releases know neither key, and can read a record that has no need of them.
        unused = {key for key in ("site_name", "gates") if not getattr(record, key)}
        write_private(self.record_path, record.model_dump_json(indent=1, exclude=unused) + "\n")

    @contextmanager
    def changing(self) -> Iterator[FleetRecord]:
        """Give the record, and keep other commands out until the block has saved its change."""
        self.load()
        with locked(self.root, should_wait=True):
            yield self.load()

    def login(self, record: FleetRecord, username: str) -> Login:
        ca_pem = read_text(self.broker / "ca.pem") if record.uses_tls else ""
        return Login(record.host, record.port, username, record.logins[username], ca_pem)


class RecordWatcher:
    """The record as it is on disk. While that cannot be read, the last one stands."""

    def __init__(self, folder: FleetFolder) -> None:
        self._folder = folder
        self._stamp = self._current_stamp()
        self.record = folder.load()

    def has_changed(self) -> bool:
        stamp, before = self._current_stamp(), self.record
        if stamp != self._stamp:
            with suppress(InputError):
                self.record, self._stamp = self._folder.load(), stamp
        return self.record is not before

    def _current_stamp(self) -> tuple[int, int] | None:
        with suppress(OSError):
            status = self._folder.record_path.stat()
            return status.st_ino, status.st_mtime_ns
        return None
