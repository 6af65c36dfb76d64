"""A charger's standing in the fleet: its neighbours (rule 9), its limit (rule 10), and a stop.

All of it is stored before it is acted on or acknowledged. Only a stop is obeyed at once.
"""

from safewatt_agent.memory import COPIES, recall
from safewatt_agent.messages import Halt, Introduction, Order, Welcome, order_of
from safewatt_agent.timing import NEVER
from safewatt_agent.topics import WITNESS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from safewatt_agent.guard import Guard
    from safewatt_agent.memory import Memory
    from safewatt_agent.outbox import Outbox

_INTRODUCE_EVERY_MS = 500
_MOST_INTRODUCTION_WAIT_MS = 5000
_MAX_NEWCOMERS = 200


class Standing:
    def __init__(self, guard: "Guard", outbox: "Outbox", copies: "Sequence[bytes]") -> None:
        self._guard = guard
        self._outbox = outbox
        config = guard.config
        # `_wanted` is ahead of `stored` while a write is due. Every boot writes both copies again,
        # since one may be behind or cut short.
        self._wanted, self._best_copy = recall(config.name, copies)
        self._writing: Memory | None = None
        self.stored: Memory | None = None
        self.can_store = self._wanted is not None
        self.strangers: list[str] = []  # neighbours that have yet to welcome it
        self._due_ms = NEVER
        self._introduction_count = 0
        if self._wanted:
            self.hear_order(order_of(config))
            if not self._wanted.has_joined:
                self.strangers, self._due_ms = sorted(config.neighbours), 0

    @property
    def due_ms(self) -> int:
        # The witness takes an introduction as proof that a moved charger's old self is off.
        return self._due_ms if self._guard.is_ready else NEVER

    @property
    def is_stopped(self) -> bool:
        return any(memory and memory.halt.is_stopped for memory in (self._wanted, self.stored))

    @property
    def is_clear(self) -> bool:
        """Whether nothing here forbids the transmitter to be on."""
        has_joined = self.stored is not None and self.stored.has_joined
        return has_joined and self.can_store and not self.is_stopped

    @property
    def has_unstored(self) -> bool:
        wanted, stored = self._wanted, self.stored
        return wanted is not None and (stored is None or stored.sequence != wanted.sequence)

    def tick(self, now_ms: int) -> None:
        """Introduce this charger to those that have not welcomed it."""
        if not self.strangers:
            self._due_ms = NEVER
            if self._wanted:
                self._wanted.has_joined = True
                self._wanted.sequence += 1
            return
        emitter = self._guard.config.emitter
        for name in self.strangers:
            self._outbox.send(name, Introduction(emitter, []))
        self._outbox.publish(WITNESS, Introduction(emitter, self.strangers))
        self._introduction_count += 1
        wait_ms = _INTRODUCE_EVERY_MS * self._introduction_count
        self._due_ms = now_ms + min(wait_ms, _MOST_INTRODUCTION_WAIT_MS)

    def hear_welcome(self, names: "list[str]") -> bool:
        strangers = [name for name in self.strangers if name not in names]
        if strangers == self.strangers:
            return False
        self.strangers = strangers
        if not strangers:
            self._due_ms = 0
        return True

    def hear_introduction(self, name: str, introduction: Introduction) -> bool:
        wanted = self._wanted
        if self.stored and name in self.stored.newcomers:
            self._outbox.send(name, Welcome([]))
        elif wanted and name not in wanted.newcomers and len(wanted.newcomers) < _MAX_NEWCOMERS:
            wanted.newcomers[name] = introduction.emitter
            wanted.sequence += 1
        else:
            return False
        return True

    def hear_order(self, order: Order) -> None:
        if self._wanted and order.number > self._wanted.order.number:
            self._wanted.order = order
            self._wanted.sequence += 1

    def hear_halt(self, halt: Halt) -> None:
        if self._wanted and halt.outranks(self._wanted.halt):
            self._wanted.halt = halt
            self._wanted.sequence += 1

    def begin_write(self) -> "list[tuple[int, bytes]]":
        """Return the copies to write, in an order that always leaves a whole one."""
        self._writing = self._wanted and self._wanted.copy()
        data = self._writing.pack() if self._writing else b""
        return [(copy, data) for copy in sorted(COPIES, key=lambda copy: copy == self._best_copy)]

    def write_failed(self, copy: int) -> None:
        self.can_store, self._best_copy = False, 1 - copy

    def write_ended(self) -> None:
        """Act on what every copy now holds."""
        before, stored, config = self.stored, self._writing, self._guard.config
        if stored is None:
            return
        self.stored, self.can_store = stored, True
        config.order_number, config.gain = stored.order.number, stored.order.gain
        config.demands = stored.order.demands
        if stored.order.headroom != config.headroom:
            self._guard.set_limit(stored.order.headroom)
        for name, emitter in stored.newcomers.items():
            if name not in config.neighbours:
                config.neighbours[name] = emitter
                self._outbox.hear_questions(name)
            if before and name not in before.newcomers:
                self._outbox.send(name, Welcome([]))
