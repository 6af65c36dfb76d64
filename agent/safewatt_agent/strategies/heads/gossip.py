"""What a charger knows of those within two hops, and how it tells them of itself."""

from safewatt_agent.pace import slack_for
from safewatt_agent.strategies.heads.messages import Card, Status, Want
from safewatt_agent.strategies.heads.search import Chart
from safewatt_agent.strategies.status import HEARTBEAT_MS as HEARTBEAT_MS
from safewatt_agent.timing import NEVER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.strategies.interface import Controls

_CARD_DELAY_MS = 100  # lets changes gather, and new followers subscribe
_WANT_EVERY_MS = 700
_WANT_TRIES = 4
_WANTS_AT_ONCE = 8
_ABSENCE_MS = 3 * HEARTBEAT_MS + 1000  # a witness that stops saying so may not answer either
_MAX_PEERS = 2000


class Peer:
    def __init__(self) -> None:
        self.card: Card | None = None
        self.status: Status | None = None
        self.missed_poll = False  # cleared by its next status
        self.absent_until_ms = 0  # on the witness's word; cleared likewise
        self.wants_left = _WANT_TRIES

    @property
    def is_silent(self) -> bool:
        return self.missed_poll or self.card is None or self.status is None

    @property
    def is_outdated(self) -> bool:
        card, status = self.card, self.status
        if card is None or status is None:
            return True
        return card.boot != status.boot or card.revision < status.revision


