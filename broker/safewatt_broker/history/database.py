"""The history's file: DIR/broker/history/history.sqlite. Each table is in order of time."""

import json
import sqlite3
import zlib
from pathlib import Path

from safewatt_broker.fleet.folder import FleetFolder
from safewatt_broker.fleet.record import FleetRecord
from safewatt_model.inputs.errors import InputError

HISTORY_VERSION = 1
_APPLICATION_ID = 0x53574831  # "SWH1"

SCHEMA = f"""
BEGIN;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {HISTORY_VERSION};
CREATE TABLE chargers (number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE);
CREATE TABLE levels (at_us INTEGER PRIMARY KEY, charger INTEGER NOT NULL, level INTEGER);
CREATE TABLE events (
    at_us INTEGER PRIMARY KEY, event TEXT NOT NULL, charger INTEGER, details TEXT NOT NULL
);
CREATE TABLE orders (
    at_us INTEGER PRIMARY KEY, command TEXT NOT NULL, given_by TEXT NOT NULL,
    number INTEGER NOT NULL, text TEXT NOT NULL
);
CREATE TABLE verdicts (
    start_us INTEGER PRIMARY KEY, end_us INTEGER NOT NULL, safe INTEGER, peak REAL,
    threshold REAL NOT NULL, cause TEXT NOT NULL
);
CREATE TABLE sites (number INTEGER PRIMARY KEY, record BLOB NOT NULL);
CREATE TABLE snapshots (at_us INTEGER PRIMARY KEY, site INTEGER NOT NULL, chargers BLOB NOT NULL);
COMMIT;
"""


class DamagedError(sqlite3.DatabaseError):
    """The file is SQLite's, and what it holds is not a history."""


def history_path(folder: FleetFolder) -> Path:
    return folder.broker / "history" / "history.sqlite"


def is_blank(connection: sqlite3.Connection, path: Path) -> bool:
    """Raises InputError for a later release's history, which must be left as it is."""
    if not connection.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
        return True
    if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise DamagedError("it is not a history of Safewatt's")
    if (version := connection.execute("PRAGMA user_version").fetchone()[0]) > HISTORY_VERSION:
        raise InputError(path, "", f"is of version {version}, from a later release; upgrade")
    return False


def is_damage(error: sqlite3.Error) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    is_unreadable = code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
    return is_unreadable or isinstance(error, DamagedError)


def packed(document: object) -> bytes:
    return zlib.compress(json.dumps(document, separators=(",", ":")).encode())


def site_document(record: FleetRecord) -> object:
    """Return what a verdict rests on. A history is handed to others, so it holds no secret."""
    members = [
        member.model_copy(
            update={
                "charger": member.charger.model_copy(update={"driver": None}),
                "password": "",
                "storage": "",
                "legacy": None,
                "told": {"emitter": member.told["emitter"]},
            }
        )
        for member in record.members
    ]
    blank = FleetRecord(
        fleet=record.fleet, host="", port=0, uses_tls=False, passwords={}, limit=record.limit
    )
    keys = "site_name", "zones", "tasks", "devices", "measured", "longest_period_s", "is_rehearsal"
    kept = {key: getattr(record, key) for key in keys}
    kept["edition"] = "any" * bool(record.edition)  # new ceilings do not make a new site
    return blank.changed(members=tuple(members), **kept).model_dump(mode="json")
