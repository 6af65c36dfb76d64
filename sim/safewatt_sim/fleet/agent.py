"""The agent of a simulation, where a hundred in one process hear the same gossip."""

from copy import copy
from functools import lru_cache

from safewatt_agent.core import Agent
from safewatt_agent.protocol import wire
from safewatt_agent.strategies.heads.messages import Card, Status

_GOSSIP = wire.kinds(Card, Status)
_STARTS = tuple(f'{{"v":{wire.VERSION},"kind":"{kind}",'.encode() for kind in _GOSSIP)


class SimulatedAgent(Agent):
    def _decode(self, payload: bytes) -> wire.Message:
        """Decode each card and status once. A hearer may replace fields of a card, but no more."""
        message = _gossip_in(payload) if payload.startswith(_STARTS) else None
        if message is None or self._kinds.get(message.KIND) is not type(message):
            return super()._decode(payload)
        return copy(message) if isinstance(message, Card) else message


@lru_cache(8192)
def _gossip_in(payload: bytes) -> wire.Message | None:
    try:
        return wire.decode(payload, _GOSSIP)
    except wire.WireError:
        return None
