"""A head's local problem: the best levels for its members, with everyone else held fixed."""

from safewatt_agent.strategies.heads.constraint import Constraint, loads_at
from safewatt_agent.strategies.heads.messages import MAX_SPOTS
from safewatt_agent.strategies.heads.search import hot_spots
from safewatt_agent.strategies.heads.solver import Solver, is_coarse
from safewatt_hardware.transmitter import FULL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterable

    from safewatt_agent.strategies.heads.demands import Shortfall
    from safewatt_agent.strategies.heads.messages import Card, Spot
    from safewatt_agent.strategies.heads.search import Chart

# A plan must add this share to what its members deliver, or the fleet would never fall quiet.
LEAST_GAIN = 0.0005
LEAST_FINE_GAIN = 0.002  # with fine steps, another rounding can nearly always add a little
_MAX_SEARCHES = 25
_LOOSENESS = 0.3
_LEAST_RAISE = 0.001  # of a member's range of levels; less is not worth a proof
_LEAST_FALL = 0.00002


def is_near_ceilings(
    cards: "dict[str, Card]", members: "list[str]", levels: "dict[str, int]"
) -> bool:
    """Tell whether even all at their ceilings would add too little to be worth a move."""
    spare = 0.0
    for name in members:
        card, level = cards[name], levels[name]
        if card.demands:
            return False
        spare += card.gain * (max(card.ceiling - level, 0) - LEAST_GAIN * level)
    return spare <= 0


