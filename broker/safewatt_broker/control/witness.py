"""The witness, which answers "0" for chargers that cannot be emitting: rules 7 and 8.

It needs no storage. Having just started, it takes every leased charger to have just renewed.
"""

from collections.abc import Set

from safewatt_agent.protocol import wire
from safewatt_agent.protocol.guard_messages import (
    Absent,
    Grant,
    Introduction,
    Question,
    Renewal,
    Vouch,
    Welcome,
)
from safewatt_agent.protocol.topics import ANYONE, ASK, CHARGER, WITNESS
from safewatt_broker.participant import Participant

# The longest from the guard's leave to refresh until the hardware has the pulse.
REFRESH_DELAY_MS = 1000
# Covers a witness's clock that is 4% fast, with a charger's that is 4% slow.
DRIFT_MARGIN = 1.1
_NOTICE_EVERY_MS = 5000
_KINDS = wire.kinds(Question, Renewal, Introduction)


def silence_ms(lease_ms: int, cutoff_ms: int) -> int | None:
    """Return how long after its last renewal a charger is surely off. Without a lease, never."""
    return round((lease_ms + cutoff_ms + REFRESH_DELAY_MS) * DRIFT_MARGIN) if lease_ms else None


class Witness(Participant):
    """The operator tells it who is gone, who is missed, and who shows signs of life."""

    def __init__(self, fleet: str) -> None:
        super().__init__(fleet)
        self.is_serving = False  # not until the operator knows that there is no other
        self.gone: Set[str] = set()  # off for good
        self.missed: list[str] = []  # those of the gone that some charger may still count
        self.suspects: Set[str] = set()  # names under which a stranger may be on
        self._silence_ms: dict[str, int] = {}
        self._heard_ms: dict[str, int] = {}
        self._noticed_ms: dict[str, int] = {}

    @property
    def filters(self) -> list[str]:
        return [self.topics.charger(ANYONE, channel) for channel in (ASK, WITNESS)]

    def enrol(self, now_ms: int, name: str, silence_ms: int | None) -> None:
        """Be ready to grant a charger's leases. One without a lease is never answered for."""
        if silence_ms is None:
            self._silence_ms.pop(name, None)
        elif self._silence_ms.get(name) != silence_ms:
            self._silence_ms[name], self._heard_ms[name] = silence_ms, now_ms

    def is_absent(self, now_ms: int, name: str) -> bool:
        if name in self.suspects:
            return False
        is_leased = name in self._silence_ms
        return name in self.gone or (
            is_leased and now_ms > self._heard_ms[name] + self._silence_ms[name]
        )

    def lapsed(self, now_ms: int) -> list[str]:
        return [n for n in self._silence_ms if n not in self.gone and self.is_absent(now_ms, n)]

    def hear(self, now_ms: int, topic: str, payload: bytes) -> None:
        role, sender = self.topics.parse(topic)
        sender, message = wire.name(role == CHARGER and sender), wire.decode(payload, _KINDS)
        reply: wire.Message | None = None
        if sender in self.gone:
            return
        if isinstance(message, Renewal) and sender in self._silence_ms:
            self._heard_ms[sender] = now_ms
            reply = Grant(message.boot, message.number)
        elif isinstance(message, Question):
            absent = [name for name in message.waiting if self.is_absent(now_ms, name)]
            reply = Vouch(message.boot, message.number, absent) if absent else None
        elif isinstance(message, Introduction):
            # One that is only absent will come back, and must know its new neighbour when it does.
            gone = [name for name in message.waiting if name in self.gone]
            reply = Welcome(gone) if gone else None
        if reply and self.is_serving:
            self.outbox.append((self.topics.witness_to(sender), reply))

    def tick(self, now_ms: int) -> None:
        for name in (*self.lapsed(now_ms), *self.missed) if self.is_serving else ():
            noticed_ms = self._noticed_ms.get(name, -_NOTICE_EVERY_MS)
            if now_ms >= noticed_ms + _NOTICE_EVERY_MS and self.is_absent(now_ms, name):
                self._noticed_ms[name] = now_ms
                self.outbox.append((self.topics.witness_about(name), Absent()))
