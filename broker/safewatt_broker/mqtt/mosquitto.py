"""Mosquitto as a child process, with a fleet's configuration."""

import asyncio
import signal
import subprocess
import sys

from safewatt_broker.fleet.folder import FleetFolder
from safewatt_broker.mqtt.access import find_mosquitto, write_mosquitto_files
from safewatt_model.inputs.errors import InputError

_START_UP_S = 0.5


class Mosquitto:
    def __init__(self, folder: FleetFolder) -> None:
        self._folder = folder
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def is_running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    async def start(self) -> None:
        program = find_mosquitto()
        if program is None:
            raise InputError("--mosquitto", "", "Mosquitto is not installed")
        config = write_mosquitto_files(self._folder, self._folder.load())
        self.stop()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "safewatt_broker.mqtt.supervisor", program, "-c", config],
            stdin=subprocess.PIPE,
            start_new_session=True,
        )
        await asyncio.sleep(_START_UP_S)
        if not self.is_running:
            raise InputError(config, "", "Mosquitto could not start; it says why above")

    def stop(self) -> None:
        process, self._process = self._process, None
        if process:
            process.communicate()

    def reload(self) -> None:
        """Read the passwords again, and hang up on whoever no longer has one."""
        if self._process:
            self._process.send_signal(signal.SIGHUP)
