"""The agent's core. Messages and time go in; messages, commands and writes come out.

It does no I/O and reads no clock. It hands each message to the part that it is for, and runs the
strategy for as long as the guard is free to raise.
"""

from safewatt_agent import messages, orders, wire
from safewatt_agent.courier import Courier
from safewatt_agent.guard import Guard
from safewatt_agent.outbox import Outbox
from safewatt_agent.reporter import Reporter
from safewatt_agent.standing import Standing
from safewatt_agent.strategy import Controls, Strategy
from safewatt_agent.timing import Chance
from safewatt_agent.topics import CHARGER, OPERATOR, WITNESS
from safewatt_agent.twins import Twins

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
    ) -> None:
        self.config = config = config.copy()
        self.guard = Guard(config, boot)
        self.outbox = Outbox(config)
        self.standing = Standing(self.guard, self.outbox, copies)
        self.dropped_count = 0  # messages that were malformed, oversized, stale or foreign
        self._courier = Courier(self.guard, self.outbox)
        self._twins = Twins(boot, self.outbox)
        self._controls = Controls(self.guard, self.outbox, Chance(boot))
        self.reporter = Reporter(self)
        self._seen: tuple[bool, int] | None = None  # what the strategy saw at its last tick
        self._digest = ""  # under which the strategy was started
        self._was_leased = False
        self.use_strategy(strategy)

    def use_strategy(self, strategy: "type[Strategy]") -> None:
        self._strategy_kind = strategy
        self._kinds = wire.kinds(*strategy.MESSAGES)
        self._kinds.update(messages.FROM_CHARGERS)
        self._rest_strategy()

    @property
    def state(self) -> str:
        """What keeps it from running its strategy, in a word, or else RUNNING."""
        guard, standing = self.guard, self.standing
        for word, holds in (
            ("twin", self._twins.has_twin),
            ("storage", not standing.can_store),
            ("booting", guard.answer() is None or standing.stored is None),
            ("hardware", not guard.is_ready),
            ("stopped", standing.is_stopped),
            ("admission", standing.awaits_admission),
            ("joining", not standing.is_clear),
            ("lease", not guard.is_leased),
            ("limit", not guard.meets_limit),
        ):
            if holds:
                return word
        return RUNNING

    @property
    def waiting_for(self) -> "list[str]":
        """The chargers whose silence holds it back."""
        return self.standing.unwelcomed_by or self.guard.unanswered() or self.strategy.missing

    @property
    def is_idle(self) -> bool:
        is_at_work = self.guard.is_moving or not self.guard.meets_limit
        return self.strategy.is_idle and not (is_at_work and self.guard.is_ready)

    @property
    def due_ms(self) -> int:
        """When `tick` is next wanted. A time that has come means that there is work to do."""
        if self._seen != (self.guard.is_moving, self.config.goal_count):
            return 0
        guard_due_ms = min(self._courier.due_ms, self.standing.due_ms, self._twins.due_ms)
        return min(guard_due_ms, self.reporter.due_ms, self.strategy.due_ms)

    def tick(self, now_ms: int) -> None:
        """Do one short slice of whatever is due."""
        self._advance(now_ms)
        for part in (self._courier, self.standing, self._twins, self.reporter):
            if part.due_ms <= now_ms:
                part.tick(now_ms)
                self.review(now_ms)
        has_news = self._seen != (self.guard.is_moving, self.config.goal_count)
        if has_news or self.strategy.due_ms <= now_ms:
            self.strategy.tick()
        self._seen = (self.guard.is_moving, self.config.goal_count)

    def review(self, now_ms: int, is_asked: bool = False) -> None:
        """Draw the consequences of a change in the guard or the standing. Report, if asked to."""
        self._advance(now_ms)
        guard, standing = self.guard, self.standing
        is_barred = self._twins.has_twin or not standing.is_clear
        if is_barred != guard.is_barred:
            guard.bar(is_barred)
        # A strategy starts afresh after any break, and with any new limit or neighbour.
        if not (guard.may_raise and guard.meets_limit):
            self._rest_strategy()
        elif standing.digest != self._digest:
            self._digest = standing.digest
            self._controls.begin_run()
            self.strategy = self._strategy_kind(self._controls)
        self.reporter.review(now_ms, is_asked)

    def receive(self, now_ms: int, topic: str, payload: bytes) -> None:
        self._advance(now_ms)
        role, name = self.outbox.topics.parse(topic, self.config.name)
        try:
            is_used = self._route(now_ms, role, name, payload)
        except wire.WireError:
            is_used = False
        if not is_used:
            self.dropped_count += 1

    def _advance(self, now_ms: int) -> None:
        self._controls.now_ms = now_ms
        self.guard.advance(now_ms)
        # It has been out of touch, or another speaks for it, so it may have missed an order.
        if (self._was_leased and not self.guard.is_leased) or self._twins.has_twin:
            self.standing.lose_admission()
        self._was_leased = self.guard.is_leased
        if self._digest and not self.guard.may_raise:
            self._rest_strategy()

    def _rest_strategy(self) -> None:
        self.strategy = Strategy(self._controls)  # which does nothing
        self._digest = ""

    def _route(self, now_ms: int, role: str, name: str, payload: bytes) -> bool:
        if role == CHARGER and name != self.config.name:
            return self._hear_charger(now_ms, wire.name(name), wire.decode(payload, self._kinds))
        is_used = True
        if role == CHARGER:
            if not self.outbox.lag.echoed(payload, now_ms):
                self._twins.hear_own_topic(now_ms, payload)
        elif role == WITNESS:
            is_used = self._hear_witness(now_ms, name, wire.decode(payload, messages.FROM_WITNESS))
        elif role == OPERATOR:
            self._hear_operator(now_ms, wire.decode(payload, orders.FROM_OPERATOR))
        else:
            return False
        self.review(now_ms)
        return is_used

    def _hear_charger(self, now_ms: int, sender: str, message: wire.Message) -> bool:
        if message.KIND not in messages.FROM_CHARGERS:
            return self.strategy.hear(sender, message)
        if isinstance(message, messages.Question):
            return self.standing.may_answer and self._courier.hear_question(sender, message)
        if isinstance(message, messages.Answer):
            boot, number = message.boot, message.number
            return self._courier.hear_answer(now_ms, sender, boot, number, message.level)
        if isinstance(message, messages.Introduction):
            return self.standing.hear_introduction(sender, message)
        if isinstance(message, messages.Welcome):
            return self.standing.hear_welcome([sender])
        return True  # a hello, which is for the sender's twin

    def _hear_witness(self, now_ms: int, about: str, message: wire.Message) -> bool:
        if isinstance(message, messages.Grant):
            return self.guard.hear_grant(now_ms, message.boot, message.number)
        if isinstance(message, messages.Vouch):
            boot, number, hear = message.boot, message.number, self._courier.hear_answer
            return True in [hear(now_ms, name, boot, number, 0) for name in message.absent]
        if isinstance(message, messages.Welcome):
            return self.standing.hear_welcome(message.retired)
        self.strategy.hear_absent(about)
        return True

    def _hear_operator(self, now_ms: int, message: wire.Message) -> None:
        is_asked = True
        if isinstance(message, orders.Order):
            self.standing.hear_order(message)
        elif isinstance(message, orders.Halt):
            self.standing.hear_halt(message)
        elif isinstance(message, orders.Terms):
            is_asked = not self.standing.hear_terms(now_ms, message)
        elif isinstance(message, orders.Audit):
            self.reporter.send_inventory(message.skip)
            is_asked = False
        self.review(now_ms, is_asked)
