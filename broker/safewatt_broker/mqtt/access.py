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
from safewatt_broker.mqtt.refusals import REFUSALS_TOPIC
from safewatt_model.inputs.files import write_private

# Mosquitto's own count. More would add nothing to passwords of 128 random bits.
_ITERATIONS = 101
_ROLES = {WITNESS_USER: WITNESS, OPERATOR_USER: OPERATOR}


def is_valid_login(logins: dict[str, str], username: str, password: str) -> bool:
    return username in logins and hmac.compare_digest(logins[username].encode(), password.encode())


def own_prefix(fleet: str, username: str) -> str:
    """Return the start of every topic that a user may publish to."""
    return f"{Topics(fleet).root}{_ROLES.get(username, f'{CHARGER}/{username}')}/"


def write_mosquitto_files(folder: FleetFolder, record: FleetRecord) -> Path:
    """Write the passwords and the access rules. Return the configuration that names them."""
    here = folder.broker.resolve()
    passwords = [f"{user}:{_mosquitto_hash(secret)}" for user, secret in record.logins.items()]
    rules = [f"pattern read {Topics(record.fleet).root}#"]
    for user in record.logins:
        rules += [f"user {user}", f"topic write {own_prefix(record.fleet, user)}#"]
    rules += [f"user {OPERATOR_USER}", f"topic read {REFUSALS_TOPIC}"]
    settings = [
        f"listener {record.port} {record.host}",
        *([f"certfile {here}/server.pem", f"keyfile {here}/server-key.pem"] * record.uses_tls),
        "allow_anonymous false",
        *_naming("password_file", here / "passwords"),
        *_naming("acl_file", here / "acl"),
        "set_tcp_nodelay true",
        "# Started by root, it would become a user that cannot read these files.",
        f"user {_owner(here)}",
        "log_type error",
        "# The service learns from these who has been refused a login.",
        "log_type notice",
        "log_dest topic",
        "log_dest stderr",
    ]
    for name, lines in (("passwords", passwords), ("acl", rules), ("mosquitto.conf", settings)):
        write_private(here / name, "\n".join(lines) + "\n")
    return here / "mosquitto.conf"


def find_mosquitto() -> str | None:
    # Debian keeps it in a folder that is not on a user's path.
    return shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}{os.pathsep}/usr/sbin")


def _naming(option: str, path: Path) -> list[str]:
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
