"""Mosquitto as a child process: one for each of a fleet's brokers that is at this machine."""

import asyncio
import re
import signal
import subprocess
import sys
from contextlib import suppress

from safewatt_broker.fleet.folder import FleetFolder
from safewatt_broker.fleet.record import FleetRecord
from safewatt_broker.mqtt.access import MOSQUITTO_CONFIG, find_mosquitto, write_mosquitto_files
from safewatt_broker.mqtt.listening import listening_socket
from safewatt_model.inputs.errors import InputError

_START_UP_S = 0.5
_FOR_TLS_BRIDGES = (2, 0, 20)  # the oldest that has been seen to outlive broken handshakes


class Mosquitto:
    def __init__(self, folder: FleetFolder) -> None:
        self._folder = folder
        self._processes: dict[int, subprocess.Popen[bytes]] = {}

    @property
    def is_running(self) -> bool:
        return bool(self._processes) and not self._ended()

    async def start(self) -> None:
        """Start those that are not running."""
        program = find_mosquitto()
        if program is None:
            raise InputError("--mosquitto", "", "Mosquitto is not installed")
        record = self._folder.load()
        write_mosquitto_files(self._folder, record)
        for number in self._ended():
            self._processes.pop(number).communicate()
        for number in brokers_here(record) - self._processes.keys():
            here = self._folder.of_broker(number).resolve()
            command = [program, "-c", str(here / MOSQUITTO_CONFIG)]
            self._processes[number] = subprocess.Popen(
                [sys.executable, "-P", "-m", "safewatt_broker.mqtt.supervisor", here, *command],
                stdin=subprocess.PIPE,
                start_new_session=True,
            )
        await asyncio.sleep(_START_UP_S)
        if ended := self._ended():
            config = self._folder.of_broker(ended[0]).resolve() / MOSQUITTO_CONFIG
            raise InputError(config, "", "Mosquitto could not start; it says why above")

    def stop(self) -> None:
        while self._processes:
            self._processes.popitem()[1].communicate()

    def reload(self) -> None:
        """Read the passwords and the rules again, and hang up on whoever no longer has a login."""
        for process in self._processes.values():
            process.send_signal(signal.SIGHUP)

    def _ended(self) -> list[int]:
        return [number for number, each in self._processes.items() if each.poll() is not None]


def bridge_warnings(record: FleetRecord) -> list[str]:
    """Say whether this machine's Mosquitto is too old for the fleet's bridges."""
    program = find_mosquitto()
    if not (program and record.more_brokers and record.uses_tls):
        return []
    found = None
    with suppress(OSError, subprocess.TimeoutExpired):
        usage = subprocess.run([program, "-h"], capture_output=True, timeout=5, check=False)
        found = re.search(rb"version ((\d+)\.(\d+)\.(\d+))", usage.stdout)
    if not found or tuple(map(int, found.groups()[1:])) >= _FOR_TLS_BRIDGES:
        return []
    return [
        f"Mosquitto {found[1].decode()} may hang for good when a bridge's TLS handshake breaks "
        "off, and then no stop reaches its chargers. Install 2.0.20 or later for every broker."
    ]


def brokers_here(record: FleetRecord) -> set[int]:
    """Return the first broker, which is the service's own, and any other at this machine."""
    here = {1}
    for number, broker in enumerate(record.more_brokers, 2):
        with suppress(InputError), listening_socket("--broker", broker.host, 0):
            here.add(number)
    return here
