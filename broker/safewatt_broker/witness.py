"""The witness, which answers "0" for chargers that cannot be emitting: rules 7 and 8.

It needs no storage. Having just started, it takes every leased charger to have just renewed.
"""

from collections.abc import Iterable

from safewatt_agent import wire
from safewatt_agent.messages import Absent, Grant, Introduction, Question, Renewal, Vouch, Welcome
from safewatt_agent.topics import ASK, WITNESS
from safewatt_broker.service import Service

# The longest from the guard's leave to refresh until the hardware has the pulse.
REFRESH_DELAY_MS = 1000
# Covers a witness's clock that is 4% fast, with a charger's that is 4% slow.
DRIFT_MARGIN = 1.1
_NOTICE_EVERY_MS = 5000


def silence_ms(lease_ms: int, cutoff_ms: int) -> int | None:
    """Return how long after its last renewal a charger is surely off. Without a lease, never."""
    return round((lease_ms + cutoff_ms + REFRESH_DELAY_MS) * DRIFT_MARGIN) if lease_ms else None


class Witness(Service):
    CHANNELS = (ASK, WITNESS)
    KINDS = (Question, Renewal, Introduction)

    def __init__(self, fleet: str) -> None:
        super().__init__(fleet)
        self.successions: dict[str, tuple[str, ...]] = {}  # a moved charger, and its old names
        self._silence_ms: dict[str, int] = {}
        self._heard_ms: dict[str, int] = {}
        self.retired: dict[str, None] = {}
        self._noticed_ms: dict[str, int] = {}

    def enrol(self, now_ms: int, name: str, silence_ms: int | None) -> None:
        """Be ready to grant a charger's leases. One without a lease is never answered for."""
        if silence_ms is not None and name not in self._silence_ms:
            self._silence_ms[name], self._heard_ms[name] = silence_ms, now_ms

    def retire(self, names: Iterable[str]) -> None:
        """Take the operator's word that these are unplugged for good."""
        self.retired |= dict.fromkeys(names)

    def is_absent(self, now_ms: int, name: str) -> bool:
        if name in self.retired:
            return True
        return name in self._silence_ms and now_ms > self._heard_ms[name] + self._silence_ms[name]

    def hear(self, now_ms: int, sender: str, message: wire.Message) -> None:
        reply: wire.Message | None = None
        if sender in self.retired:
            return
        if isinstance(message, Renewal) and sender in self._silence_ms:
            self._heard_ms[sender] = now_ms
            reply = Grant(message.boot, message.number)
        elif isinstance(message, Question):
            absent = [name for name in message.waiting if self.is_absent(now_ms, name)]
            reply = Vouch(message.boot, message.number, absent) if absent else None
        elif isinstance(message, Introduction):
            self.retire(self.successions.get(sender, ()))
            # One that is only absent will come back, and must know its new neighbour when it does.
            retired = [name for name in message.waiting if name in self.retired]
            reply = Welcome(retired) if retired else None
        if reply:
            self.outbox.append((self.topics.witness_to(sender), reply))

    def tick(self, now_ms: int) -> None:
        for name in self._silence_ms | self.retired:
            noticed_ms = self._noticed_ms.get(name, -_NOTICE_EVERY_MS)
            if now_ms >= noticed_ms + _NOTICE_EVERY_MS and self.is_absent(now_ms, name):
                self._noticed_ms[name] = now_ms
                self.outbox.append((self.topics.witness_about(name), Absent()))
