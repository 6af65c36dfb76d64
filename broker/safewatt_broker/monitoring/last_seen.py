"""When each charger was last heard, kept on disk by the service for those that ask later."""

import json
import time
from contextlib import suppress
from pathlib import Path

from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.files import write_private

_QUIET_MS = 12_000


class LastSeenFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._quiet: set[str] = set()

    def seconds_ago(self) -> dict[str, float]:
        return {name: max(round(time.time() - at_s, 1), 0) for name, at_s in self._read().items()}

    def is_due(self, now_ms: int, heard_ms: dict[str, int]) -> bool:
        """Only when a charger falls silent, since more writes would wear out an SD card."""
        before = self._quiet
        self._quiet = {name for name, at_ms in heard_ms.items() if now_ms - at_ms > _QUIET_MS}
        return bool(self._quiet - before)

    def save(self, now_ms: int, heard_ms: dict[str, int]) -> None:
        seen_s = {name: time.time() - (now_ms - at_ms) / 1000 for name, at_ms in heard_ms.items()}
        with suppress(InputError):
            write_private(self._path, json.dumps(self._read() | seen_s))

    def _read(self) -> dict[str, float]:
        with suppress(OSError, ValueError, TypeError, AttributeError):
            return {name: float(at_s) for name, at_s in json.loads(self._path.read_bytes()).items()}
        return {}
