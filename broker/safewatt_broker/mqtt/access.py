"""Who may log in, and who may publish where: one set of rules, for either broker."""

import base64
import getpass
import hashlib
import hmac
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from safewatt_agent.protocol.topics import CHARGER, OPERATOR, WITNESS, Topics
from safewatt_broker.fleet.folder import FleetFolder
from safewatt_broker.fleet.record import OPERATOR_USER, WITNESS_USER, FleetRecord
from safewatt_broker.mqtt.bridges import (
    BRIDGE_STATES,
    STATE_TOPIC,
    Borders,
    bridge_login,
    bridge_settings,
)
from safewatt_broker.mqtt.refusals import REFUSALS_TOPIC
from safewatt_model.inputs.files import make_folder, write_private

MOSQUITTO_CONFIG = "mosquitto.conf"

# Mosquitto's own count. More would add nothing to passwords of 128 random bits.
_ITERATIONS = 101
_ROLES = {WITNESS_USER: WITNESS, OPERATOR_USER: OPERATOR}


def is_valid_login(logins: dict[str, str], username: str, password: str) -> bool:
    return username in logins and hmac.compare_digest(logins[username].encode(), password.encode())


def own_prefix(fleet: str, username: str) -> str:
    """Return the start of every topic that a user may publish to."""
    return f"{Topics(fleet).root}{_ROLES.get(username, f'{CHARGER}/{username}')}/"


def write_mosquitto_files(folder: FleetFolder, record: FleetRecord) -> None:
    """Write each broker's passwords, access rules and settings."""
    borders = Borders(record)
    for number in record.brokers:
        here = make_folder(folder.of_broker(number), is_private=True).resolve()
        logins = _logins(record, number).items()
        files = {
            "passwords": [f"{user}:{_mosquitto_hash(secret)}" for user, secret in logins],
            "acl": _rules(record, number, borders),
            MOSQUITTO_CONFIG: _settings(record, number, here),
        }
        for name, lines in files.items():
            write_private(here / name, "\n".join(lines) + "\n")


def _logins(record: FleetRecord, number: int) -> dict[str, str]:
    chargers = {m.name: m.password for m in record.in_service if m.broker == number}
    bridges = (bridge_login(record, other, number) for other in record.brokers if other != number)
    return record.passwords | chargers | dict(bridges)


def _rules(record: FleetRecord, number: int, borders: Borders) -> list[str]:
    topics, others = Topics(record.fleet), [each for each in record.brokers if each != number]
    # The service hears each charger at its own broker. A copy off a bridge could be out of date.
    foreign = [name for other in others for name in borders.heard_at(number, other)]
    rules = []
    for user in (*record.passwords, *(m.name for m in record.in_service if m.broker == number)):
        rules += [f"user {user}", f"topic read {topics.root}#"]
        rules += [f"topic write {own_prefix(record.fleet, user)}#"]
        if user in _ROLES:
            rules += [f"topic deny {topics.charger(name, '#')}" for name in foreign]
        if user == OPERATOR_USER:
            rules += [f"topic read {REFUSALS_TOPIC}", f"topic read {BRIDGE_STATES}"]
    for other in others:
        user, _ = bridge_login(record, other, number)
        rules += [f"user {user}", f"topic write {STATE_TOPIC.format(user)}"]
        rules += [f"topic read {topic}" for topic in borders.crossing(other, number)]
    return rules


def _settings(record: FleetRecord, number: int, here: Path) -> list[str]:
    broker = record.brokers[number]
    # Any but the first may be copied to another machine, and is run from its folder.
    at = f"{here}/" if number == 1 else ""
    return [
        f"listener {broker.port} {broker.host}",
        *([f"certfile {at}server.pem", f"keyfile {at}server-key.pem"] * record.uses_tls),
        "allow_anonymous false",
        *_naming("password_file", f"{at}passwords"),
        *_naming("acl_file", f"{at}acl"),
        "set_tcp_nodelay true",
        "# Started by root, it would become a user that cannot read these files.",
        f"user {_owner(here)}",
        "log_type error",
        "# The service learns from these who has been refused a login.",
        "log_type notice",
        "log_dest topic",
        "log_dest stderr",
        *bridge_settings(record, number, f"{at}ca.pem"),
    ]


def find_mosquitto() -> str | None:
    # Debian keeps it in a folder that is not on a user's path.
    return shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}{os.pathsep}/usr/sbin")


def _naming(option: str, path: str) -> list[str]:
    """Mosquitto 2.1 has a plugin in place of each such option, and 3.0 will have only that."""
    if program := find_mosquitto():
        prefix = Path(program).resolve().parent.parent
        for folder in ("lib", "lib64", "lib/*-linux-*"):
            for plugin in prefix.glob(f"{folder}/mosquitto_{option}.so"):
                return [f"global_plugin {plugin}", f"plugin_opt_{option} {path}"]
    return [f"{option} {path}"]


def _owner(folder: Path) -> str:
    """Not whoever runs this, who under `sudo` is root."""
    with suppress(KeyError):  # an owner may have no name
        if sys.platform != "win32":
            return folder.owner()
    return getpass.getuser()


def _mosquitto_hash(password: str) -> str:
    # The salt follows from the password, so that the file changes only for cause.
    salt = hashlib.sha256(password.encode()).digest()[:12]
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ITERATIONS)
    return f"$7${_ITERATIONS}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"
