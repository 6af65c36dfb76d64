"""Carries the guard's messages and keeps its timers: questions, renewals, and a new limit's proof.

The guard is safe whatever this does. It decides only how soon power comes.
"""

from safewatt_agent.protocol.guard_messages import Answer, Question, Renewal
from safewatt_agent.protocol.topics import ASK, WITNESS
from safewatt_agent.timing import NEVER, Retry

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.guard.rules import Guard, Intent
    from safewatt_agent.pace import Pace
    from safewatt_agent.protocol.outbox import Outbox

_RENEWALS_PER_LEASE = 4
_RENEWAL_RETRIES = 8  # in each of those parts
# Under a stricter limit: how long to wait for answers, how long for a proof, and between tries.
_LIMIT_PATIENCE_MS = 4000
_LIMIT_DEADLINE_MS = 6000
_LIMIT_RETRY_MS = 300
# A slow board gets time for so many proofs besides, since early ones meet unlowered neighbours.
_LIMIT_PROOFS = 4


class Messenger:
    def __init__(self, guard: "Guard", outbox: "Outbox", pace: "Pace") -> None:
        self._guard = guard
        self._outbox = outbox
        self._pace = pace
        self._asked: Intent | None = None
        self._retry = Retry(0, outbox.lag)
        self._renewed_ms = -NEVER
        self._unproved_since_ms = NEVER
        self._prove_again_ms = 0

    @property
    def due_ms(self) -> int:
        guard = self._guard
        due_ms = min(self._renewal_due_ms(), self._limit_due_ms())
        if guard.intent is None:
            return due_ms
        if guard.intent is not self._asked or guard.intent.proof or not guard.unanswered():
            return 0
        return min(due_ms, self._retry.due_ms)

    def tick(self, now_ms: int) -> None:
        guard = self._guard
        if guard.lease and self._renewal_due_ms() <= now_ms:
            self._renewed_ms = now_ms
            self._outbox.publish(WITNESS, Renewal(guard.boot, guard.lease.request(now_ms)))
        if self._limit_due_ms() <= now_ms:
            self._pursue_limit(now_ms)
        if guard.intent:
            self._pursue_intent(guard.intent, now_ms)

    def hear_question(self, sender: str, question: Question) -> bool:
        config, level = self._guard.config, self._guard.answer()
        if sender not in config.neighbours:
            return False
        if level is not None and config.name in question.waiting:
            self._outbox.send(sender, Answer(question.boot, question.number, level))
        return True

    def hear_answer(self, now_ms: int, neighbour: str, boot: int, number: int, level: int) -> bool:
        is_taken = self._guard.hear(neighbour, boot, number, level)
        if is_taken:
            self._retry.answered(now_ms)
        return is_taken

    def _pursue_intent(self, intent: "Intent", now_ms: int) -> None:
        if intent is not self._asked:
            self._asked, self._retry = intent, Retry(now_ms, self._outbox.lag)
        waiting = self._guard.unanswered()
        is_due = self._retry.due_ms <= now_ms
        is_hurried = now_ms - self._unproved_since_ms >= _LIMIT_PATIENCE_MS and self._retry.tries
        if intent.proof or not waiting or (is_due and (self._retry.is_spent or is_hurried)):
            self._guard.decide(self._pace.boxes_per_tick(self._guard.config))
        elif is_due:
            self._outbox.publish(ASK, Question(self._guard.boot, intent.number, waiting))
            self._retry.sent(now_ms)

    def _renewal_due_ms(self) -> int:
        lease = self._guard.lease
        # With hardware that does not obey, the lease is best left to lapse.
        if lease is None or not self._guard.is_ready:
            return NEVER
        part_ms = lease.length_ms // _RENEWALS_PER_LEASE
        retry_ms = min(max(part_ms // _RENEWAL_RETRIES, 2 * self._outbox.lag.ms), part_ms // 2) + 1
        due_ms = max(lease.ends_ms - lease.length_ms + part_ms, self._renewed_ms + retry_ms, 0)
        return min(due_ms, lease.ends_ms) if self._guard.is_leased else due_ms

    def _limit_due_ms(self) -> int:
        guard, is_counting = self._guard, self._unproved_since_ms != NEVER
        if guard.meets_limit or not guard.is_ready:
            return 0 if is_counting else NEVER
        if not is_counting:
            return 0
        deadline_ms = self._limit_deadline_ms()
        if guard.is_moving:
            return deadline_ms if self._prove_again_ms < deadline_ms else NEVER
        return min(self._prove_again_ms, deadline_ms)

    def _limit_deadline_ms(self) -> int:
        proof_ms = self._pace.proof_ms(self._guard.config)
        return self._unproved_since_ms + _LIMIT_DEADLINE_MS + _LIMIT_PROOFS * proof_ms

    def _pursue_limit(self, now_ms: int) -> None:
        if self._guard.meets_limit or not self._guard.is_ready:
            self._unproved_since_ms, self._prove_again_ms = NEVER, 0
            return
        self._unproved_since_ms = min(self._unproved_since_ms, now_ms)
        if now_ms >= self._limit_deadline_ms():
            self._guard.request(0)
            self._prove_again_ms = NEVER
        else:
            self._guard.prove_again()
            self._prove_again_ms = now_ms + _LIMIT_RETRY_MS
