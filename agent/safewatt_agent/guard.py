"""The guard: the only code that can raise a transmitter. Its rule is *announce, then read*.

1. Lowering needs nobody's leave, but is reported only once the hardware has confirmed it.
2. To raise, record the new level as the intent, then ask every neighbour under a fresh number.
3. Asked, answer with the larger of level and intent.
4. Use only answers to this very question. A silent neighbour counts at its most.
5. Raise only if the disc is proved safe at those answers. Either way, drop the intent.
6. At boot, answer nobody until the hardware is confirmed off. If its state is unknown, say "full".

Why that is enough: of the raises behind the levels that light some point, take the one announced
last. Every answer that it read was at least that charger's present level, so it proved a setting
at least as high as the real one. docs/safety.md has the whole argument.

The guard needs no clock and trusts no caller: any order of calls is safe.
"""

from safewatt_agent.proof import DiscProof
from safewatt_hardware.transmitter import FULL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.config import AgentConfig

SWITCH_OFF = -1  # the command of rule 6, which unlike level 0 also rules out earlier commands


class Intent:
    """A raise that has been announced and is not yet decided."""

    def __init__(self, level: int, number: int) -> None:
        self.level = level
        self.number = number
        self.answers: dict[str, int] = {}
        self.proof: DiscProof | None = None  # set once the guard stops listening


class Guard:
    def __init__(self, config: "AgentConfig", boot: int) -> None:
        self.config = config
        self.boot = boot  # drawn at random, so that no question's number recurs after a reboot
        self.intent: Intent | None = None
        self.refused: Intent | None = None  # the last request, if it was a raise that failed
        self.is_ready = False  # whether the hardware's state is known
        self._has_failed = False
        self._question_count = 0
        self._permitted = 0  # proved safe; the hardware is brought to this
        self._emitted = FULL  # the most that the hardware can be emitting
        self._command: int | None = None  # given to the hardware, and not yet confirmed

    @property
    def level(self) -> int:
        """The most that the transmitter emits, or may come to emit without another proof."""
        return max(self._permitted, self._emitted)

    @property
    def is_moving(self) -> bool:
        has_work = self.intent is not None or self._command is not None
        return has_work or self._emitted != self._permitted

    def request(self, level: float) -> None:
        """Lower to `level` (rule 1), or announce a raise to it (rule 2)."""
        self.intent = self.refused = None
        wanted = self.config.emitter.level_at_most(level)
        if wanted <= self._permitted:
            self._permitted = wanted
        elif self.is_ready:
            self._question_count += 1
            self.intent = Intent(wanted, self._question_count)

    def answer(self) -> "int | None":
        """Return what to tell a neighbour that asks (rule 3), or None for nothing (rule 6)."""
        if not self.is_ready:
            return FULL if self._has_failed else None
        return max(self.level, self.intent.level if self.intent else 0)

    def hear(self, neighbour: str, boot: int, number: int, level: int) -> bool:
        """Take a neighbour's answer, if it is to the open question (rule 4)."""
        intent = self.intent
        if intent is None or intent.proof or (boot, number) != (self.boot, intent.number):
            return False
        intent.answers[neighbour] = level
        return True

    def unanswered(self) -> "list[str]":
        answers = self.intent.answers if self.intent else self.config.neighbours
        return [name for name in self.config.neighbours if name not in answers]

    def decide(self, box_count: int) -> None:
        """Stop listening, and work on the proof. Call again while there is an intent (rule 5)."""
        intent, config = self.intent, self.config
        if intent is None:
            return
        if intent.proof is None:
            others = [
                (emitter, intent.answers.get(name, FULL))
                for name, emitter in config.neighbours.items()
            ]
            intent.proof = DiscProof(config.emitter, intent.level, others, config.headroom)
        intent.proof.advance(box_count)
        if intent.proof.is_safe is None:
            return
        if intent.proof.is_safe:
            self._permitted = intent.level
        else:
            self.refused = intent
        self.intent = None

    def next_command(self) -> "int | None":
        """Return a level for the hardware, or SWITCH_OFF. Report its end before the next one."""
        if self._command is not None or self._emitted == self._permitted:
            return None
        self._command = self._permitted if self.is_ready else SWITCH_OFF
        self._emitted = max(self._emitted, self._command)
        return self._command

    def command_confirmed(self) -> None:
        if self._command is not None:
            self._emitted = max(self._command, 0)
            self._command = None
            self.is_ready = True

    def command_failed(self) -> None:
        """The command may have run, or may yet: count the most until the hardware is off."""
        self._command = self.intent = None
        self._permitted, self._emitted = 0, FULL
        self.is_ready, self._has_failed = False, True
