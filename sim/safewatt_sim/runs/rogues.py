"""Strategies that do their worst, to show that safety does not rest on any."""

from safewatt_agent.strategies.interface import Strategy
from safewatt_hardware.transmitter import FULL


class Greedy(Strategy):
    """Always asks for full power."""

    _due_ms = 0

    @property
    def due_ms(self) -> int:
        return self._due_ms

    def tick(self) -> None:
        controls = self.controls
        if controls.now_ms >= self._due_ms:
            if not controls.is_moving:
                controls.request(FULL)
            self._due_ms = controls.now_ms + 500 + controls.chance.below(1000)


class Erratic(Greedy):
    """Asks for anything at any time, and sometimes waits to see what comes of it."""

    _is_patient = False
    _most = FULL // 10  # in quiet spells, so that old answers can be far under present levels

    def tick(self) -> None:
        controls, below = self.controls, self.controls.chance.below
        if controls.now_ms >= self._due_ms:
            if not (self._is_patient and controls.is_moving):
                most = self._most = self._most if below(8) else (FULL, FULL, FULL // 10)[below(3)]
                controls.request((0, 0, most, most, below(most), below(most))[below(6)])
                self._is_patient = below(3) > 0
            self._due_ms = controls.now_ms + 1 + below((100, 1000, 3000)[below(3)])


ROGUES = {"greedy": Greedy, "erratic": Erratic}
