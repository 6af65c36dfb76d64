"""Noticing a second agent with this one's name. Each would answer for the other, so both go off."""

from safewatt_agent.protocol import wire
from safewatt_agent.protocol.guard_messages import Hello
from safewatt_agent.protocol.topics import GOSSIP
from safewatt_agent.timing import NEVER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.protocol.outbox import Outbox

_KINDS = wire.kinds(Hello)
_HELLO_EVERY_MS = 3000
_BACK_OFF_MS = 20000  # since the twin was last heard


class Twins:
    """Only a live twin can name this boot, so a late message from the last one raises no alarm."""

    def __init__(self, boot: int, outbox: "Outbox") -> None:
        self.has_twin = False
        self.due_ms = 0
        self._boot = boot
        self._outbox = outbox
        self._greeted_ms = 0
        self._heard_ms = 0

    def tick(self, now_ms: int) -> None:
        self._outbox.publish(GOSSIP, Hello(self._boot, self._boot))
        self._greeted_ms = now_ms
        self.has_twin = self.has_twin and now_ms < self._heard_ms + _BACK_OFF_MS
        self.due_ms = now_ms + _HELLO_EVERY_MS if self.has_twin else NEVER

    def hear_own_topic(self, now_ms: int, payload: bytes) -> None:
        """Take a message under this charger's name that it does not remember sending."""
        try:
            hello = wire.decode(payload, _KINDS)
        except wire.WireError:
            hello = None
        if isinstance(hello, Hello):
            if hello.boot == self._boot:
                return
            if hello.heard == hello.boot:
                self._outbox.publish(GOSSIP, Hello(self._boot, hello.boot))
            elif hello.heard == self._boot:
                self.has_twin, self._heard_ms = True, now_ms
        has_just_met = isinstance(hello, Hello) and not self.has_twin
        self.due_ms = min(self.due_ms, 0 if has_just_met else self._greeted_ms + _HELLO_EVERY_MS)