class Gossip:
    """Keeps `peers` up to date, this charger among them. A lost message is mended by the next."""

    def __init__(self, controls: "Controls") -> None:
        config = controls.config
        self.name = config.name
        self.card = Card(
            controls.boot,
            0,
            config.emitter,
            config.gain,
            config.ceiling_of(config.name),
            sorted(config.neighbours),
            [],
            config.zones,
            config.demands,
            proof_ms=controls.pace.proof_ms(config),
            tail=config.allowance.tail if config.allowance else None,
        )
        self.peers = {self.name: Peer()}
        self.peers[self.name].card = self.card
        self.change_count = 0  # rises with all that could change a head's best plan
        self._controls = controls
        self._names = {name: name for name in config.neighbours}
        self._card_due_ms = 0
        self._status_due_ms = NEVER
        self._wants_due_ms = NEVER
        self._has_met_someone = True
        for name in self.card.neighbours:
            self._follow(name)

    @property
    def due_ms(self) -> int:
        return min(self._card_due_ms, self._status_due_ms, self._wants_due_ms)

    @property
    def is_learning(self) -> bool:
        """Whether it is still asking after somebody."""
        return self._wants_due_ms != NEVER

    def cards(self) -> "dict[str, Card]":
        return {name: peer.card for name, peer in self.peers.items() if peer.card}

    def chart(self, blur: int = 1) -> Chart:
        config, emitters, zones, maps = self._controls.config, {}, {}, {}
        for name, card in self.cards().items():
            emitters[name] = card.emitter
            zones.update(card.zones)
            if card.tail:
                maps[name] = card.tail
        emitters.update(config.neighbours)
        chart = Chart(config.emitter, emitters, list(zones.values()), config.headroom, blur, maps)
        chart.leave(slack_for(self.longest_proof_ms()))
        return chart

    def most_of(self, name: str) -> int:
        """Return the level at which guards count a charger that is silent."""
        config, card = self._controls.config, self.peers[name].card if name in self.peers else None
        is_distant = card and card.tail and name != self.name and name not in config.neighbours
        return card.ceiling if card and is_distant else config.ceiling_of(name)

    def longest_proof_ms(self) -> int:
        return max(peer.card.proof_ms for peer in self.peers.values() if peer.card)

    def live_levels(self) -> "dict[str, int]":
        peers = self.peers.items()
        return {name: p.status.level for name, p in peers if p.status and not p.is_silent}

    def absent(self) -> "list[str]":
        now_ms = self._controls.now_ms
        return [name for name, peer in self.peers.items() if now_ms < peer.absent_until_ms]

    def known_levels(self) -> "dict[str, int]":
        """Return the levels of the live and of the absent. Any other may be at full power."""
        levels = self.live_levels()
        levels.update(dict.fromkeys(self.absent(), 0))
        return levels

    def revise_card(self) -> None:
        """Publish the card soon, after a change to it."""
        self.card.revision += 1
        self._card_due_ms = min(self._card_due_ms, self._controls.now_ms + _CARD_DELAY_MS)

    def revise_terms(self) -> None:
        """Publish the card, after a change that may change the best plan."""
        self.change_count += 1
        self.revise_card()

    def report_level(self) -> None:
        """Publish the level if it has changed. The first call starts the heartbeat."""
        status = self.peers[self.name].status
        if status is None or status.level != self._controls.level:
            self.change_count += 1
            self._publish_status(self._controls.level)

    def tick(self) -> None:
        now_ms, own_status = self._controls.now_ms, self.peers[self.name].status
        if self._card_due_ms <= now_ms:
            self._card_due_ms = NEVER
            self._controls.gossip(self.card)
        if own_status and self._status_due_ms <= now_ms:
            self._publish_status(own_status.level)
        if self._wants_due_ms <= now_ms:
            self._ask_after_outdated()

    def hear_want(self, sender: str) -> None:
        self._controls.send(sender, self.card)
        status = self.peers[self.name].status
        if status:
            self._controls.send(sender, status)

    def hear_absent(self, name: str, for_ms: int = _ABSENCE_MS) -> None:
        peer, now_ms = self.peers[name], self._controls.now_ms
        if peer.absent_until_ms <= now_ms:
            self.change_count += 1
        peer.absent_until_ms = max(peer.absent_until_ms, min(now_ms + for_ms, NEVER))
        peer.missed_poll, peer.wants_left = True, 0

    def hear_card(self, sender: str, card: Card) -> bool:
        peer = self.peers[sender]
        old = peer.card
        if old and old.boot == card.boot and old.revision >= card.revision:
            return False
        if not old or old.terms != card.terms:
            self.change_count += 1
        # One copy of each name and of each neighbour's emitter: they would fill a board's heap.
        card.neighbours = [self._names.setdefault(name, name) for name in card.neighbours]
        card.emitter = self._controls.config.neighbours.get(sender, card.emitter)
        peer.card = card
        self._has_met_someone |= old is None
        if sender in self._controls.config.neighbours:
            for name in card.neighbours:
                self._follow(name)
            for name in old.neighbours if old else ():
                if name not in card.neighbours and name in self.peers and name != self.name:
                    self.hear_absent(name, NEVER)  # only one that is off for good is forgotten
        return True

    def hear_status(self, sender: str, status: Status) -> bool:
        peer = self.peers[sender]
        old = peer.status
        if old and old.boot == status.boot and old.number >= status.number:
            return False
        if not old or old.level != status.level or peer.missed_poll:
            self.change_count += 1
        peer.status, peer.missed_poll, peer.absent_until_ms = status, False, 0
        self._has_met_someone |= old is None
        # A card may be just behind its first status. By the second one, it was lost.
        if peer.is_outdated and old and old.revision == status.revision:
            self._controls.send(sender, Want())
        return True

    def _follow(self, name: str) -> None:
        if name not in self.peers and len(self.peers) < _MAX_PEERS:
            self.peers[name] = Peer()
            self._controls.follow(name)
            self._wants_due_ms = min(self._wants_due_ms, self._next_wants_ms())

    def _next_wants_ms(self) -> int:
        return self._controls.now_ms + _WANT_EVERY_MS + 3 * self._controls.lag.ms

    def _publish_status(self, level: int) -> None:
        own, controls = self.peers[self.name], self._controls
        number = own.status.number + 1 if own.status else 0
        own.status = Status(controls.boot, number, self.card.revision, level)
        controls.gossip(own.status)
        self._status_due_ms = controls.now_ms + HEARTBEAT_MS + controls.chance.below(500)

    def _ask_after_outdated(self) -> None:
        """Ask a few peers for what is missing, unless news is still coming in unasked."""
        outdated = [
            (-peer.wants_left, name)
            for name, peer in self.peers.items()
            if name != self.name and peer.wants_left and peer.is_outdated
        ]
        self._wants_due_ms = self._next_wants_ms() if outdated else NEVER
        if not self._has_met_someone:
            for _, name in sorted(outdated)[:_WANTS_AT_ONCE]:
                self.peers[name].wants_left -= 1
                self._controls.send(name, Want())
        self._has_met_someone = False
