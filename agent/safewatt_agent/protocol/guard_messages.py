"""The messages on which safety rests, which no strategy can send. docs/reference/protocol.md lists them."""

from safewatt_agent.config import Emitter
from safewatt_agent.protocol import wire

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


class Hello(wire.Message):
    """Is anybody else using my name? A twin replies, with the boot that it has `heard`."""

    KIND = "hello"
    FIELDS = (("boot", boot_id), ("heard", boot_id))

    def __init__(self, boot: int, heard: int) -> None:
        self.boot = boot
        self.heard = heard


FROM_CHARGERS = wire.kinds(Question, Answer, Introduction, Welcome, Hello)
FROM_WITNESS = wire.kinds(Vouch, Grant, Absent, Welcome)
