"""The agent's core. Messages and time go in; messages, commands and writes come out.

It does no I/O and reads no clock. It hands each message to the part that it is for, and runs the
strategy for as long as the guard is free to raise.
"""

from safewatt_agent.guard.messenger import Messenger
from safewatt_agent.guard.rules import Guard
from safewatt_agent.guard.standing_orders import StandingOrders
from safewatt_agent.guard.twins import Twins
from safewatt_agent.pace import Pace
from safewatt_agent.protocol import guard_messages, operator_messages, wire
from safewatt_agent.protocol.outbox import Outbox
from safewatt_agent.protocol.topics import CHARGER, OPERATOR, WITNESS
from safewatt_agent.reporter import Reporter
from safewatt_agent.strategies.interface import Controls, Strategy
from safewatt_agent.timing import Chance

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from safewatt_agent.config import AgentConfig

RUNNING, LEFT = "running", "left"
STATES = {
    RUNNING: "running",
    "booting": "starting, and off",
    "hardware": "the transmitter's state is unknown; switching it off",
    "storage": "off: its storage is missing, damaged or cannot be written",
    "twin": "off: a second agent is using this charger's id",
    "stopped": "off: stopped by the operator",
    "admission": "off until the fleet's service admits it",
    "joining": "off until every neighbour has welcomed it",
    "lease": "off until the witness grants a lease",
    "limit": "proving its level under a new limit",
    LEFT: "off, and leaving",
}


