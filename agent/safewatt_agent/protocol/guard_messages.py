"""The messages on which safety rests, which no strategy can send."""

from safewatt_agent.config import Emitter
from safewatt_agent.protocol import wire

boot_id = wire.whole(0, (1 << 53) - 1)  # any JSON reader holds 53 bits exactly


@wire.with_keys
class _Numbered(wire.Message):
    """A request, or its echo, under a number that is never used twice."""

    boot: int = wire.key(boot_id)
    number: int = wire.key(wire.count)


@wire.with_keys
class Question(_Numbered):
    """What is the most that you may emit? It names the neighbours whose answers are wanted."""

    KIND = "question"
    waiting: "list[str]" = wire.key(wire.names)


@wire.with_keys
class Answer(_Numbered):
    """The most that I may emit."""

    KIND = "answer"
    level: int = wire.key(wire.level)


@wire.with_keys
class Vouch(_Numbered):
    """The witness's answer to a question: these chargers emit nothing."""

    KIND = "vouch"
    absent: "list[str]" = wire.key(wire.names)


class Renewal(_Numbered):
    """Witness, do not answer for me."""

    KIND = "renewal"


class Grant(_Numbered):
    KIND = "grant"


class Absent(wire.Message):
    """The witness would answer for the charger in the topic. It is a hint for strategies alone."""

    KIND = "absent"


@wire.with_keys
class Introduction(wire.Message):
    """I am new, and your neighbour. `waiting` is for the witness: those yet to welcome me."""

    KIND = "introduction"
    emitter: Emitter = wire.key(wire.record(Emitter))
    waiting: "list[str]" = wire.key(wire.names)


@wire.with_keys
class Welcome(wire.Message):
    """I have stored your introduction. From the witness: the `retired` will never need it."""

    KIND = "welcome"
    retired: "list[str]" = wire.key(wire.names)


@wire.with_keys
class Hello(wire.Message):
    """Is anybody else using my name? A twin replies, with the boot that it has `heard`."""

    KIND = "hello"
    boot: int = wire.key(boot_id)
    heard: int = wire.key(boot_id)


FROM_CHARGERS = wire.kinds(Question, Answer, Introduction, Welcome, Hello)
FROM_WITNESS = wire.kinds(Vouch, Grant, Absent, Welcome)
