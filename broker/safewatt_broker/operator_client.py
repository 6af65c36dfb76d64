"""The operator's client: it repeats each order until the charger has confirmed it."""

from safewatt_agent import wire
from safewatt_agent.messages import Enquiry, Halt, Order, Report
from safewatt_agent.topics import REPORT
from safewatt_broker.service import Service

_FIRST_REPEAT_MS = 500
_LONGEST_REPEAT_MS = 5000


class Operator(Service):
    CHANNELS = (REPORT,)
    KINDS = (Report,)

    def __init__(self, fleet: str) -> None:
        super().__init__(fleet)
        self.orders: dict[str, Order] = {}  # for every charger in service
        self.halt = Halt(0, False)
        self.reports: dict[str, Report] = {}
        self._due_ms = 0
        self._repeat_ms = _FIRST_REPEAT_MS

    def command(self, orders: dict[str, Order], halt: Halt | None = None) -> None:
        """Say how things are to stand from now on."""
        self.orders, self.halt = orders, halt or self.halt
        self._due_ms, self._repeat_ms = 0, _FIRST_REPEAT_MS

    def enquire(self) -> None:
        self.outbox.append((self.topics.operator_to_all(), Enquiry()))

    def awaiting_order(self) -> list[str]:
        confirmed = {name: report.order for name, report in self.reports.items()}
        return [n for n, order in self.orders.items() if confirmed.get(n, 0) < order.number]

    def awaiting_halt(self) -> list[str]:
        confirmed = {name: report.halt for name, report in self.reports.items()}
        return [n for n in self.orders if self.halt.outranks(confirmed.get(n, Halt(0, False)))]

    def hear(self, now_ms: int, sender: str, message: wire.Message) -> None:
        if isinstance(message, Report) and sender in self.orders:
            self.reports[sender] = message

    def tick(self, now_ms: int) -> None:
        if now_ms < self._due_ms:
            return
        for name in self.awaiting_order():
            self.outbox.append((self.topics.operator_to(name), self.orders[name]))
        for name in self.awaiting_halt():
            self.outbox.append((self.topics.operator_to(name), self.halt))
        self._due_ms = now_ms + self._repeat_ms
        self._repeat_ms = min(self._repeat_ms + _FIRST_REPEAT_MS, _LONGEST_REPEAT_MS)
