"""How fast a controller computes, and how much work it therefore takes on.

A Pico is a hundred times slower than a PC. None of this bears on safety: it sets how work is cut
up, how long it is waited for, and how near to the limit plans are asked to go.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from safewatt_agent.config import AgentConfig

_TRIALS = 5
_TRIAL_MS = 20
_BYTECODES_PER_ROUND = 1000  # of the loop in `measure_pace`, on MicroPython

_BYTECODES_PER_SOURCE = 200  # in one box of a proof
_TICK_MS = 30
_MOST_BOXES_PER_TICK = 16
_BOXES_PER_SOURCE = 16  # in a hard proof of a plan that has its slack
# A source with an antenna counts as so many without: in one box, and in the count of boxes.
_ANTENNA_BOX_COST, _ANTENNA_COUNT_COST = 5, 7
LONGEST_PROOF_MS = 60000
_SLACK_PER_PROOF_S = 0.0035
_LEAST_SLACK = 0.001
_MOST_SLACK = 0.016


class Pace:
    """In a simulation, computing takes no time."""

    def __init__(self, bytecodes_per_ms: int = 10**7) -> None:
        self.bytecodes_per_ms = bytecodes_per_ms

    def boxes_per_tick(self, config: "AgentConfig") -> int:
        box_bytecodes = _BYTECODES_PER_SOURCE * _sources(config, _ANTENNA_BOX_COST)
        return max(1, min(_TICK_MS * self.bytecodes_per_ms // box_bytecodes, _MOST_BOXES_PER_TICK))

    def proof_ms(self, config: "AgentConfig") -> int:
        """Return about how long a hard proof takes."""
        bytecodes = _BYTECODES_PER_SOURCE * _sources(config, _ANTENNA_BOX_COST)
        bytecodes *= _BOXES_PER_SOURCE * _sources(config, _ANTENNA_COUNT_COST)
        return min(bytecodes // self.bytecodes_per_ms, LONGEST_PROOF_MS)


def _sources(config: "AgentConfig", antenna_cost: int) -> int:
    count = antenna_cost if config.emitter.antenna else 1
    for emitter in config.neighbours.values():
        count += antenna_cost if emitter.antenna else 1
    return count


def slack_for(proof_ms: int) -> float:
    """Return the share of the headroom that plans should leave, since that shortens proofs."""
    slack = _SLACK_PER_PROOF_S * proof_ms / 1000
    return min(slack, _MOST_SLACK) if slack >= _LEAST_SLACK else 0.0


def measure_pace(now_ms: "Callable[[], int]") -> Pace:
    """Time arithmetic like a proof's. The median is not misled by an interruption."""
    speeds = []
    for _ in range(_TRIALS):
        started_ms, rounds, load = now_ms(), 0, 0.0
        while (taken_ms := now_ms() - started_ms) < _TRIAL_MS:
            rounds += 1
            for step in range(45):
                load = 1 / (abs(load - step) + 0.5) ** 2
        speeds.append(rounds * _BYTECODES_PER_ROUND // taken_ms)
    return Pace(max(sorted(speeds)[_TRIALS // 2], 1))
