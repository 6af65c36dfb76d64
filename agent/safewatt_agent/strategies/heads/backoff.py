"""Asking heads for less, when the guard cannot prove what they plan.

Without this, members would lower for a raise that is refused, again and again.
"""

from safewatt_agent.timing import NEVER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.guard.rules import Intent
    from safewatt_agent.strategies.heads.gossip import Gossip
    from safewatt_agent.strategies.heads.messages import Spot
    from safewatt_agent.strategies.interface import Controls

_REFUSALS_BEFORE_HOLDING_BACK = 3
_FIRST_HOLD_MS = 4000  # short, since bad luck can look the same
_HOLD_GROWTH = 4


class Backoff:
    def __init__(self, controls: "Controls", gossip: "Gossip") -> None:
        self.due_ms = NEVER  # when the present hold ends
        self.cause = ""  # of the present hold
        self._controls = controls
        self._gossip = gossip
        self._seen: Intent | None = None
        self._refusal_count = 0
        self._hold_ms = _FIRST_HOLD_MS

    def overlook(self) -> None:
        """Let the last request pass, refused or not: no head planned it."""
        self._seen = self._controls.refused

    def review(self) -> "list[Spot]":
        """Take the outcome of the last request. Return the box that failed, as a new constraint."""
        controls, refused = self._controls, self._controls.refused
        if refused is None:
            self._refusal_count = 0
        if refused is None or refused is self._seen or refused.proof is None:
            return []
        self._seen, failed_at, known = refused, refused.proof.failed_at, self._gossip.known_levels()
        answers = [(refused.answers.get(name), name) for name in controls.config.neighbours]
        if all(level is not None and level <= known.get(name, 0) for level, name in answers):
            self._refusal_count += 1  # neither silence nor a surprising answer explains it
        if not failed_at or self._refusal_count >= _REFUSALS_BEFORE_HOLDING_BACK:
            self.due_ms = controls.now_ms + self._hold_ms
            self._hold((controls.level + refused.level) // 2, "refused" if failed_at else "proof")
        return [failed_at] if failed_at else []

    def tick(self) -> None:
        if self.due_ms <= self._controls.now_ms:
            self.due_ms, self._hold_ms = NEVER, self._hold_ms * _HOLD_GROWTH
            self._hold(self._gossip.most_of(self._gossip.name), "")

    def _hold(self, ceiling: int, cause: str) -> None:
        self._gossip.card.ceiling, self.cause = ceiling, cause
        self._gossip.revise_terms()
