"""Documents that cross a network which loses, repeats and reorders.

A charger *offers* its documents and gossips their digests. A reader *fetches* those that differ
from its copies. The holder keeps no state about its readers, so either side may restart at will.
"""

import hashlib
from dataclasses import dataclass, field
from typing import TypeVar, cast

from pydantic import ValidationError

from safewatt_agent.protocol.wire import Message
from safewatt_agent.strategies.heads.gossip import HEARTBEAT_MS
from safewatt_agent.strategies.interface import Controls
from safewatt_agent.timing import Retry
from safewatt_papers.common.agents.documents import Document
from safewatt_papers.common.agents.messages import DIGEST_BYTES, PART_LENGTH, Fetch, Index, Part

DocumentT = TypeVar("DocumentT", bound=Document)

_OVERDUE_MS = 2 * HEARTBEAT_MS + 1000
_FOR_THE_INDEX = Fetch("index", 0, [])


@dataclass
class _Offer:
    document: Document
    digest: int
    parts: list[str]


@dataclass
class _Copy:
    """One of another charger's documents. The last whole one stays while the next comes in."""

    kind: type[Document]
    document: Document | None = None
    digest: int = 0  # of the version that is here or on its way
    parts: dict[int, str] | None = None  # while it is on its way


@dataclass
class _Peer:
    heard_ms: int
    index: Index | None = None
    is_silent: bool = False
    copies: dict[str, _Copy] = field(default_factory=dict)


class DocumentExchange:
    def __init__(self, controls: Controls) -> None:
        self.has_news = False  # set when a fetch could give another answer; the reader clears it
        self.readers: set[str] = set()  # all who have asked for a document
        self._controls = controls
        self._offers: dict[str, _Offer] = {}
        self._peers: dict[str, _Peer] = {}
        self._retries: dict[str, Retry] = {}  # for each peer that owes an answer
        self._index_count = 0
        self._index_due_ms = 0

    @property
    def due_ms(self) -> int:
        return min([self._index_due_ms, *(retry.due_ms for retry in self._retries.values())])

    @property
    def is_fetching(self) -> bool:
        """Whether a document is on its way. Asking after a missed heartbeat does not count."""
        peers = (self._peers[name] for name in self._retries)
        return any(peer.index is None or _incoming(peer) for peer in peers)

    @property
    def silent(self) -> set[str]:
        return {name for name, peer in self._peers.items() if peer.is_silent}

    def offer(self, document: Document) -> None:
        subject = type(document).__name__
        if subject in self._offers and self._offers[subject].document == document:
            return
        text = document.model_dump_json()
        digest = hashlib.blake2b(text.encode(), digest_size=DIGEST_BYTES).digest()
        parts = [text[at : at + PART_LENGTH] for at in range(0, len(text), PART_LENGTH)]
        self._offers[subject] = _Offer(document, int.from_bytes(digest), parts)
        self._index_due_ms, self.has_news = 0, True  # an earlier step may be waiting for it

    def fetch(self, name: str, kind: type[DocumentT]) -> DocumentT | None:
        """Return a charger's document if it is here, and keep it up to date from now on."""
        subject = kind.__name__
        if name == self._controls.config.name:
            offer = self._offers.get(subject)
            return cast(DocumentT, offer.document) if offer else None
        if name not in self._peers:
            self._peers[name] = _Peer(self._controls.now_ms)
            self._controls.follow(name)
            self._chase(name)
        peer = self._peers[name]
        if subject not in peer.copies:
            peer.copies[subject] = _Copy(kind)
            self._compare(name)
        return None if peer.is_silent else cast(DocumentT | None, peer.copies[subject].document)

    def tick(self) -> None:
        now_ms = self._controls.now_ms
        if self._index_due_ms <= now_ms:
            self._index_due_ms = now_ms + HEARTBEAT_MS
            self._controls.gossip(self._index())
            for name, peer in self._peers.items():
                if not peer.is_silent and now_ms - peer.heard_ms > _OVERDUE_MS:
                    self._chase(name)
        for name, retry in list(self._retries.items()):
            if retry.due_ms <= now_ms:
                self._ask(name, retry)

    def hear(self, sender: str, message: Message) -> bool:
        if isinstance(message, Fetch):
            self.has_news |= sender not in self.readers
            self.readers.add(sender)
            self._answer(sender, message)
            return True
        peer = self._peers.get(sender)
        if peer is None:
            return False
        if isinstance(message, Index):
            is_used = self._hear_index(peer, message)
        else:
            is_used = isinstance(message, Part) and self._hear_part(sender, message)
        if is_used:
            self.has_news |= peer.is_silent
            peer.heard_ms, peer.is_silent = self._controls.now_ms, False
            self._compare(sender)
        return is_used

    def _index(self) -> Index:
        self._index_count += 1
        digests = {subject: offer.digest for subject, offer in self._offers.items()}
        return Index(self._controls.boot, self._index_count, digests)

    def _answer(self, reader: str, fetch: Fetch) -> None:
        offer = self._offers.get(fetch.subject)
        if offer is None or offer.digest != fetch.digest:
            self._controls.send(reader, self._index())
            return
        for number in sorted(set(range(len(offer.parts))).difference(fetch.held)):
            part = Part(fetch.subject, offer.digest, number, len(offer.parts), offer.parts[number])
            self._controls.send(reader, part)

    def _hear_index(self, peer: _Peer, index: Index) -> bool:
        if peer.index and peer.index.boot == index.boot and peer.index.number >= index.number:
            return False
        peer.index = index
        return True

    def _hear_part(self, sender: str, part: Part) -> bool:
        copy = self._peers[sender].copies.get(part.subject)
        if copy is None or copy.parts is None or copy.digest != part.digest:
            return False
        if part.number >= part.count or part.number in copy.parts:
            return False
        copy.parts[part.number] = part.text
        if retry := self._retries.get(sender):
            retry.answered(self._controls.now_ms)
        if len(copy.parts) >= part.count:
            text = "".join(text for _, text in sorted(copy.parts.items()))
            copy.parts, self.has_news = None, True
            try:
                copy.document = copy.kind.model_validate_json(text)
            except ValidationError:
                return False
        return True

    def _compare(self, name: str) -> None:
        """Start on whatever a peer's index shows to have changed, or stop if nothing is left."""
        peer = self._peers[name]
        if peer.index is None or peer.is_silent:
            return
        for subject, copy in peer.copies.items():
            digest = peer.index.digests.get(subject, 0)
            if digest != copy.digest:
                copy.digest, copy.parts = digest, {} if digest else None
                self._retries.pop(name, None)
        if _incoming(peer):
            self._chase(name)
        else:
            self._retries.pop(name, None)

    def _chase(self, name: str) -> None:
        self._retries.setdefault(name, Retry(self._controls.now_ms, self._controls.lag))

    def _ask(self, name: str, retry: Retry) -> None:
        peer, now_ms = self._peers[name], self._controls.now_ms
        if retry.is_spent and now_ms - peer.heard_ms > _OVERDUE_MS:
            del self._retries[name]
            peer.is_silent = self.has_news = True
            return
        for fetch in _incoming(peer) or [_FOR_THE_INDEX]:
            self._controls.send(name, fetch)
        retry.sent(now_ms)


def _incoming(peer: _Peer) -> list[Fetch]:
    copies = peer.copies.items()
    return [Fetch(key, c.digest, sorted(c.parts)) for key, c in copies if c.parts is not None]
