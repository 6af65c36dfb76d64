"""The two messages on which safety rests. No strategy can send them."""

from safewatt_agent import wire

boot_id = wire.whole(0, (1 << 53) - 1)  # any JSON reader holds 53 bits exactly


class Question(wire.Message):
    """What is the most that you may emit? It names the neighbours whose answers are wanted."""

    KIND = "question"
    FIELDS = (("boot", boot_id), ("number", wire.count), ("waiting", wire.list_of(wire.name)))

    def __init__(self, boot: int, number: int, waiting: "list[str]") -> None:
        self.boot = boot
        self.number = number
        self.waiting = waiting


class Answer(wire.Message):
    """The most that I may emit. `boot` and `number` are those of the question."""

    KIND = "answer"
    FIELDS = (("boot", boot_id), ("number", wire.count), ("level", wire.level))

    def __init__(self, boot: int, number: int, level: int) -> None:
        self.boot = boot
        self.number = number
        self.level = level
