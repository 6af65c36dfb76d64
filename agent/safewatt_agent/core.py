"""The agent's core. Messages and time go in; messages and commands come out.

It does no I/O and reads no clock. It carries the guard's questions and answers, and gives the
strategy its turn.
"""

from safewatt_agent import wire
from safewatt_agent.guard import Guard
from safewatt_agent.guard_messages import Answer, Question
from safewatt_agent.outbox import Outbox
from safewatt_agent.strategy import Controls
from safewatt_agent.timing import NEVER, Retry

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.config import AgentConfig
    from safewatt_agent.guard import Intent
    from safewatt_agent.strategy import Strategy

_BOXES_PER_SLICE = 16


class Agent:
    """One boot of one charger's controller. `boot` must be drawn at random, from 53 bits."""

    def __init__(self, config: "AgentConfig", boot: int, strategy: "type[Strategy]") -> None:
        self.config = config
        self.guard = Guard(config, boot)
        self.outbox = Outbox(config)
        self.dropped_count = 0  # messages that were malformed, oversized, stale or foreign
        self._controls = Controls(self.guard, self.outbox)
        self.strategy = strategy(self._controls)
        self._kinds = {kind.KIND: kind for kind in strategy.MESSAGES + (Question, Answer)}
        self._asked: Intent | None = None
        self._retry = Retry(0, self.outbox.lag)
        self._was_moving = True

    @property
    def due_ms(self) -> int:
        """When `tick` is next wanted. A time that has come means that there is work to do."""
        guard = self.guard
        if not guard.is_ready:
            return NEVER
        if self._was_moving != guard.is_moving:
            return 0
        if guard.intent is None:
            return self.strategy.due_ms
        if guard.intent is not self._asked or not guard.unanswered():
            return 0
        return min(self._retry.due_ms, self.strategy.due_ms)

    @property
    def is_idle(self) -> bool:
        return not self.guard.is_moving and self.strategy.is_idle

    def tick(self, now_ms: int) -> None:
        """Do one short slice of whatever is due."""
        if not self.guard.is_ready:
            return
        self._controls.now_ms = now_ms
        self._pursue_intent(now_ms)
        has_arrived = self._was_moving and not self.guard.is_moving
        if has_arrived or self.strategy.due_ms <= now_ms:
            self.strategy.tick()
        self._was_moving = self.guard.is_moving

    def receive(self, now_ms: int, topic: str, payload: bytes) -> None:
        self._controls.now_ms = now_ms
        sender = self.outbox.topics.sender(topic, self.config.name)
        if sender == self.config.name:
            self.outbox.lag.echoed(payload, now_ms)
            return
        try:
            is_used = sender is not None and self._hear(sender, wire.decode(payload, self._kinds))
        except wire.WireError:
            is_used = False
        if not is_used:
            self.dropped_count += 1
        self._was_moving = self._was_moving or self.guard.is_moving

    def _hear(self, sender: str, message: wire.Message) -> bool:
        is_neighbour = sender in self.config.neighbours
        if isinstance(message, Answer):
            if sender not in self.guard.unanswered():
                return False
            self._retry.answered(self._controls.now_ms)
            return self.guard.hear(sender, message.boot, message.number, message.level)
        if isinstance(message, Question):
            level = self.guard.answer()
            if is_neighbour and level is not None and self.config.name in message.waiting:
                self.outbox.send(sender, Answer(message.boot, message.number, level))
            return is_neighbour
        return self.guard.is_ready and self.strategy.hear(sender, message)

    def _pursue_intent(self, now_ms: int) -> None:
        intent = self.guard.intent
        if intent is None:
            return
        if intent is not self._asked:
            self._asked, self._retry = intent, Retry(now_ms, self.outbox.lag)
        waiting = self.guard.unanswered()
        is_due = self._retry.due_ms <= now_ms
        if not waiting or (is_due and self._retry.is_spent):
            self.guard.decide(_BOXES_PER_SLICE)
        elif is_due:
            self.outbox.ask(Question(self.guard.boot, intent.number, waiting))
            self._retry.sent(now_ms)
