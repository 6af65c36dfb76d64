"""Bringing a charger to its planned level, through the guard.

The papers switch every charger to its answer at once. Here a raise may come before a neighbour's
lowering, or beside a silent neighbour who counts at full power, and the guard then refuses it.
"""

from safewatt_agent.strategies.interface import Controls
from safewatt_agent.timing import NEVER

# Shares of the planned level to ask for, one after each refusal.
_SHARES = (1, 1, 1, 1, 0.99, 0.9, 0.7, 0.4)
_BETWEEN_TRIES_MS = 1500
_FIRST_REST_MS = 60_000


class LevelSetter:
    def __init__(self, controls: Controls) -> None:
        self.due_ms = NEVER
        self._controls = controls
        self._plan: tuple[int, set[str]] | None = None
        self._tries = 0
        self._is_resting = False
        self._rest_ms = _FIRST_REST_MS

    @property
    def is_idle(self) -> bool:
        return self.due_ms == NEVER or self._is_resting

    @property
    def held_back(self) -> str:
        if not self._is_resting:
            return ""
        proof = self._controls.refused and self._controls.refused.proof
        return "proof" if proof and not proof.failed_at else "refused"

    def aim(self, level: int, silent_neighbours: set[str]) -> None:
        config = self._controls.config
        level = min(level, config.ceiling_of(config.name))
        if self._plan != (level, silent_neighbours):
            self._plan = level, silent_neighbours
            self._tries, self._rest_ms, self.due_ms = 0, _FIRST_REST_MS, 0

    def tick(self) -> None:
        controls = self._controls
        if self._plan is None:
            return
        planned, silent_neighbours = self._plan
        if controls.is_moving:
            self.due_ms = max(self.due_ms, controls.now_ms + _BETWEEN_TRIES_MS)
        elif controls.level >= planned:
            self._tries, self._is_resting, self.due_ms = 0, False, NEVER
            # Beside a silent neighbour, power that is given up might never be won back.
            if controls.level > planned and not silent_neighbours:
                controls.request(planned)
        elif self.due_ms <= controls.now_ms or self.due_ms == NEVER:
            self._try_to_reach(planned)

    def _try_to_reach(self, planned: int) -> None:
        controls = self._controls
        wanted = int(planned * _SHARES[self._tries]) if self._tries < len(_SHARES) else 0
        self._is_resting = wanted <= controls.level
        if self._is_resting:
            self._tries, self.due_ms = 0, controls.now_ms + self._rest_ms
            self._rest_ms *= 2
        else:
            controls.request(wanted)
            self._tries, self.due_ms = self._tries + 1, controls.now_ms + _BETWEEN_TRIES_MS
