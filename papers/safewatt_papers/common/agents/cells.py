"""The course that the papers follow: charger, cell head, cluster head, and back.

Each step turns documents into a document. So a charger has no protocol state: on any news it goes
through its steps again, as far as the documents at hand allow. That is all its fault handling.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from math import floor, inf
from typing import Any, ClassVar, TypeVar, cast

from safewatt_agent.config import FULL
from safewatt_agent.protocol import wire
from safewatt_agent.strategies.heads.gossip import HEARTBEAT_MS
from safewatt_agent.strategies.interface import Controls, Strategy
from safewatt_papers.common.agents.cell_map import CellMap, Group, linked
from safewatt_papers.common.agents.clusters import solve_clusters
from safewatt_papers.common.agents.disc import Disc
from safewatt_papers.common.agents.documents import (
    Card,
    Cell,
    Orders,
    Report,
    Solution,
    Table,
)
from safewatt_papers.common.agents.exchange import DocumentExchange, DocumentT
from safewatt_papers.common.agents.level_setter import LevelSetter
from safewatt_papers.common.agents.messages import Fetch, Index, Part
from safewatt_papers.common.subareas.partitions import Policy, SquarePolicies

T = TypeVar("T")

_GATHER_MS = 50  # lets documents that come together be read together


class NotYetError(Exception):
    """A step needs documents that have not come."""

    def __init__(self, holders: list[str]) -> None:
        self.holders = holders


class CellStrategy(Strategy, ABC):
    """A subclass says which turn-off policies count."""

    MESSAGES: tuple[type[wire.Message], ...] = (Index, Fetch, Part)
    LEAST_EPSILON: ClassVar[float] = 0.02  # at which ROSE's cell heads go through 40,000 policies
    ERROR_PARTS: ClassVar[int] = 2  # the rings take one part of epsilon, and turning off the other
    # Every charger of a fleet is told the same three.
    EPSILON: ClassVar[float]
    RANGE_M: ClassVar[float | None] = None  # the longest; by default, its own
    ROLL: ClassVar[tuple[str, ...]] = ()  # the first chargers, of whom one is the registrar

    def __init__(self, controls: Controls) -> None:
        super().__init__(controls)
        self.name = controls.config.name
        self.policies = self.policies_for(self.RANGE_M or controls.config.emitter.range_m)
        self.exchange = DocumentExchange(controls)
        self.level_setter = LevelSetter(controls)
        self._disc: Disc | None = None
        self._awaited: list[str] = []
        self._known_off: set[str] = set()
        self._results: dict[str, tuple[object, Any]] = {}
        self._work_due_ms = 0

    @abstractmethod
    def policies_for(self, range_m: float) -> SquarePolicies: ...

    @abstractmethod
    def chosen_policies(self, cell: Cell) -> list[Policy]:
        """Return the policies whose answers are averaged. It may raise NotYetError."""

    def duties(self) -> list[Callable[[], None]]:
        """Return the chains of steps, each of which goes as far as it can."""
        return [self.work]

    @property
    def due_ms(self) -> int:
        return min(self._work_due_ms, self.exchange.due_ms, self.level_setter.due_ms)

    @property
    def is_idle(self) -> bool:
        has_work = self._disc is None or self.exchange.has_news or self.exchange.is_fetching
        return not has_work and self.level_setter.is_idle

    @property
    def missing(self) -> list[str]:
        return sorted(self.exchange.silent.union(self._awaited) - self._known_off)

    def counts(self) -> dict[str, int]:
        return self._disc.counts() if self._disc else {}

    @property
    def held_back(self) -> str:
        return self.level_setter.held_back

    def hear(self, sender: str, message: wire.Message) -> bool:
        self._known_off.discard(sender)
        is_used = self.exchange.hear(sender, message)
        self.wake_on_news()
        return is_used

    def hear_absent(self, name: str) -> None:
        """Take the witness's word that a charger is off, so that its silence blocks no move."""
        self._known_off.add(name)

    def tick(self) -> None:
        if self._work_due_ms <= self.controls.now_ms:
            # Without news too, now and then: the limit, the gain or the neighbours may change.
            self._work_due_ms = self.controls.now_ms + HEARTBEAT_MS
            self.exchange.has_news, self._awaited = False, []
            for duty in self.duties():
                try:
                    duty()
                except NotYetError as waiting:
                    self._awaited += waiting.holders
        self.exchange.tick()
        self.wake_on_news()
        self.level_setter.tick()

    def gather(self, holders: Iterable[str], kind: type[DocumentT]) -> dict[str, DocumentT]:
        """Return a document from each of `holders`, or raise NotYetError."""
        documents = {name: self.exchange.fetch(name, kind) for name in holders}
        if late := [name for name, document in documents.items() if document is None]:
            raise NotYetError(late)
        return cast(dict[str, DocumentT], documents)

    def once(self, step: str, inputs: object, compute: Callable[[], T]) -> T:
        """Compute a step's result again only if its inputs have changed."""
        if step not in self._results or self._results[step][0] != inputs:
            self._results[step] = inputs, compute()
        return cast(T, self._results[step][1])

    def wake_on_news(self) -> None:
        if self.exchange.has_news:
            self._work_due_ms = min(self._work_due_ms, self.controls.now_ms + _GATHER_MS)

    def work(self) -> None:
        self.report()
        head = self.cell_head()
        if head == self.name:
            self._lead_cell()
        self.aim(entry_of(self.name, self.gather([head], Orders)[head].power, head))

    def report(self) -> None:
        table, config = self.reduced_table(), self.controls.config
        demands = {key: (d.share, d.worth, d.is_need) for key, d in config.demands.items()}
        self.exchange.offer(Report(gain=config.gain, demands=demands, table=table))

    def aim(self, power: float) -> None:
        silent = self.exchange.silent.intersection(self.controls.config.neighbours)
        self.level_setter.aim(min(int(power * FULL + 1e-3), FULL), silent - self._known_off)

    def reduced_table(self) -> Table:
        """Return the constraints of its disc that its neighbours' leave."""
        config, epsilon = self.controls.config, self.EPSILON / self.ERROR_PARTS
        neighbours, own = sorted(config.neighbours), config.emitter
        self.exchange.offer(Card(place=(own.x_um / 1e6, own.y_um / 1e6), neighbours=neighbours))
        inputs = config.headroom, own, dict(config.neighbours), dict(config.zones)
        disc = self._disc = self.once("disc", inputs, lambda: Disc(config, epsilon))
        self.exchange.offer(disc.table)
        silent = self.exchange.silent
        tables = self.gather((name for name in neighbours if name not in silent), Table)
        return self.once("table", (disc, tables), lambda: disc.reduced_by([*tables.values()]))

    def cell_head(self) -> str:
        return min(self.cards_within(0))

    def registrar(self) -> str:
        """Return who speaks for the whole fleet: the first on the roll that is not silent."""
        silent = self.exchange.silent
        name = next((each for each in self.ROLL if each not in silent), self.name)
        self.exchange.fetch(name, Card)  # so that it knows of this charger, and its silence shows
        return name

    def all_cards(self) -> dict[str, Card]:
        """As the registrar, return the card of everyone who can be heard."""
        return self.cards_within(inf, self.exchange.readers.union(self.ROLL) - self.exchange.silent)

    def cell_map(self, cards: dict[str, Card], step: str = "cell_map") -> CellMap:
        return self.once(step, cards, lambda: CellMap(cards, self.policies))

    def cards_within(self, squares: float, others: Iterable[str] = ()) -> dict[str, Card]:
        """Return the cards of all who are linked to it or to `others`, within so many squares."""
        cards, silent = self.gather([self.name], Card), self.exchange.silent
        side_m, home = 2 * self.policies.range_m, cards[self.name].place
        late = []

        def neighbours_of(name: str) -> list[str]:
            card = self.exchange.fetch(name, Card)
            if card is None:
                late.append(name)
                return []
            pairs = zip(card.place, home, strict=True)
            if any(abs(floor(at / side_m) - floor(own / side_m)) > squares for at, own in pairs):
                return []
            cards[name] = card
            return [other for other in card.neighbours if other not in silent]

        linked([self.name, *others], neighbours_of)
        if late:
            raise NotYetError(late)
        return cards

    def _lead_cell(self) -> None:
        cell_map = self.cell_map(self.cards_within(self.policies.span))
        members = cell_map.cell(self.name)
        cell = Cell(reports=self.gather(members, Report))
        self.exchange.offer(cell)
        policies = self.chosen_policies(cell)
        shares = self.once(
            "shares", (cell_map, policies), lambda: _shares(cell_map, members, policies)
        )
        heads = {cluster: cell_map.heads(cluster)[0] for cluster in shares}
        self._lead_clusters(cell_map, {c: shares[c] for c in shares if heads[c] == self.name})
        solutions = self.gather(sorted(set(heads.values())), Solution)
        power = dict.fromkeys(members, 0.0)
        for name in members:
            for head in heads_over(name, heads):
                power[name] = min(power[name] + entry_of(name, solutions[head].power, head), 1.0)
        self.exchange.offer(Orders(power=power))

    def _lead_clusters(self, cell_map: CellMap, shares: dict[Group, float]) -> None:
        if not shares:
            return
        names = frozenset.union(*shares)
        cells = self.gather(cell_map.heads(names), Cell)
        reports = reports_of(names, cell_map, {head: cell.reports for head, cell in cells.items()})
        solve = partial(solve_clusters, reports, shares, self.policies.period)
        power = self.once("solution", (reports, shares), solve)
        self.exchange.offer(Solution(power=power))


def entry_of(name: str, entries: Mapping[str, T], holder: str) -> T:
    """Look a charger up in a document, which may be from before its holder had heard of it."""
    if name not in entries:
        raise NotYetError([holder])
    return entries[name]


def reports_of(
    names: Group, cell_map: CellMap, cells: Mapping[str, Mapping[str, T]]
) -> dict[str, T]:
    """Pick these chargers' reports from those that each cell's head holds."""
    if late := [name for name in names if name not in cells[cell_map.head_of[name]]]:
        raise NotYetError(cell_map.heads(late))
    return {name: cells[cell_map.head_of[name]][name] for name in sorted(names)}


def heads_over(name: str, heads: Mapping[Group, str]) -> list[str]:
    """Return the heads of the clusters that a charger is in."""
    return sorted({head for cluster, head in heads.items() if name in cluster})


def _shares(cell_map: CellMap, members: list[str], policies: list[Policy]) -> dict[Group, float]:
    """Return the clusters that hold any of `members`, each with its share of the policies."""
    counts = Counter(each for policy in policies for each in cell_map.clusters(members, policy))
    return {cluster: count / len(policies) for cluster, count in counts.items()}
