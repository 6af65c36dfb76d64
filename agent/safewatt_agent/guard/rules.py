"""The guard: the only code that can raise a transmitter. Its rule is *announce, then read*.

 1. Lowering needs nobody's leave, but is reported only once the hardware has confirmed it.
 2. To raise, record the new level as the intent, then ask every neighbour under a fresh number.
 3. Asked, answer with the larger of level and intent.
 4. Use only answers to this very question. A silent neighbour counts at its most.
 5. Raise only if the disc is proved safe at those answers. Either way, drop the intent.
 6. At boot, answer nobody until the hardware is confirmed off. If its state is unknown, say "full".
 7. With a lease, raise and refresh only while it is live. When it lapses, intent and level are 0.
 8. The witness answers rule 3 with 0 for a retired charger, and for one long without a lease.
 9. A new charger is barred until every neighbour has stored its introduction.
10. A stricter limit is confirmed only when the level is proved again under it, or is 0.
11. After each boot it is barred until the operator has seen what it counts, and admitted it.
12. In real units, never pass the ceiling, and leave room for the tail of all at their ceilings.

Why that is enough: of the raises behind the levels that light some point, take the one announced
last. Every answer that it read was at least that charger's present level, so it proved a setting
at least as high as the real one. docs/internals/safety.md has the whole argument.

Only a lease needs a clock. No order of calls is unsafe, so the guard need trust no strategy.
"""

