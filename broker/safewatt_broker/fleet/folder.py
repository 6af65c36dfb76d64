"""A provisioned fleet's folder, and the record in it: DIR/broker/fleet.json."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from safewatt_agent.cpython.process import BusyError, locked
from safewatt_agent.deployment import Login
from safewatt_agent.protocol import wire
from safewatt_broker.fleet.migration import migrated
from safewatt_broker.fleet.record import OPERATOR_USER, RECORD_VERSION, Broker, FleetRecord
from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.files import read_text, write_private
from safewatt_model.inputs.schema import check_version, read_document, validate

_LOGIN_VERSION = 1
_LOCK_WAIT_S = 30.0


class UnreadableRecordError(InputError):
    """There is a fleet, which may be on, and its record cannot be used."""


class FleetFolder:
    """DIR, as `safewatt provision` wrote it."""

    def __init__(self, root: Path) -> None:
        # DIR/broker is taken for DIR.
        is_the_brokers = any(
            os.path.exists(root / name) for name in ("fleet.json", "operator.json")
        )
        self.root = root.resolve().parent if is_the_brokers else root
        self.broker = root if is_the_brokers else root / "broker"
        self.chargers = self.root / "chargers"
        self.record_path = self.broker / "fleet.json"
        self._login_path = self.broker / "operator.json"
        self._loaded: tuple[object, FleetRecord] | None = None

    def of_broker(self, number: int) -> Path:
        """Return the folder of one broker's settings. Only the first holds the record."""
        return self.broker if number == 1 else self.root / f"broker-{number}"

    def load(self) -> FleetRecord:
        """Return the record as it is on disk: the very same object, while the file is unchanged."""
        try:
            status = self.record_path.stat()
        except (FileNotFoundError, NotADirectoryError):
            if self._login_path.exists():
                cause = "is missing; restore it from a backup"
                raise UnreadableRecordError(self.record_path, "", cause) from None
            raise InputError(
                self.root, "", "holds no fleet; make one with safewatt provision"
            ) from None
        except OSError as error:
            cause = f"cannot be read ({error.strerror})"
            raise UnreadableRecordError(self.record_path, "", cause) from None
        stamp = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        if not self._loaded or self._loaded[0] != stamp:
            try:
                self._loaded = stamp, self._read()
            except InputError as error:
                raise UnreadableRecordError(error.source, error.place, error.cause) from None
        return self._loaded[1]

    def _read(self) -> FleetRecord:
        document = read_document(self.record_path)
        check_version(self.record_path, document, RECORD_VERSION)
        if document.get("version") == 1:
            try:
                document = migrated(document)
            except (LookupError, TypeError, AttributeError, ZeroDivisionError) as error:
                raise InputError(self.record_path, "", f"is damaged ({error!r})") from None
        record = validate(FleetRecord, document, self.record_path)
        for member in record.members:
            try:
                _ = member.config
            except wire.WireError as error:
                raise InputError(self.record_path, f"member {member.name!r}", str(error)) from None
        for member in record.in_service:
            if not 1 <= member.broker <= 1 + len(record.more_brokers):
                cause = f"is at broker {member.broker}, and the fleet has no such broker"
                raise InputError(self.record_path, f"member {member.name!r}", cause)
        return record

    def save(self, record: FleetRecord) -> None:
        write_private(self.record_path, record.model_dump_json(indent=1) + "\n")
        self._loaded = None  # two saves can come within one tick of the disk's clock

    @contextmanager
    def lock(self, wait_s: float = _LOCK_WAIT_S) -> Iterator[None]:
        """Keep other writers out until the block has saved its change."""
        try:
            with locked(self.root, wait_s):
                self._loaded = None
                yield
        except BusyError:
            raise InputError(self.root, "", "is locked by another command") from None
        except OSError as error:
            raise InputError(self.root, "", f"cannot be used ({error.strerror})") from None

    def login(self, record: FleetRecord, username: str) -> Login:
        """Return a charger's at its own broker, and any other at the first."""
        ca_pem = read_text(self.broker / "ca.pem") if record.uses_tls else ""
        password = record.passwords.get(username) or record.logins[username]
        home = record.brokers[next((m.broker for m in record.members if m.name == username), 1)]
        return Login(home.host, home.port, username, password, ca_pem)

    def save_spare_login(self, record: FleetRecord) -> None:
        """Keep what a stop needs in a file of its own, for when the record cannot be read."""
        login = wire.as_dict(self.login(record, OPERATOR_USER))
        fields = {"version": _LOGIN_VERSION, "fleet": record.fleet, "login": login}
        if record.more_brokers:
            fields["more_brokers"] = [each.model_dump() for each in record.more_brokers]
        write_private(self._login_path, json.dumps(fields) + "\n")

    def spare_login(self) -> tuple[str, Login, list[Broker]]:
        """Return the fleet's name, the operator's login, and the brokers after the first."""
        fields = read_document(self._login_path)
        try:
            more = [Broker.model_validate(each) for each in fields.get("more_brokers", ())]
            return wire.name(fields.get("fleet")), wire.from_dict(Login, fields.get("login")), more
        except (wire.WireError, ValueError, TypeError) as error:
            raise InputError(self._login_path, "", f"is damaged ({error})") from None
