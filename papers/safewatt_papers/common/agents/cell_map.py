"""Who stands where, and so who heads what.

The papers assume that any charger can reach any other. An agent knows only its neighbours, so it
finds others by following their cards. Hence a cell or a cluster here is a *linked* part of one. A
part that no chain of neighbours joins to the rest shares no constraint or device with it, so under
one policy its best levels are the same alone. Steps that add up across parts ask the registrar.
Each group is headed by its least name, which needs no vote.
"""

from collections.abc import Callable, Iterable

import numpy as np

from safewatt_papers.common.agents.documents import Card
from safewatt_papers.common.subareas.partitions import OFF, Policy, SquarePolicies, squares_of

Group = frozenset[str]


def linked(starts: Iterable[str], neighbours_of: Callable[[str], Iterable[str]]) -> Group:
    found = set(starts)
    frontier = sorted(found)
    while frontier:
        fresh = set(neighbours_of(frontier.pop())) - found
        found |= fresh
        frontier += sorted(fresh)
    return frozenset(found)


class CellMap:
    def __init__(self, cards: dict[str, Card], policies: SquarePolicies) -> None:
        self._cards = cards
        self._policies = policies
        self._xy = np.array([card.place for card in cards.values()])
        squares = squares_of(self._xy, policies.range_m).tolist()
        self.squares = dict(zip(cards, squares, strict=True))
        self.head_of: dict[str, str] = {}
        cells: dict[tuple[int, ...], set[str]] = {}
        for name, square in self.squares.items():
            cells.setdefault(tuple(square), set()).add(name)
        for name in sorted(cards):
            if name not in self.head_of:
                mates = cells[tuple(self.squares[name])]
                self.head_of |= dict.fromkeys(self._linked_among(name, mates), name)

    def heads(self, chargers: Iterable[str]) -> list[str]:
        """Return the cell heads of these chargers. The first would head them all."""
        return sorted({self.head_of[name] for name in chargers})

    def cell(self, head: str) -> list[str]:
        return sorted(name for name, its_head in self.head_of.items() if its_head == head)

    def clusters(self, members: list[str], policy: Policy) -> list[Group]:
        """Return the clusters in which a policy leaves any of `members` on."""
        blocks = self._policies.blocks(self._xy, policy).tolist()
        block_of = dict(zip(self._cards, blocks, strict=True))
        clusters: list[Group] = []
        for member in members:
            if block_of[member] != OFF and not any(member in each for each in clusters):
                mates = {name for name, block in block_of.items() if block == block_of[member]}
                clusters.append(self._linked_among(member, mates))
        return clusters

    def _linked_among(self, start: str, mates: set[str]) -> Group:
        return linked([start], lambda name: mates.intersection(self._cards[name].neighbours))
