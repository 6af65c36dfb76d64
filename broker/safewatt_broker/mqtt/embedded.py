"""The embedded broker: amqtt, in a child process.

amqtt routes one message per turn of its event loop, so on a loop shared with many agents it falls
ever further behind.
"""

import asyncio
import subprocess
import sys
from pathlib import Path

from safewatt_agent.deployment import Login
from safewatt_model.inputs.errors import InputError


class EmbeddedBroker:
    """By default it is open to anyone, on a free loopback port. With a fleet's `root`, it has that
    fleet's logins and access rules. Started again after a stop, it is empty and on the same port.
    """

    def __init__(self, host: str = "127.0.0.1", port: int = 0, root: Path | None = None) -> None:
        self._address = Login(host, port)
        self._root = root
        self._process: subprocess.Popen[bytes] | None = None

    async def __aenter__(self) -> Login:
        return await self.start()

    async def __aexit__(self, *_: object) -> None:
        self.stop()

    @property
    def is_running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    async def start(self) -> Login:
        self.stop()
        arguments = [self._address.host, str(self._address.port), str(self._root or "")]
        self._process = process = subprocess.Popen(
            [sys.executable, "-P", "-m", "safewatt_broker.mqtt.amqtt_server", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # amqtt logs a traceback for each client that hangs up
            start_new_session=True,  # Ctrl-C is for the parent, which stops the agents first
        )
        try:
            greeting = await asyncio.to_thread(process.stdout.readline) if process.stdout else b""
            if not greeting.strip().isdigit():
                cause = f"the broker could not start: {greeting.decode().strip()}"
                raise InputError(str(self._address), "", cause)
        except BaseException:
            self.stop()
            raise
        self._address.port = int(greeting)
        return self._address

    def stop(self) -> None:
        process, self._process = self._process, None
        if process:
            with process:
                process.kill()

    def reload(self) -> None:
        """It follows the fleet's record by itself."""