class Agent:
    """One boot of one charger's controller.

    `boot` must be drawn at random, from 53 bits. `copies` are what its storage holds.
    """

    def __init__(
        self,
        config: "AgentConfig",
        boot: int,
        strategy: "type[Strategy]",
        copies: "Sequence[bytes]",
        pace: "Pace | None" = None,
    ) -> None:
        pace = pace or Pace()
        self.config = config = config.copy()
        self.guard = Guard(config, boot)
        self.outbox = Outbox(config)
        self.orders = StandingOrders(self.guard, self.outbox, copies)
        self.dropped_count = 0  # messages that were malformed, oversized, stale or foreign
        self._messenger = Messenger(self.guard, self.outbox, pace)
        self._twins = Twins(boot, self.outbox)
        self._controls = Controls(self.guard, self.outbox, Chance(boot), pace)
        self.reporter = Reporter(self)
        self._seen: tuple[bool, int] | None = None  # what the strategy saw at its last tick
        self._digest = ""  # under which the strategy was started
        self._was_leased = False
        self.strategy = Strategy(self._controls)
        self.use_strategy(strategy)

    def use_strategy(self, strategy: "type[Strategy]") -> None:
        self._strategy_kind = strategy
        self._kinds = wire.kinds(*strategy.MESSAGES)
        self._kinds.update(guard_messages.FROM_CHARGERS)
        self._rest_strategy()

    @property
    def state(self) -> str:
        """What keeps it from running its strategy, in a word, or else RUNNING."""
        guard, orders = self.guard, self.orders
        for word, holds in (
            ("twin", self._twins.has_twin),
            ("storage", not orders.can_store),
            ("booting", guard.answer() is None or orders.stored is None),
            ("hardware", not guard.is_ready),
            ("stopped", orders.is_stopped),
            ("admission", orders.awaits_admission),
            ("joining", not orders.is_clear),
            ("lease", not guard.is_leased),
            ("limit", not guard.meets_limit),
        ):
            if holds:
                return word
        return RUNNING

    @property
    def is_guard_only(self) -> bool:
        return self._strategy_kind.IS_HOSTED

    @property
    def waiting_for(self) -> "list[str]":
        """The chargers whose silence holds it back."""
        return self.orders.unwelcomed_by or self.guard.unanswered() or self.strategy.missing

    @property
    def is_idle(self) -> bool:
        is_at_work = self.guard.is_moving or not self.guard.meets_limit
        return self.strategy.is_idle and not (is_at_work and self.guard.is_ready)

    @property
    def due_ms(self) -> int:
        """When `tick` is next wanted. A time that has come means that there is work to do."""
        if self._seen != (self.guard.is_moving, self.config.goal_count):
            return 0
        guard_due_ms = min(self._messenger.due_ms, self.orders.due_ms, self._twins.due_ms)
        return min(guard_due_ms, self.reporter.due_ms, self.strategy.due_ms)

    def tick(self, now_ms: int) -> None:
        """Do one short slice of whatever is due."""
        self._advance(now_ms)
        for part in (self._messenger, self.orders, self._twins, self.reporter):
            if part.due_ms <= now_ms:
                part.tick(now_ms)
                self.review(now_ms)
        has_news = self._seen != (self.guard.is_moving, self.config.goal_count)
        if has_news or self.strategy.due_ms <= now_ms:
            self.strategy.tick()
        self._seen = (self.guard.is_moving, self.config.goal_count)

    def review(self, now_ms: int, is_asked: bool = False) -> None:
        """Draw the consequences of a change in the guard or its orders. Report, if asked to."""
        self._advance(now_ms)
        guard, orders = self.guard, self.orders
        is_barred = self._twins.has_twin or not orders.is_clear
        if is_barred != guard.is_barred:
            guard.bar(is_barred)
        # A strategy starts afresh after any break, and with any new limit or neighbour.
        if not (guard.may_raise and guard.meets_limit):
            self._rest_strategy()
        elif orders.digest != self._digest:
            self.strategy.stop()
            self._digest = orders.digest
            self._controls.begin_run()
            self.strategy = self._strategy_kind(self._controls)
        self.reporter.review(now_ms, is_asked)

    def receive(self, now_ms: int, topic: str, payload: bytes) -> None:
        self._advance(now_ms)
        try:
            is_used = self._route(now_ms, topic, payload)
        except wire.WireError:
            is_used = False
        if not is_used:
            self.dropped_count += 1

    def shut_down(self) -> None:
        """End this boot."""
        self._rest_strategy()

    def _advance(self, now_ms: int) -> None:
        self._controls.now_ms = now_ms
        self.guard.advance(now_ms)
        # It has been out of touch, or another speaks for it, so it may have missed an order.
        if (self._was_leased and not self.guard.is_leased) or self._twins.has_twin:
            self.orders.lose_admission()
        self._was_leased = self.guard.is_leased
        if self._digest and not self.guard.may_raise:
            self._rest_strategy()

    def _rest_strategy(self) -> None:
        self.strategy.stop()
        self.strategy = Strategy(self._controls)  # which does nothing
        self._digest = ""

    def _route(self, now_ms: int, topic: str, payload: bytes) -> bool:
        role, name = self.outbox.topics.parse(topic, self.config.name)
        if role == CHARGER and name != self.config.name:
            return self._hear_charger(now_ms, wire.name(name), self._decode(payload))
        is_used = True
        if (
            role == CHARGER
            and self.is_guard_only
            and topic == self.outbox.topics.direct(name, name)
        ):
            is_used = self.strategy.hear(name, self._decode(payload))
        elif role == CHARGER:
            if not self.outbox.lag.echoed(payload, now_ms):
                self._twins.hear_own_topic(now_ms, payload)
        elif role == WITNESS:
            is_used = self._hear_witness(
                now_ms, name, wire.decode(payload, guard_messages.FROM_WITNESS)
            )
        elif role == OPERATOR:
            self._hear_operator(now_ms, wire.decode(payload, operator_messages.FROM_OPERATOR))
        else:
            return False
        self.review(now_ms)
        return is_used

    def _decode(self, payload: bytes) -> wire.Message:
        return wire.decode(payload, self._kinds)

    def _hear_charger(self, now_ms: int, sender: str, message: wire.Message) -> bool:
        if message.KIND not in guard_messages.FROM_CHARGERS:
            return self.strategy.hear(sender, message)
        if isinstance(message, guard_messages.Question):
            return self.orders.may_answer and self._messenger.hear_question(sender, message)
        if isinstance(message, guard_messages.Answer):
            boot, number = message.boot, message.number
            return self._messenger.hear_answer(now_ms, sender, boot, number, message.level)
        if isinstance(message, guard_messages.Introduction):
            return self.orders.hear_introduction(sender, message)
        if isinstance(message, guard_messages.Welcome):
            return self.orders.hear_welcome([sender])
        return True  # a hello, which is for the sender's twin

    def _hear_witness(self, now_ms: int, about: str, message: wire.Message) -> bool:
        if isinstance(message, guard_messages.Grant):
            return self.guard.hear_grant(now_ms, message.boot, message.number)
        if isinstance(message, guard_messages.Vouch):
            boot, number, hear = message.boot, message.number, self._messenger.hear_answer
            return True in [hear(now_ms, name, boot, number, 0) for name in message.absent]
        if isinstance(message, guard_messages.Welcome):
            return self.orders.hear_welcome(message.retired)
        self.strategy.hear_absent(about)
        return True

    def _hear_operator(self, now_ms: int, message: wire.Message) -> None:
        is_asked = True
        if isinstance(message, operator_messages.Order):
            self.orders.hear_order(message)
        elif isinstance(message, operator_messages.Halt):
            self.orders.hear_halt(message)
        elif isinstance(message, operator_messages.Terms):
            is_asked = not self.orders.hear_terms(now_ms, message)
        elif isinstance(message, operator_messages.Audit):
            self.reporter.send_inventory(message.skip)
            is_asked = False
        self.review(now_ms, is_asked)
