"""One guard-only charger's strategy, run at a distance. Like the agent's core, it does no I/O.

It speaks under the charger's name, so other agents cannot tell it from one of their own kind.
"""

from safewatt_agent.config import AgentConfig
from safewatt_agent.guard.proof import DiscProof
from safewatt_agent.guard.rules import Guard, Intent
from safewatt_agent.pace import Pace
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.outbox import Outbox
from safewatt_agent.protocol.topics import ANYONE, CHARGER, GOSSIP, WITNESS
from safewatt_agent.strategies.heads.strategy import HeadsStrategy
from safewatt_agent.strategies.hosted import HOST, STANDING_EVERY_MS, Proposal, Standing
from safewatt_agent.strategies.interface import Controls, Strategy
from safewatt_agent.timing import NEVER, Chance

# After this it falls silent, as the strategy would have on a charger that is stopped or dead.
_SILENCE_MS = 3 * STANDING_EVERY_MS + 500
_REPEAT_MS = 1000
_STANDINGS = wire.kinds(Standing)
_FROM_PEERS = wire.kinds(*HeadsStrategy.MESSAGES)


class _DistantGuard(Guard):
    """What a strategy sees of a guard, as that guard last told it. It decides nothing."""

    def __init__(self, config: AgentConfig, boot: int, standing: Standing) -> None:
        super().__init__(config, boot)
        self.standing = standing
        self.proposal: Proposal | None = None  # until the charger has taken it
        self.is_sent = False

    @property
    def level(self) -> int:
        return self.standing.level

    @property
    def is_moving(self) -> bool:
        return self.proposal is not None or self.standing.is_moving

    def request(self, level: float) -> None:
        number = (self.proposal or self.standing).number + 1
        self.proposal = Proposal(
            self.standing.run, number, self.config.emitter.level_at_most(level)
        )
        self.refused, self.is_sent = None, False

    def take(self, standing: Standing) -> None:
        self.standing, refusal = standing, standing.refusal
        if self.proposal and standing.number >= self.proposal.number:
            self.proposal = None
        if self.proposal or refusal is None:
            self.refused = None
        elif self.refused is None:
            self.refused = refused = Intent(refusal.level, standing.number)
            refused.answers, refused.proof = refusal.answers, DiscProof(self.config, 0, [])
            if len(refusal.failed_at) == 2:
                refused.proof.failed_at = refusal.failed_at[0], refusal.failed_at[1]


class Host:
    """Its strategy runs for as long as the charger's standings come."""

    def __init__(self, config: AgentConfig) -> None:
        self.outbox = Outbox(config)
        topics, name = self.outbox.topics, config.name
        self._standings = topics.direct(name, HOST)
        self.outbox.subscriptions = [
            self._standings,
            topics.direct(ANYONE, name),
            topics.charger(name, GOSSIP),
        ]
        self.strategy: Strategy | None = None
        self._config = config
        self._guard: _DistantGuard | None = None
        self._heard_ms = self._proposed_ms = 0
        self._has_news = False

    def describe(self, config: AgentConfig, is_same_charger: bool) -> None:
        """Take a new goal, or else start afresh with new limits or neighbours."""
        self._config, guard = config, self._guard
        if not is_same_charger:
            self.strategy = None
        elif guard and (config.gain, config.demands) != (guard.config.gain, guard.config.demands):
            guard.config.gain, guard.config.demands = config.gain, config.demands
            guard.config.goal_count += 1
            self._has_news = True

    @property
    def due_ms(self) -> int:
        if not (self.strategy and self._guard):
            return NEVER
        if self._has_news:
            return 0
        return min(self.strategy.due_ms, self._heard_ms + _SILENCE_MS, self._repeat_ms())

    def tick(self, now_ms: int) -> None:
        if now_ms >= self._heard_ms + _SILENCE_MS:
            self.strategy = None
        if not (self.strategy and self._guard):
            return
        guard, self.strategy.controls.now_ms = self._guard, now_ms
        if self._has_news or self.strategy.due_ms <= now_ms:
            self._has_news = False
            self.strategy.tick()
        if guard.proposal and self._repeat_ms() <= now_ms:
            guard.is_sent, self._proposed_ms = True, now_ms
            self.outbox.send(self._config.name, guard.proposal)

    def receive(self, now_ms: int, topic: str, payload: bytes) -> None:
        """Take a message, or raise WireError."""
        if topic == self._standings:
            standing = wire.decode(payload, _STANDINGS)
            if isinstance(standing, Standing):
                self._hear_standing(now_ms, standing)
        elif self.strategy:
            self.strategy.controls.now_ms = now_ms
            role, name = self.outbox.topics.parse(topic, self._config.name)
            if role == WITNESS:
                self.strategy.hear_absent(name)
            elif role == CHARGER and name == self._config.name:
                self.outbox.lag.echoed(payload, now_ms)
            elif role == CHARGER:
                self.strategy.hear(wire.name(name), wire.decode(payload, _FROM_PEERS))

    def _repeat_ms(self) -> int:
        guard = self._guard
        if guard is None or guard.proposal is None:
            return NEVER
        return self._proposed_ms + _REPEAT_MS if guard.is_sent else 0

    def _hear_standing(self, now_ms: int, standing: Standing) -> None:
        guard = self._guard
        if self.strategy and guard and guard.standing.run == standing.run:
            if standing.count <= guard.standing.count:
                return
            guard.take(standing)
        else:
            # Peers tell runs apart by this number, and one run of the charger may outlast many.
            boot = (standing.run + (standing.count << 20)) % (1 << 53)
            guard = self._guard = _DistantGuard(self._config.copy(), boot, standing)
            controls = Controls(guard, self.outbox, Chance(boot), Pace(standing.bytecodes_per_ms))
            controls.now_ms = now_ms
            self.strategy = HeadsStrategy(controls)
        self._heard_ms, self._has_news = now_ms, True
