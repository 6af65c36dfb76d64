"""When each charger was last heard, kept on disk by `safewatt broker` for those that ask later."""

import json
import time
from contextlib import suppress

from safewatt_agent.topics import GOSSIP, REPORT, WITNESS
from safewatt_broker.record import FleetFolder
from safewatt_broker.service import Service
from safewatt_model.errors import InputError
from safewatt_model.files import write_private

_SEEN_FILE = "seen.json"
_QUIET_S = 12


class Presence(Service):
    CHANNELS = (GOSSIP, REPORT, WITNESS)

    def __init__(self, fleet: str, folder: FleetFolder) -> None:
        super().__init__(fleet)
        self._folder = folder
        self._seen_s = last_seen_s(folder)
        self._quiet: set[str] = set()

    def receive(self, now_ms: int, topic: str, payload: bytes) -> None:
        self._seen_s[self.topics.parse(topic)[1]] = time.time()

    def tick(self, now_ms: int) -> None:
        quiet = {name for name, at_s in self._seen_s.items() if time.time() - at_s > _QUIET_S}
        if quiet - self._quiet:  # and not on every message, which would wear out an SD card
            self.save()
        self._quiet = quiet

    def save(self) -> None:
        with suppress(InputError):
            write_private(self._folder.broker / _SEEN_FILE, json.dumps(self._seen_s))


def last_seen_s(folder: FleetFolder) -> dict[str, float]:
    with suppress(OSError, ValueError):
        return dict(json.loads((folder.broker / _SEEN_FILE).read_bytes()))
    return {}
