"""Keeping newcomers off until the fleet has made room for their tail.

When the background rises, those in service still leave room for the old one. So every later member
gets one more neighbour, a gate, which no agent runs. It cannot join until the witness calls the
gate retired (rules 8 and 9), and the witness is told to once all ahead of the gate have made room.
"""

from collections.abc import Container, Mapping

from safewatt_agent import wire
from safewatt_agent.config import Emitter
from safewatt_agent.messages import Report
from safewatt_model.schema import Entry


class Gate(Entry):
    name: str  # on the wire
    order_number: int  # of the first order that counts the new background
    ahead: tuple[str, ...] = ()  # the members that were in service before it; none once it is open
    outdated: tuple[str, ...] = ()  # those of them with a zone's old headroom, which no order sets

    @property
    def is_open(self) -> bool:
        return not self.ahead

    def awaited(self, retired: Container[str], reports: Mapping[str, Report]) -> list[str]:
        """Return the members that may still leave too little room."""

        def has_made_room(name: str) -> bool:
            confirmed = reports[name].order if name in reports else 0
            return confirmed >= self.order_number and name not in self.outdated

        return [name for name in self.ahead if not (name in retired or has_made_room(name))]


def as_neighbour(of: Emitter) -> Emitter:
    """Return a gate as a newcomer is told of it: at its own place, and emitting nothing."""
    return wire.from_dict(Emitter, wire.as_dict(of) | {"alpha": 0, "jitter_alpha": 0})
