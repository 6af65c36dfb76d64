"""Mosquitto as a child process, with a fleet's configuration."""

import asyncio
import os
import shutil
import signal
import subprocess

from safewatt_broker.access import write_mosquitto_files
from safewatt_broker.record import FleetFolder
from safewatt_model.errors import InputError

_START_UP_S = 0.5


class Mosquitto:
    def __init__(self, folder: FleetFolder) -> None:
        self._folder = folder
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def is_running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    async def start(self) -> None:
        # Debian keeps it in a folder that is not on a user's path.
        program = shutil.which(
            "mosquitto", path=f"{os.environ.get('PATH', '')}{os.pathsep}/usr/sbin"
        )
        if program is None:
            raise InputError("--mosquitto", "", "Mosquitto is not installed")
        config = write_mosquitto_files(self._folder, self._folder.load())
        self._process = subprocess.Popen([program, "-c", config], start_new_session=True)
        await asyncio.sleep(_START_UP_S)
        if not self.is_running:
            raise InputError(config, "", "Mosquitto could not start; it says why above")

    def stop(self) -> None:
        if self._process:
            with self._process:
                self._process.terminate()

    def reload(self) -> None:
        """Read the passwords again, and hang up on whoever no longer has one."""
        write_mosquitto_files(self._folder, self._folder.load())
        if self._process:
            self._process.send_signal(signal.SIGHUP)
