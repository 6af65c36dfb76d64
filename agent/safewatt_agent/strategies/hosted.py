"""The strategy of a guard-only charger: its real one runs in the service, on a *host*.

This passes the host's proposals to the guard, which trusts them no more than any strategy's. With
no host, the charger keeps its level.
"""

from safewatt_agent.protocol import wire
from safewatt_agent.protocol.guard_messages import boot_id
from safewatt_agent.strategies.interface import Strategy

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.strategies.interface import Controls

HOST = "service.host"  # no charger's name has a dot
STANDING_EVERY_MS = 2000


@wire.with_keys
class Proposal(wire.Message):
    """Ask your guard for this level. `run` is that of the standing which it answers."""

    KIND = "proposal"
    run: int = wire.key(boot_id)
    number: int = wire.key(wire.count)
    level: int = wire.key(wire.level)


@wire.with_keys
class Refusal(wire.Record):
    """A raise that the guard turned down, and where its proof failed, unless the work ran out."""

    level: int = wire.key(wire.level)
    answers: "dict[str, int]" = wire.key(wire.by_name(wire.level))
    failed_at: "list[float]" = wire.key(wire.list_of(wire.number(-1e7, 1e7), 0, 2))


@wire.with_keys
class Standing(wire.Message):
    """All that a strategy can see of the guard: on each change, and as a heartbeat."""

    KIND = "standing"
    run: int = wire.key(boot_id)  # new after any break, when a strategy starts afresh
    count: int = wire.key(wire.count)  # so that a late one is known
    number: int = wire.key(wire.count)  # of the last proposal that was taken
    level: int = wire.key(wire.level)
    is_moving: bool = wire.key(wire.flag)
    refusal: "Refusal | None" = wire.key(wire.optional(wire.record(Refusal)))
    bytecodes_per_ms: int = wire.key(wire.whole(1, wire.MAX_COUNT))


class HostedStrategy(Strategy):
    MESSAGES = (Proposal,)
    IS_HOSTED = True

    def __init__(self, controls: "Controls") -> None:
        super().__init__(controls)
        self._count = self._number = self._due_ms = 0

    @property
    def due_ms(self) -> int:
        return self._due_ms

    def tick(self) -> None:
        controls, refusal = self.controls, None
        if not controls.config.is_useful and controls.level > 0 and not controls.is_moving:
            controls.request(0)  # a task's time is up, and the service may be away
        if (refused := controls.refused) and refused.proof:
            refusal = Refusal(refused.level, refused.answers, list(refused.proof.failed_at or ()))
        self._count += 1
        standing = Standing(
            *(controls.boot, self._count, self._number, controls.level, controls.is_moving),
            refusal=refusal,
            bytecodes_per_ms=controls.pace.bytecodes_per_ms,
        )
        controls.send(HOST, standing)
        self._due_ms = controls.now_ms + STANDING_EVERY_MS

    def hear(self, sender: str, message: "wire.Message") -> bool:
        controls = self.controls
        is_own = sender == controls.config.name
        if not (is_own and isinstance(message, Proposal) and message.run == controls.boot):
            return False
        if message.number > self._number:
            self._number = message.number
            controls.request(message.level)
        self._due_ms = 0
        return True
