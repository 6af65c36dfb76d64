"""Devices whose power is worth something only up to a point: a cap, or a least power to be met.

Each such demand is worth `worth * min(1, how full it is)`. That is concave, so a programme can take
it as a variable that is held under its tangents.
"""

from safewatt_agent.strategies.heads.constraint import Condition
from safewatt_hardware.transmitter import FULL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.strategies.heads.constraint import Row
    from safewatt_agent.strategies.heads.messages import Card

_MAX_GROUPS = 24  # each is one more variable


class Shortfall:
    """What the members can still add to one demand, once everyone else's part is counted."""

    def __init__(self, worth: float, is_need: bool) -> None:
        self.worth = worth
        self.is_need = is_need
        self.lacking = 1.0
        self.shares: list[tuple[int, float]] = []  # a variable, and how much of the demand it fills

    def filled(self, values: "list[float]") -> float:
        return sum(share * values[index] for index, share in self.shares)

    def value(self, values: "list[float]") -> float:
        return self.worth * min(self.lacking, self.filled(values))


def shortfalls(
    cards: "dict[str, Card]", members: "list[str]", tops: "list[int]", levels: "dict[str, int]"
) -> "list[Shortfall]":
    found: dict[str, Shortfall] = {}
    for index, name in enumerate(members):
        for key, demand in cards[name].demands.items():
            if key not in found:
                found[key] = Shortfall(demand.worth, demand.is_need)
            found[key].shares.append((index, demand.share * tops[index] / FULL))
    for name, level in levels.items():
        for key, demand in (
            cards[name].demands.items() if name in cards and name not in members else ()
        ):
            if key in found:
                found[key].lacking -= demand.share * level / FULL
    return [found[key] for key in sorted(found) if found[key].lacking > 0]


class Benefit(Condition):
    """A variable may be at most the share that some shortfalls have of their whole `worth`."""

    def __init__(self, index: int, group: "list[Shortfall]") -> None:
        self.worth = sum(each.worth * each.lacking for each in group)
        self._index = index
        self._group = group

    def load(self, values: "list[float]") -> float:
        return values[self._index] - sum(each.value(values) for each in self._group) / self.worth

    def tangent(self, values: "list[float]") -> "tuple[Row, float]":
        slopes, met = {self._index: 1.0}, 0.0
        for each in self._group:
            if each.filled(values) >= each.lacking:
                met += each.worth * each.lacking / self.worth
                continue
            for index, share in each.shares:
                slopes[index] = slopes.get(index, 0.0) - each.worth * share / self.worth
        return (list(slopes), list(slopes.values())), met


def benefits(first_index: int, kinked: "list[Shortfall]") -> "list[Benefit]":
    """Group the shortfalls, keeping the few that are worth most apart from the rest."""
    kinked = sorted(kinked, key=lambda each: -each.worth)
    size = -(-len(kinked) // _MAX_GROUPS) or 1
    starts = range(0, len(kinked), size)
    return [Benefit(first_index + n, kinked[at : at + size]) for n, at in enumerate(starts)]
