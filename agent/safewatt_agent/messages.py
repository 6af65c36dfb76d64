"""The messages on which safety rests, which no strategy can send. docs/protocol.md lists them."""

from safewatt_agent import wire
from safewatt_agent.config import Demand, Emitter, demands

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.config import AgentConfig

boot_id = wire.whole(0, (1 << 53) - 1)  # any JSON reader holds 53 bits exactly


class _Numbered(wire.Message):
    """A request, or its echo, under a number that is never used twice."""

    FIELDS: "wire.Fields" = (("boot", boot_id), ("number", wire.count))

    def __init__(self, boot: int, number: int) -> None:
        self.boot = boot
        self.number = number


class Question(_Numbered):
    """What is the most that you may emit? It names the neighbours whose answers are wanted."""

    KIND = "question"
    FIELDS = _Numbered.FIELDS + (("waiting", wire.names),)

    def __init__(self, boot: int, number: int, waiting: "list[str]") -> None:
        super().__init__(boot, number)
        self.waiting = waiting


class Answer(_Numbered):
    """The most that I may emit."""

    KIND = "answer"
    FIELDS = _Numbered.FIELDS + (("level", wire.level),)

    def __init__(self, boot: int, number: int, level: int) -> None:
        super().__init__(boot, number)
        self.level = level


class Vouch(_Numbered):
    """The witness's answer to a question: these chargers emit nothing."""

    KIND = "vouch"
    FIELDS = _Numbered.FIELDS + (("absent", wire.names),)

    def __init__(self, boot: int, number: int, absent: "list[str]") -> None:
        super().__init__(boot, number)
        self.absent = absent


class Renewal(_Numbered):
    """Witness, do not answer for me."""

    KIND = "renewal"


class Grant(_Numbered):
    KIND = "grant"


class Absent(wire.Message):
    """The witness would answer for the charger in the topic. It is a hint for strategies alone."""

    KIND = "absent"


class Introduction(wire.Message):
    """I am new, and your neighbour. `waiting` is for the witness: those yet to welcome me."""

    KIND = "introduction"
    FIELDS = (("emitter", wire.record(Emitter)), ("waiting", wire.names))

    def __init__(self, emitter: Emitter, waiting: "list[str]") -> None:
        self.emitter = emitter
        self.waiting = waiting


class Welcome(wire.Message):
    """I have stored your introduction. From the witness: the `retired` will never need it."""

    KIND = "welcome"
    FIELDS = (("retired", wire.names),)

    def __init__(self, retired: "list[str]") -> None:
        self.retired = retired


class Order(wire.Message):
    """The operator's limit, and what devices want, for one charger. The highest number stands."""

    KIND = "order"
    FIELDS = (
        ("number", wire.count),
        ("headroom", wire.positive),
        ("gain", wire.size),
        ("demands", demands),
    )

    def __init__(
        self, number: int, headroom: float, gain: float, demands: "dict[str, Demand]"
    ) -> None:
        self.number = number
        self.headroom = headroom
        self.gain = gain
        self.demands = demands


def order_of(config: "AgentConfig") -> Order:
    return Order(config.order_number, config.headroom, config.gain, config.demands)


class Halt(wire.Message):
    """The operator's stop, or its end. The highest number stands, and in a tie the stop."""

    KIND = "halt"
    FIELDS = (("number", wire.count), ("is_stopped", wire.flag))

    def __init__(self, number: int, is_stopped: bool) -> None:
        self.number = number
        self.is_stopped = is_stopped

    def outranks(self, other: "Halt") -> bool:
        return (self.number, self.is_stopped) > (other.number, other.is_stopped)


class Enquiry(wire.Message):
    """The operator wants a report."""

    KIND = "enquiry"


class Report(wire.Message):
    """A charger's state. `order` and `halt` are the latest that it has stored and carried out."""

    KIND = "report"
    FIELDS = (
        ("level", wire.level),
        ("state", wire.name),
        ("waiting", wire.names),
        ("order", wire.count),
        ("halt", wire.record(Halt)),
        ("held_back", wire.or_else(wire.text, "")),
    )

    def __init__(
        self,
        level: int,
        state: str,
        waiting: "list[str]",
        order: int,
        halt: Halt,
        held_back: str = "",
    ) -> None:
        self.level = level
        self.state = state
        self.waiting = waiting
        self.order = order
        self.halt = halt
        self.held_back = held_back


class Hello(wire.Message):
    """Is anybody else using my name? A twin replies, with the boot that it has `heard`."""

    KIND = "hello"
    FIELDS = (("boot", boot_id), ("heard", boot_id))

    def __init__(self, boot: int, heard: int) -> None:
        self.boot = boot
        self.heard = heard


FROM_CHARGERS = wire.kinds(Question, Answer, Introduction, Welcome, Hello)
FROM_WITNESS = wire.kinds(Vouch, Grant, Absent, Welcome)
FROM_OPERATOR = wire.kinds(Order, Halt, Enquiry)
