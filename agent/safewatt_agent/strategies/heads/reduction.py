"""A charger's own constraints, and the removal of the redundant ones.

A spot belongs to the charger that is strongest there. Each owner reduces only its own set, so no
two chargers can drop constraints on the strength of each other's.
"""

from safewatt_agent.strategies.heads.constraint import Constraint, loads_at
from safewatt_agent.strategies.heads.search import AIMED_LOAD
from safewatt_agent.strategies.heads.solver import Solver

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from safewatt_agent.strategies.heads.messages import Spot
    from safewatt_agent.strategies.heads.search import Chart

    Loads = dict[str, tuple[float, float]]

# Beyond this many the oldest are forgotten, which costs a head only the time to find them again.
MAX_KEPT = 16
_NEARLY = 1.0002  # loads this close are the same, so that a spot found twice is kept once


class Reduction:
    """`chart` holds the owner, which is its origin, and the owner's neighbours."""

    def __init__(self, owner: str, chart: "Chart") -> None:
        self.counts = {"found": 0, "safe_at_full_power": 0, "dominated": 0, "implied": 0}
        self._owner = owner
        self._chart = chart

    def merge(
        self, kept: "list[Spot]", offered: "list[Spot]"
    ) -> "Generator[None, None, list[Spot]]":
        """Return `kept` with those of `offered` that belong here, less all that is redundant."""
        fresh: list[tuple[Spot, Loads]] = []
        for x, y in offered:
            spot = (round(x, 6), round(y, 6))
            loads = self._loads(spot)
            yield None
            if not loads or max((sum(loads[name]), name) for name in loads)[1] != self._owner:
                continue
            self.counts["found"] += 1
            if _constraint(loads, list(loads)).load([1.0] * len(loads)) <= AIMED_LOAD:
                self.counts["safe_at_full_power"] += 1
            else:
                fresh.append((spot, loads))
        if not fresh:
            return kept
        spots = []
        for old in kept:
            spots.append((old, self._loads(old)))
            yield None
        spots += fresh
        # The newest are tried first, so that a set which gains nothing stays as it was.
        for index in range(len(spots) - 1, -1, -1):
            others = [loads for _, loads in spots[:index] + spots[index + 1 :]]
            reason = yield from why_redundant(spots[index][1], others)
            if reason:
                self.counts[reason] += 1
                del spots[index]
        return [spot for spot, _ in spots[-MAX_KEPT:]]

    def _loads(self, spot: "Spot") -> "Loads":
        return loads_at(self._chart, self._chart.sources, spot[0], spot[1])


def why_redundant(loads: "Loads", others: "list[Loads]") -> "Generator[None, None, str | None]":
    """Return "dominated" or "implied" if no setting that meets `others` can break `loads`."""
    for other in others:
        if _dominates(other, loads):
            return "dominated"
        yield None
    # Push the load as high as the others allow. Chargers that add nothing here are best off, and
    # mean plus jitter can only overstate it.
    names = list(loads)
    solver = Solver([sum(loads[name]) for name in names], [[] for _ in names])
    for other in others:
        solver.constraints.append(_constraint(other, names))
        yield None
    is_breakable = (yield from solver.solve(AIMED_LOAD * _NEARLY)) is not None
    return None if is_breakable else "implied"


def _dominates(first: "Loads", second: "Loads") -> bool:
    return all(
        name in first and mean <= first[name][0] * _NEARLY and jitter <= first[name][1] * _NEARLY
        for name, (mean, jitter) in second.items()
    )


def _constraint(loads: "Loads", names: "list[str]") -> Constraint:
    constraint = Constraint(AIMED_LOAD)
    for index, name in enumerate(names):
        if name in loads:
            constraint.add_variable(index, *loads[name])
    return constraint