from safewatt_agent.guard.lease import Lease
from safewatt_agent.guard.proof import DiscProof
from safewatt_hardware.transmitter import FULL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.config import AgentConfig, Allowance, Emitter, Zone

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
        self.lease = Lease(config.lease_ms) if config.lease_ms else None
        self.intent: Intent | None = None
        self.refused: Intent | None = None  # the last request, if it was a raise that failed
        self.is_ready = False  # whether the hardware's state is known
        self.is_barred = True
        self.is_leased = self.lease is None  # also true where no lease is needed
        self._is_booting = True
        self._question_count = 0
        self._permitted = 0  # proved safe; the hardware is brought to this
        self._proved_headroom = 0.0  # the limit under which it was proved
        self._has_less_room = False  # somewhere, by a zone or a tail, than that proof counted on
        self._emitted = FULL  # the most that the hardware can be emitting
        self._command: int | None = None  # given to the hardware, and not yet confirmed

    @property
    def level(self) -> int:
        """The most that the transmitter emits, or may come to emit without another proof."""
        return max(self._permitted, self._emitted)

    @property
    def ceiling(self) -> int:
        return self.config.ceiling_of(self.config.name)

    @property
    def is_moving(self) -> bool:
        has_work = self.intent is not None or self._command is not None
        return has_work or self._emitted != self._permitted

    @property
    def may_raise(self) -> bool:
        return self.is_ready and self.is_leased and not self.is_barred

    # Raising and lowering: rules 1 to 5.

    def request(self, level: float) -> None:
        """Lower to `level`, or announce a raise to it."""
        self.intent = self.refused = None
        wanted = self.config.emitter.level_at_most(min(level, self.ceiling))
        if wanted <= self._permitted:
            self._permitted = wanted
        elif self.meets_limit:
            self._announce(wanted)

    def _announce(self, level: int) -> None:
        if self.may_raise:
            self._question_count += 1
            self.intent = Intent(level, self._question_count)

    def answer(self) -> "int | None":
        """Return what to tell a neighbour that asks, or None for nothing."""
        if self._is_booting:
            return None
        return max(self.level, self.intent.level if self.intent else 0)

    def hear(self, neighbour: str, boot: int, number: int, level: int) -> bool:
        """Take the answer for a neighbour, if it is the first to the open question."""
        intent = self.intent
        if intent is None or intent.proof or (boot, number) != (self.boot, intent.number):
            return False
        if neighbour not in self.config.neighbours or neighbour in intent.answers:
            return False
        intent.answers[neighbour] = level
        return True

    def unanswered(self) -> "list[str]":
        answers = self.intent.answers if self.intent else self.config.neighbours
        return [name for name in self.config.neighbours if name not in answers]

    def decide(self, box_count: int) -> None:
        """Stop listening, and work on the proof. Call it again while there is an intent."""
        intent, config = self.intent, self.config
        if intent is None:
            return
        if intent.proof is None:
            others = [
                (emitter, intent.answers.get(name, config.ceiling_of(name)))
                for name, emitter in config.neighbours.items()
            ]
            intent.proof = DiscProof(config, intent.level, others)
        intent.proof.advance(box_count)
        if intent.proof.is_safe is None:
            return
        if intent.proof.is_safe:
            self._permitted, self._proved_headroom = intent.level, config.headroom
            self._has_less_room = False
        else:
            self.refused = intent
        self.intent = None

    # The hardware: rules 1 and 6.

    def next_command(self) -> "int | None":
        """Return a level for the hardware, or SWITCH_OFF. Report its end before the next one."""
        if self._command is not None or self._emitted == self._permitted:
            return None
        self._command = self._permitted if self.is_ready else SWITCH_OFF
        self._emitted = max(self._emitted, self._command)
        return self._command

    def command_confirmed(self) -> None:
        if self._command == SWITCH_OFF:
            self._emitted, self.is_ready, self._is_booting = 0, True, False
        elif self._command is not None and self.is_ready:
            self._emitted = self._command
        self._command = None

    def command_failed(self) -> None:
        """The command may have run, or may yet."""
        self._command, self._is_booting = None, False
        self.distrust_hardware()

    def distrust_hardware(self) -> None:
        """Count the most, and want nothing, until the hardware has been switched off."""
        self.request(0)
        self._emitted, self.is_ready = FULL, False

    # Leases: rule 7.

    def advance(self, now_ms: int) -> None:
        """Tell the guard the time. Do so before anything else, whenever time has passed."""
        was_leased = self.is_leased
        self.is_leased = self.lease is None or now_ms < self.lease.ends_ms
        if was_leased and not self.is_leased:
            # Switch off before any refresh, or the next lease would bring the old level back.
            self.distrust_hardware()

    def hear_grant(self, now_ms: int, boot: int, number: int) -> bool:
        self.advance(now_ms)
        is_taken = boot == self.boot and self.lease is not None and self.lease.extend(number)
        self.advance(now_ms)
        return is_taken

    def may_refresh(self, now_ms: int) -> bool:
        self.advance(now_ms)
        return self.is_ready and self.is_leased

    # Changes while running: rules 9 to 12.

    def bar(self, is_barred: bool) -> None:
        """Keep the transmitter off, or cease to."""
        self.is_barred = is_barred
        if is_barred:
            self.request(0)

    def set_neighbours(self, neighbours: "dict[str, Emitter]") -> None:
        """Take neighbours that have been stored. No answer from before is used for them."""
        if neighbours != self.config.neighbours:
            self.intent = None
        self.config.neighbours = neighbours

    def set_limit(
        self, headroom: float, zones: "dict[str, Zone]", allowance: "Allowance | None" = None
    ) -> None:
        """Take limits that have been stored. Under a stricter one, lower in proportion."""
        config, proved = self.config, self._proved_headroom
        known = list(config.zones.values())
        in_new_zones = [zone.headroom for zone in zones.values() if zone not in known]
        tail, growth = _tail_and_growth(config.allowance, allowance)
        config.headroom, config.zones, config.allowance = headroom, zones, allowance
        self._has_less_room |= growth > 0 or any(each < proved for each in in_new_zones)
        room, proved = min([headroom] + in_new_zones) - tail - growth, proved - tail
        self.request(self._permitted * (1 if room >= proved else room / proved if room > 0 else 0))

    def prove_again(self) -> None:
        """Put the present level through rules 2 to 5, once the hardware has reached it."""
        if not self.is_moving:
            self._announce(self._permitted)

    @property
    def meets_limit(self) -> bool:
        """Whether the present limits may be confirmed."""
        is_proved = self._proved_headroom <= self.config.headroom and not self._has_less_room
        return self.is_ready and (self.level == 0 or (is_proved and self.level <= self.ceiling))


def _tail_and_growth(old: "Allowance | None", new: "Allowance | None") -> "tuple[float, float]":
    """Return the highest tail that was counted, and the most by which it has grown anywhere."""
    if not (old and new):
        return 0.0, max(new.tail.values()) if new else 0.0
    before, after = old.tail.values(), new.tail.values()
    if old.tail.frame != new.tail.frame:
        return 0.0, max(after)
    return max(before), max([0.0] + [now - then for then, now in zip(before, after)])
