"""A charger's standing: its neighbours (rule 9), limits (rule 10), admission (rule 11), and a stop.

All that the guard counts is stored before it is used or acknowledged. Only what switches the
transmitter off is obeyed at once. Admission and what devices want last for one boot, so they cost
no write.
"""

from safewatt_agent.guard.memory import COPIES, recall
from safewatt_agent.protocol.digest import digest_of, is_same
from safewatt_agent.protocol.guard_messages import Introduction, Welcome
from safewatt_agent.protocol.operator_messages import order_of
from safewatt_agent.protocol.topics import WITNESS
from safewatt_agent.timing import NEVER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence

    from safewatt_agent.config import Demand
    from safewatt_agent.guard.memory import Memory
    from safewatt_agent.guard.rules import Guard
    from safewatt_agent.protocol.operator_messages import Halt, Order, Terms
    from safewatt_agent.protocol.outbox import Outbox

_INTRODUCE_EVERY_MS = 500
_MOST_INTRODUCTION_WAIT_MS = 5000
_MAX_NEIGHBOURS = 600


class StandingOrders:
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
        self.digest = ""
        self.goal = ""
        self.step = 0  # of the last change that has been carried out
        self.is_admitted = False
        self.unwelcomed_by: list[str] = []
        self._introduced: list[str] = []  # to be welcomed once they are stored
        self._needs_admission = config.needs_admission
        self._was_admitted = False
        self._taken_step = 0
        self._terms: Terms | None = None  # taken, and waiting for a write
        self._goal_ends_ms = self._introduce_ms = NEVER
        self._introduction_count = 0
        if self._wanted:
            self._take_up(self._wanted)

    def _take_up(self, memory: "Memory") -> None:
        config = self._guard.config
        if memory.zones is not None:
            self._needs_admission = True
            for name, emitter in config.neighbours.items():  # a board has room for one of each
                if memory.neighbours.get(name) == emitter:
                    memory.neighbours[name] = emitter
            return
        memory.neighbours.update(config.neighbours)
        self.hear_order(order_of(config))
        if not self._needs_admission:
            self._begin_joining(memory)

    @property
    def due_ms(self) -> int:
        # The witness takes an introduction as proof that this transmitter has been switched off.
        return min(self._introduce_ms if self._guard.is_ready else NEVER, self._goal_ends_ms)

    @property
    def is_stopped(self) -> bool:
        return any(memory and memory.halt.is_stopped for memory in (self._wanted, self.stored))

    @property
    def awaits_admission(self) -> bool:
        return self._needs_admission and not self.is_admitted

    @property
    def may_answer(self) -> bool:
        """Until it is admitted, its neighbours may know its name as another charger's."""
        return self._was_admitted or not self._needs_admission

    @property
    def is_clear(self) -> bool:
        """Whether nothing here forbids the transmitter to be on."""
        has_joined = self.stored is not None and self.stored.has_joined
        return has_joined and self.can_store and not (self.is_stopped or self.awaits_admission)

    @property
    def has_unstored(self) -> bool:
        wanted, stored = self._wanted, self.stored
        return wanted is not None and (stored is None or stored.sequence != wanted.sequence)

    def tick(self, now_ms: int) -> None:
        if self._goal_ends_ms <= now_ms:
            self._aim(0.0, {}, "")
        if self._introduce_ms <= now_ms and self._guard.is_ready:
            self._introduce(now_ms)

    # Joining: rule 9.

    def _begin_joining(self, memory: "Memory") -> None:
        if not memory.has_joined:
            self.unwelcomed_by, self._introduce_ms = sorted(memory.neighbours), 0

    def _introduce(self, now_ms: int) -> None:
        if self._wanted and not self.unwelcomed_by:
            self._introduce_ms, self._wanted.has_joined = NEVER, True
            self._wanted.sequence += 1
            return
        emitter = self._guard.config.emitter
        for name in self.unwelcomed_by:
            self._outbox.send(name, Introduction(emitter, []))
        self._outbox.publish(WITNESS, Introduction(emitter, self.unwelcomed_by))
        self._introduction_count += 1
        wait_ms = _INTRODUCE_EVERY_MS * self._introduction_count
        self._introduce_ms = now_ms + min(wait_ms, _MOST_INTRODUCTION_WAIT_MS)

    def hear_welcome(self, names: "list[str]") -> bool:
        rest = [name for name in self.unwelcomed_by if name not in names]
        if rest == self.unwelcomed_by:
            return False
        self.unwelcomed_by = rest
        if not rest:
            self._introduce_ms = 0
        return True

    def hear_introduction(self, name: str, introduction: Introduction) -> bool:
        """A welcome is of a place and a model. Another charger of a known name gets none."""
        wanted, known = self._wanted, self.stored and self.stored.neighbours.get(name)
        if known and is_same(known, introduction.emitter):
            self._outbox.send(name, Welcome([]))
        elif wanted and name not in wanted.neighbours and len(wanted.neighbours) < _MAX_NEIGHBOURS:
            wanted.neighbours[name] = introduction.emitter
            self._introduced.append(name)
            wanted.sequence += 1
        else:
            return False
        return True

    # The operator: rules 10 and 11.

    def hear_halt(self, halt: "Halt") -> None:
        if self._wanted and halt.outranks(self._wanted.halt):
            self._wanted.halt = halt
            self._wanted.sequence += 1

    def hear_order(self, order: "Order") -> None:
        if self._wanted and order.number > self._wanted.order.number:
            self._wanted.order = order
            self._wanted.sequence += 1
            self._taken_step += 1

    def hear_terms(self, now_ms: int, terms: "Terms") -> bool:
        """Take terms, if they answer a report of this charger as it still is."""
        wanted, order = self._wanted, terms.order
        if not wanted or (terms.boot, terms.step) != (self._guard.boot, self._taken_step):
            return False
        self._taken_step += 1
        self._terms, self._needs_admission = terms, True
        self.is_admitted = self.is_admitted and terms.is_admitted
        self.hear_halt(terms.halt)
        before = (wanted.order.number, wanted.order.headroom, wanted.zones, wanted.allowance)
        if (
            terms.neighbours
            or terms.forget
            or before != (order.number, order.headroom, terms.zones, terms.allowance)
        ):
            wanted.order, wanted.zones, wanted.allowance = order, terms.zones, terms.allowance
            for name in terms.forget:
                wanted.neighbours.pop(name, None)
            wanted.neighbours.update(terms.neighbours)
            wanted.sequence += 1
        self._finish_step(now_ms)
        return True

    def lose_admission(self) -> None:
        if self.is_admitted:
            self.is_admitted, self._terms = False, None
            self._taken_step += 1
            self._finish_step(0)

    def _finish_step(self, now_ms: int) -> None:
        terms, stored = self._terms, self.stored
        if stored is None or self.has_unstored:
            return
        self.step, self._terms = self._taken_step, None
        if terms is None:
            return
        self._aim(terms.order.gain, terms.order.demands, terms.goal)
        self._goal_ends_ms = now_ms + terms.goal_ms if terms.goal_ms else NEVER
        if terms.is_admitted and not self.is_admitted:
            self.is_admitted = self._was_admitted = True
            self._begin_joining(stored)
        self.hear_welcome(terms.forget)

    def _aim(self, gain: float, demands: "dict[str, Demand]", goal: str) -> None:
        config = self._guard.config
        self.goal, self._goal_ends_ms = goal, NEVER
        if (gain, demands) != (config.gain, config.demands):
            config.gain, config.demands = gain, demands
            config.goal_count += 1

    # Storage.

    def begin_write(self) -> "list[tuple[int, Iterable[bytes]]]":
        """Return the copies to write, in an order that always leaves a whole one."""
        self._writing = writing = self._wanted and self._wanted.copy()
        order = sorted(COPIES, key=lambda copy: copy == self._best_copy)
        return [(copy, writing.parts() if writing else ()) for copy in order]

    def write_failed(self, copy: int) -> None:
        self.can_store, self._best_copy = False, 1 - copy

    def write_ended(self, now_ms: int) -> None:
        """Act on what every copy now holds."""
        before, stored, config = self.stored, self._writing, self._guard.config
        if stored is None:
            return
        self.stored, self.can_store, order = stored, True, stored.order
        if before is None or order is not before.order:
            config.order_number = order.number
            self._aim(order.gain, order.demands, "")
        zones = config.zones if stored.zones is None else stored.zones
        limits = order.headroom, zones, stored.allowance
        if limits != (config.headroom, config.zones, config.allowance):
            self._guard.set_limit(*limits)
        for name in stored.neighbours:
            self._outbox.hear_questions(name)
            if name in self._introduced:
                self._introduced.remove(name)
                self._outbox.send(name, Welcome([]))
        self._guard.set_neighbours(stored.neighbours)
        self.digest = digest_of(config)
        self._finish_step(now_ms)
