"""Each message as it is published, and its fate on the way to each receiver."""

import json
import random
from collections import OrderedDict
from functools import partial

from safewatt_sim.fleet.broker import Deliver, Exchange
from safewatt_sim.fleet.links import CENTRE, Link, Links
from safewatt_sim.fleet.tracing.trace import Onlooker
from safewatt_sim.scenarios.file import NetworkConditions

_REMEMBERED = 50_000  # messages, which a real broker hands back with nothing to tell them by


class TracedLinks(Links):
    def __init__(
        self,
        onlooker: Onlooker,
        exchange: Exchange,
        conditions: NetworkConditions,
        chance: random.Random,
    ) -> None:
        super().__init__(exchange, conditions, chance)
        self._onlooker = onlooker
        self._numbers = OrderedDict[tuple[str, bytes], int]()

    def connect(self, name: str, client_id: str) -> Link:
        return _TracedLink(self, name, self.exchange.connect(client_id))

    def note_message(self, sender: str, topic: str, payload: bytes) -> None:
        number = self._numbers[topic, payload] = self.traffic["messages"] + 1
        self._numbers.move_to_end((topic, payload))
        if len(self._numbers) > _REMEMBERED:
            self._numbers.popitem(last=False)
        body = json.loads(payload)
        details = {"sender": self._party(sender), "topic": topic, "kind": body["kind"]}
        self._write("message", number=number, **details, body=body)

    def carry_to(self, link: Link, topic: str, payload: bytes) -> None:
        number = self._numbers.get((topic, payload))
        note = partial(self._write, "delivery", number=number, receiver=self._party(link.name))
        has_arrived = False

        def arrive(topic: str, payload: bytes) -> None:
            nonlocal has_arrived
            fate = "held" if link.is_held else "duplicate" if has_arrived else "delivered"
            note(fate="unheard" if link.is_closed or link.is_refused else fate)
            has_arrived = True
            link.arrive(topic, payload)

        if not (copy_count := self.carry(link.name, arrive, topic, payload)):
            note(fate="cut" if copy_count is None else "lost")

    def _party(self, name: str) -> str | None:
        return None if name == CENTRE else self._onlooker.units().get(name, name)

    def _write(self, event: str, **details: object) -> None:
        self._onlooker.trace.write_traffic(self._onlooker.now_s(), event, **details)


class _TracedLink(Link):
    _links: TracedLinks

    def carrier(self) -> Deliver:
        return partial(self._links.carry_to, self)

    def publish(self, topic: str, payload: bytes) -> None:
        if not (self.is_closed or self.is_refused):
            self._links.note_message(self.name, topic, payload)
        super().publish(topic, payload)
