"""Tells the operator how a charger stands: when asked, when that changes, and until admitted."""

from safewatt_agent import RELEASE
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.operator_messages import (
    NEIGHBOURS_PER_MESSAGE,
    Halt,
    Report,
    Session,
    inventory_of,
)
from safewatt_agent.protocol.topics import REPORT
from safewatt_agent.timing import NEVER
from safewatt_hardware.transmitter import FULL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.core import Agent

_REPEAT_MS = 500
_LONGEST_REPEAT_MS = 5000


class Reporter:
    def __init__(self, agent: "Agent") -> None:
        self.due_ms = NEVER
        self.lit_ms = self._lit_by  # as if at full power; with pulses, the pulser knows better
        self._agent = agent
        self._count = 0
        self._repeat_ms = 0
        self._reported: object = None
        self._confirmed_order = 0
        self._confirmed_halt = Halt(0, False)
        self._level = self._level_since_ms = self._lit_ms = 0

    def review(self, now_ms: int, is_asked: bool = False) -> None:
        """Confirm what is both stored and carried out."""
        orders, guard = self._agent.orders, self._agent.guard
        stored, level = orders.stored, guard.level if guard.is_ready else 0
        if level != self._level:
            self._lit_ms, self._level, self._level_since_ms = self._lit_by(now_ms), level, now_ms
        news = self._reported
        if stored and guard.is_ready:
            if guard.meets_limit:
                self._confirmed_order = stored.order.number
            if guard.level == 0 or not stored.halt.is_stopped:
                self._confirmed_halt = stored.halt
            confirmed = (self._confirmed_order, self._confirmed_halt, guard.meets_limit)
            news = (confirmed, orders.step, orders.digest, orders.goal, stored.has_joined)
        if is_asked or news != self._reported:
            self._reported = news
            self.tick(now_ms)

    def tick(self, now_ms: int) -> None:
        agent = self._agent
        self.send(now_ms, agent.state, agent.guard.level)
        is_waiting = agent.orders.awaits_admission
        self._repeat_ms = min(self._repeat_ms + _REPEAT_MS, _LONGEST_REPEAT_MS) * is_waiting
        self.due_ms = now_ms + self._repeat_ms if is_waiting else NEVER

    def send(self, now_ms: int, state: str, level: int) -> None:
        agent, orders = self._agent, self._agent.orders
        self._count = (self._count + 1) & wire.MAX_COUNT
        session = Session(
            *(RELEASE, agent.guard.boot, self._count, orders.step, orders.digest),
            number=agent.config.order_number,
            goal=orders.goal,
            is_proved=agent.guard.meets_limit,
            is_admitted=orders.is_admitted,
            has_joined=orders.stored is not None and orders.stored.has_joined,
            up_ms=now_ms & wire.MAX_COUNT,
            lit_ms=self.lit_ms(now_ms) & wire.MAX_COUNT,
            is_guard_only=agent.is_guard_only,
        )
        order, halt, waiting = self._confirmed_order, self._confirmed_halt, agent.waiting_for
        report = Report(level, state, waiting, order, halt, agent.strategy.held_back, session)
        agent.outbox.publish(REPORT, report)

    def send_inventory(self, skip: int) -> None:
        agent = self._agent
        names = sorted(agent.config.neighbours)[skip : skip + NEIGHBOURS_PER_MESSAGE]
        page = inventory_of(agent.config, agent.orders.digest, names)
        page.skip = skip
        agent.outbox.publish(REPORT, page)

    def _lit_by(self, now_ms: int) -> int:
        since_ms = now_ms - self._level_since_ms
        return (self._lit_ms + since_ms * self._level // FULL) & wire.MAX_COUNT
