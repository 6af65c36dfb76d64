"""The process that keeps the history and serves the metrics, as `safewatt broker` sees it.

It is a process of its own, so that no proof, disk or damaged file can hold up the witness.
"""

import asyncio
import json
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from safewatt_agent.cpython.logs import log_environment

_RESTART_AFTER_S = 5
_PATIENCE_S = 60  # for a word from it, which on a small computer is slow to start
_ENDING_S = 5


class Monitor:
    """`metrics` is a host and a port."""

    def __init__(self, root: Path, keep_days: int, metrics: tuple[str, int] | None = None) -> None:
        self._arguments = json.dumps([str(root), keep_days, metrics])
        self._trouble = ""
        self._heard_s = time.monotonic()

    @property
    def trouble(self) -> str:
        if time.monotonic() > self._heard_s + _PATIENCE_S and not self._trouble:
            return "the history is not being kept: its process does not answer"
        return self._trouble

    async def run(self, log: Callable[[str], None]) -> None:
        """Run until cancelled, and start it again whenever it ends."""
        while True:
            try:
                cause = f"its process ended with code {await self._run_once()}"
            except OSError as error:
                cause = f"its process cannot start ({error.strerror})"
            self._trouble = f"the history is not being kept: {cause}"
            log(f"error: {self._trouble}; trying again")
            await asyncio.sleep(_RESTART_AFTER_S)

    async def _run_once(self) -> int:
        process = subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-m",
                "safewatt_broker.deployment.monitor_main",
                self._arguments,
            ],
            stdin=subprocess.PIPE,  # it ends when this closes, however we end
            stdout=subprocess.PIPE,
            env=log_environment(),
            start_new_session=True,
        )
        self._heard_s = time.monotonic()
        listening = threading.Thread(target=self._listen, args=(process,), daemon=True)
        listening.start()
        try:
            while listening.is_alive():
                await asyncio.sleep(0.25)
        finally:
            if process.stdin:
                process.stdin.close()
            with suppress(subprocess.TimeoutExpired):
                await asyncio.to_thread(process.wait, _ENDING_S)
            process.kill()
        return process.poll() or 0

    def _listen(self, process: "subprocess.Popen[bytes]") -> None:
        if process.stdout:
            with process.stdout as lines:
                for line in lines:
                    self._trouble, self._heard_s = json.loads(line), time.monotonic()
