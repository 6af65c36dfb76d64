"""Noting in the record's journal who has changed it."""

import getpass
import os
import socket
import time
from dataclasses import dataclass, field

from safewatt_broker.fleet.journal import MOST_ORDERS, Command, SignedOrder
from safewatt_broker.fleet.record import FleetRecord

_MOST_NAMED = 8


@dataclass(frozen=True)
class Signer:
    """The default is the service. A page gives no `command`, and can only stop and resume."""

    by: str = ""
    command: Command | None = None
    _given: set[SignedOrder] = field(default_factory=set, compare=False)

    @classmethod
    def here(cls, command: Command | None = None, through: str = "") -> "Signer":
        """The account is the system's word. Nothing proves who sat at it."""
        account = f"{_user()}@{socket.gethostname()}".encode(errors="replace").decode()
        return cls(f"{through}, run by {account}" if through else account, command)

    def signed(self, before: FleetRecord | None, after: FleetRecord) -> FleetRecord:
        if self.command in ("provision", "update", "retire"):
            # An update that has to take a higher number is still one order.
            is_new = after != before and self._given.isdisjoint(after.orders)
            text = _changes(before, after)
            return self._added(after, self.command, after.order_number, text) if is_new else after
        command: Command = "stop" if after.is_stopped else "resume"
        if before is None or after.halt != before.halt:
            return self._added(after, command, after.halt_number)
        # A stop is sent before it is saved, so the service may have saved it first.
        unsigned = self.command, after.halt_number, ""
        orders = (
            each.model_copy(update={"by": self.by})
            if (each.command, each.number, each.by) == unsigned
            else each
            for each in after.orders
        )
        return after.changed(orders=tuple(orders))

    def _added(
        self, record: FleetRecord, command: Command, number: int, text: str = ""
    ) -> FleetRecord:
        at_s = round(time.time(), 6)
        order = SignedOrder(at_s=at_s, command=command, by=self.by, number=number, text=text)
        if self.command:
            self._given.add(order)
        return record.changed(orders=(*record.orders, order)[-MOST_ORDERS:])


def _user() -> str:
    try:
        user = getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"
    sudoer = os.environ.get("SUDO_USER")
    return f"{sudoer} (as {user})" if sudoer and sudoer != user else user


def _changes(before: FleetRecord | None, after: FleetRecord) -> str:
    limit = f"limit {after.limit.threshold:.6g}"
    if before is None:
        return f"a new fleet of {len(after.members)}, {limit}"
    if after.limit.threshold != before.limit.threshold:
        limit += f" (was {before.limit.threshold:.6g})"
    known = {member.name: member for member in before.members}
    added = [m.charger.id for m in after.members if m.name not in known]
    retired = [
        member.charger.id
        for member in after.members
        if member.is_known_off and member.name in known and not known[member.name].is_known_off
    ]
    parts = [limit]
    parts += ["new zones"] * (after.zones != before.zones)
    parts += ["new devices"] * (after.devices != before.devices)
    for what, ids in (("added", added), ("retired", retired)):
        more = f" and {len(ids) - _MOST_NAMED} more" * (len(ids) > _MOST_NAMED)
        parts += [f"{what} {', '.join(ids[:_MOST_NAMED])}{more}"] * bool(ids)
    return "; ".join(parts)
