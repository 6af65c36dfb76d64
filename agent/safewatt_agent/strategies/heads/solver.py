"""The best values under a set of constraints, where some variables can take only steps."""

from safewatt_agent.strategies.heads.simplex import TOLERANCE, Simplex

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Sized

    from safewatt_agent.strategies.heads.constraint import Condition

_MAX_NODES = 400
_COARSE_STEPS = 16
_MAX_CUT_ROUNDS = 50
_CUTS_PER_ROUND = 8
_CONSTRAINTS_PER_SLICE = 32
_LEAST_IMPROVEMENT = 0.002  # of one stepped answer over the last, for gains of about 1


def is_coarse(steps: "Sized") -> bool:
    return 0 < len(steps) <= _COARSE_STEPS


class Solver:
    """Maximises gains . values for values from 0 to 1. More constraints may be added at any time.

    `steps` gives, for each variable, the values that it can take in rising order, or none.
    """

    def __init__(self, gains: "list[float]", steps: "list[list[float]]") -> None:
        self.constraints: list[Condition] = []
        self._steps = steps
        self._simplex = Simplex(gains)

    def solve(
        self, at_least: float, any_will_do: bool = False
    ) -> "Generator[None, None, list[float] | None]":
        """Return the best values found that are worth more than `at_least`, or None.

        Steps are met by depth-first branch and bound, which stops at a cap on nodes.
        """
        simplex, best = self._simplex, None
        nodes = [([0.0] * len(self._steps), [1.0] * len(self._steps))]
        # With fine steps the first dive comes within a step of the optimum.
        for _ in range(
            _MAX_NODES if any(map(is_coarse, self._steps)) else 3 * len(self._steps) + 1
        ):
            if not nodes or (best and any_will_do):
                break
            lows, highs = nodes.pop()
            simplex.drop_slack_rows()
            simplex.set_bounds(lows, highs)
            if not (yield from self._relax(at_least)):
                continue
            split = self._between_steps(simplex.values)
            if split is None:
                best, at_least = simplex.values, simplex.objective + _LEAST_IMPROVEMENT
                continue
            index, below, above = split
            down = (lows, highs[:index] + [below] + highs[index + 1 :])
            up = (lows[:index] + [above] + lows[index + 1 :], highs)
            is_nearer_above = 2 * simplex.values[index] > below + above
            nodes += [down, up] if is_nearer_above else [up, down]
        return best

    def _relax(self, at_least: float) -> "Generator[None, None, bool]":
        """Solve without steps. Only constraints that an answer has broken become rows."""
        simplex = self._simplex
        for _ in range(_MAX_CUT_ROUNDS):
            if not (yield from simplex.solve(at_least)):
                return False
            broken = []
            for number, constraint in enumerate(self.constraints):
                excess = constraint.load(simplex.values) - constraint.most
                if excess > 4 * TOLERANCE:
                    broken.append((-excess, number))
                if number % _CONSTRAINTS_PER_SLICE == 0:
                    yield None
            if not broken:
                return True
            for _, number in sorted(broken)[:_CUTS_PER_ROUND]:
                simplex.add_row(*self.constraints[number].tangent(simplex.values))
        return False

    def _between_steps(self, values: "list[float]") -> "tuple[int, float, float] | None":
        """Return the variable whose rounding matters most, and the steps on either side of it."""
        split, highest_stake = None, -1.0
        for index, steps in enumerate(self._steps):
            value = values[index]
            for below, above in zip(steps, steps[1:]):
                if below + TOLERANCE < value < above - TOLERANCE:
                    stake = self._simplex.gains[index] * min(value - below, above - value)
                    if stake > highest_stake:
                        split, highest_stake = (index, below, above), stake
        return split