class LocalProblem:
    """`levels` holds every charger that can light a point with a member."""

    def __init__(
        self,
        chart: "Chart",
        cards: "dict[str, Card]",
        members: "list[str]",
        levels: "dict[str, int]",
    ) -> None:
        self.levels = levels
        self.unproved: list[str] = []  # those that were to rise when `solve` ran out of work
        self._chart = chart
        self._cards = cards
        self._members = members
        self._index = {name: index for index, name in enumerate(members)}
        # A member's variable runs from 0 to its top level, which keeps coefficients near 1.
        self._tops = [max(self._top(name), levels[name], 1) for name in members]
        self._present = [levels[name] / top for name, top in zip(members, self._tops)]
        self._gains = [cards[name].gain * (top / FULL) for name, top in zip(members, self._tops)]
        self._shortfalls: list[Shortfall] = []
        if any(cards[name].demands for name in members):
            from safewatt_agent.strategies.heads.demands import shortfalls  # late, to spare a board

            self._shortfalls = shortfalls(cards, members, self._tops, levels)
        steps = [
            [step / top for step in cards[name].emitter.steps if step <= top]
            for name, top in zip(members, self._tops)
        ]
        # Least powers are worth so much that a share of their worth would hide any other gain.
        ordinary = [each for each in self._shortfalls if not each.is_need]
        has_fine_steps = any(each and not is_coarse(each) for each in steps)
        least_gain = LEAST_FINE_GAIN if has_fine_steps else LEAST_GAIN
        least_gain = max(least_gain, chart.slack / 3)  # less could come of the wider gaps alone
        self._unit = self._worth([1.0] * len(members), ordinary) / len(members) or 1.0
        self._worth_staying = self._worth(self._present, self._shortfalls)
        self._worth_moving = self._worth_staying + max(
            least_gain * self._worth(self._present, ordinary), _LEAST_FALL * self._unit
        )
        self._solver = self._new_solver(steps)
        self._found: list[tuple[Constraint, float, float]] = []
        self._values = self._present

    def _worth(self, values: "list[float]", demands: "list[Shortfall]") -> float:
        plain = sum(gain * value for gain, value in zip(self._gains, values))
        return plain + sum(each.value(values) for each in demands)

    def _new_solver(self, steps: "list[list[float]]") -> Solver:
        gains, kinked, all_on = list(self._gains), [], [1.0] * len(steps)
        for each in self._shortfalls:
            if each.filled(all_on) > each.lacking:
                kinked.append(each)
                continue
            for index, share in each.shares:  # it cannot be filled, so it is a plain gain
                gains[index] += each.worth * share
        extras = []
        if kinked:
            from safewatt_agent.strategies.heads.demands import benefits

            extras = benefits(len(gains), kinked)
        gains += [extra.worth for extra in extras]
        solver = Solver([gain / self._unit for gain in gains], steps + [[] for _ in extras])
        solver.constraints += extras
        return solver

    def _top(self, name: str) -> int:
        card, source = self._cards[name], self._chart.sources[name]
        alone = sum(source.mean_and_jitter(source.x, source.y))
        if alone <= self._chart.tolerated or source.flat_range_squared < 0:
            return card.emitter.level_at_most(card.ceiling)
        return card.emitter.level_at_most(min(card.ceiling, FULL * self._chart.aimed / alone))

    def add_gossiped_spots(self) -> "Generator[None, None, None]":
        for name, card in self._cards.items():
            lighters = [name] + card.neighbours
            if any(lighter in self._index for lighter in lighters):
                owner = self._chart.sources[name]
                for x, y in card.spots:
                    self._constrain(lighters, owner.x + x, owner.y + y)
                    yield None

    def may_gain(self) -> "Generator[None, None, bool]":
        """Tell whether the spots known so far leave room for a better setting."""
        return (yield from self._solver.solve(self._worth_moving / self._unit, True)) is not None

    def solve(self) -> "Generator[None, None, dict[str, int] | None]":
        """Return the changes of a better setting that every guard can prove, if there is one."""
        for _ in range(_MAX_SEARCHES):
            values = yield from self._solver.solve(self._worth_moving / self._unit)
            if values is None:
                return None
            self._values = values
            moves = self._moves(values)
            rising = [name for name in moves if moves[name] > self.levels[name]]
            power = {name: moves.get(name, level) / FULL for name, level in self.levels.items()}
            rounded = [power[name] * FULL / top for name, top in zip(self._members, self._tops)]
            if not rising or self._worth(rounded, self._shortfalls) <= self._worth_staying:
                return None
            found_count = len(self._found)
            if (yield from self._search(power, rising)):
                return moves
            if len(self._found) == found_count:
                break
        self.unproved = rising
        return None

    def _search(
        self, power: "dict[str, float]", rising: "list[str]"
    ) -> "Generator[None, None, bool]":
        """Add a constraint for each spot that is overloaded. Tell whether the setting is proved."""
        chart = self._chart
        spots = yield from hot_spots(chart, power, rising, _LOOSENESS)
        for spot in spots:
            if spot.load > chart.tolerated:
                self._found.append((self._constrain(power, spot.x, spot.y), spot.x, spot.y))
                yield None
        return all(spot.load <= chart.tolerated and spot.bound <= chart.proved for spot in spots)

    def found_spots(self) -> "Generator[None, None, list[Spot]]":
        """Return the spots that `solve` had to add, those that bind its last answer first."""
        ranked = []
        for order, (constraint, x, y) in enumerate(self._found):
            ranked.append((-constraint.load(self._values), order, x, y))
            yield None
        return [(x, y) for _, _, x, y in sorted(ranked)[:MAX_SPOTS]]

    def discard(self) -> None:
        """Let go of the constraints, so that a board has room for the next problem's."""
        self._solver.constraints.clear()

    def _constrain(self, names: "Iterable[str]", x: float, y: float) -> Constraint:
        aimed = self._chart.aimed
        constraint = Constraint(aimed)
        for name, (mean, jitter) in loads_at(self._chart, names, x, y).items():
            index = self._index.get(name)
            if index is None:
                power = self.levels.get(name, FULL) / FULL
                constraint.add_fixed(power * mean, power * jitter)
            else:
                power = self._tops[index] / FULL
                constraint.add_variable(index, power * mean, power * jitter)
        # Nobody need lower for a load that is tolerated, and nobody can for one that is fixed.
        tolerated = min(constraint.load(self._present), (aimed + 2 * self._chart.tolerated) / 3)
        constraint.most = max(aimed, tolerated, constraint.load([0.0] * len(self._members)))
        if constraint.load([1.0] * len(self._members)) > constraint.most:
            self._solver.constraints.append(constraint)
        return constraint

    def _moves(self, values: "list[float]") -> "dict[str, int]":
        moves = {}
        for name, value, present, top in zip(self._members, values, self._present, self._tops):
            if not -_LEAST_FALL < value - present < _LEAST_RAISE:
                emitter = self._cards[name].emitter
                # The solver leaves a value a hair under its step, or under its top.
                hair = 2 * _LEAST_FALL if emitter.steps or value > 1 - _LEAST_FALL else 0.0
                level = emitter.level_at_most(min(value + hair, 1) * top)
                if level != self.levels[name]:
                    moves[name] = level
        return moves
