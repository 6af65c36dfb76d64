"""Three chargers, and every step that they, their hardware, the network or the witness can take.

An answer is given and delivered in one step, at any time while its question is open. That covers
every delay and order, since an answer in flight affects nobody until the asker decides. Never
taking the step is loss, and taking it again is a duplicate. Stale answers, all saying 0, arrive at
any time.
"""

from collections.abc import Iterator
from functools import cache
from itertools import chain
from typing import NamedTuple

from safewatt_agent.guard.proof import MAX_BOXES
from safewatt_agent.guard.rules import SWITCH_OFF, Guard
from safewatt_broker.fleet.configs import agent_configs
from safewatt_hardware.transmitter import FULL
from safewatt_model.field import Field
from safewatt_model.referee.search import highest_load
from safewatt_model.site import Charger, Limit, Model, Site
from safewatt_sim.exhaustive.states import Call, States

NAMES = "abc"
LEVELS = (0, FULL // 2, FULL)
_LEASE_S = 10
# Together, three halves of full power fit under the limit; and under the stricter one, one.
_THRESHOLD, _STRICTER_THRESHOLD = 1.55, 0.8


class Unit(NamedTuple):
    """One charger."""

    guard: int
    setting: int = 0  # of the hardware
    command: int | None = None  # that the guard is waiting on
    has_run: bool = False  # the command has, and is not yet confirmed
    strays: tuple[int, ...] = ()  # commands that timed out or outlived a boot, and may yet run
    is_refreshed: bool = True  # the hardware's timer has not run out
    is_released: bool = False  # the witness would answer for it
    has_new_limit: bool = False
    has_confirmed: bool = False

    @property
    def emitted(self) -> int:
        return self.setting if self.is_refreshed else 0


class State(NamedTuple):
    units: tuple[Unit, ...]
    requests_left: int
    faults_left: int
    active_count: int = 0  # chargers are alike, so they may as well first act in order
    is_limit_new: bool = False


Moves = Iterator[tuple[str, Unit]]


class RaisingWorld:
    def __init__(self, guard_kind: type[Guard]) -> None:
        self._guard_kind = guard_kind
        self._field = Field(
            Site(
                limit=Limit(threshold=_THRESHOLD),
                models={
                    "default": Model(
                        alpha=1e4, beta=100, range=2, levels=(0.5, 1), lease_s=_LEASE_S
                    )
                },
                chargers=tuple(Charger(id=name, x=n / 2, y=n % 2) for n, name in enumerate(NAMES)),
            )
        )
        self._configs = agent_configs(self._field, "search")
        self._states = States[Guard](
            [each.emitter for each in self._configs.values()], lambda guard: guard
        )
        self._load = cache(self._proved_load)
        self._own_moves = cache(lambda unit: tuple(self._hardware(unit)) + tuple(self._guard(unit)))
        self._faults = cache(lambda unit: tuple(self._unit_faults(unit)))

    def start(self, requests: int, faults: int) -> State:
        """All are off, booted and leased. A reboot is one of the faults."""
        units = (Unit(self._after(self._boot(name, 1, False), _start_up)) for name in NAMES)
        return State(tuple(units), requests, faults)

    def is_safe(self, state: State) -> bool:
        if self._load(tuple(unit.emitted for unit in state.units)) > 1:
            return False
        confirmed = tuple(unit.emitted * unit.has_confirmed for unit in state.units)
        return self._load(confirmed) <= _STRICTER_THRESHOLD / _THRESHOLD

    def successors(self, state: State) -> Iterator[tuple[str, State]]:
        units, requests, faults, active, is_limit_new = state
        if faults and not is_limit_new:
            yield (
                "all will be sent a stricter limit",
                State(units, requests, faults - 1, active, True),
            )
        for index, unit in enumerate(units):
            choices = [(chain(self._own_moves(unit), self._news(state, index)), state[1:])]
            involved = max(active, index + 1)
            if index <= active and requests:
                choices += [
                    (chain(self._requests(unit)), (requests - 1, faults, involved, is_limit_new))
                ]
            if index <= active and faults:
                choices += [
                    (chain(self._faults(unit)), (requests, faults - 1, involved, is_limit_new))
                ]
            before, after = units[:index], units[index + 1 :]
            for moves, rest in choices:
                for what, new in moves:
                    yield f"{NAMES[index]} {what}", State((*before, new, *after), *rest)

    def _requests(self, unit: Unit) -> Moves:
        for level in LEVELS:
            yield f"requests {level / FULL:.0%}", self._calling(unit, "request", level)
        if unit.has_new_limit and not unit.has_confirmed:
            yield "proves its level again", self._calling(unit, "prove_again")

    def _unit_faults(self, unit: Unit) -> Moves:
        guard = self._states.values[unit.guard]
        is_pending = unit.command is not None and not unit.has_run
        strays = (*unit.strays, unit.command) if is_pending and unit.command else unit.strays
        abandoned = unit._replace(command=None, has_run=False, strays=strays)
        rebooted = self._boot(guard.config.name, guard.boot + 1, unit.has_new_limit)
        yield "crashes and reboots", abandoned._replace(guard=rebooted)
        if unit.command is not None:
            yield "has a command time out", self._calling(abandoned, "command_failed")
        if guard.is_leased:
            yield "lets its lease lapse", self._calling(unit, _lapse)

    def _hardware(self, unit: Unit) -> Moves:
        for stray in unit.strays:
            strays = tuple(other for other in unit.strays if other != stray)
            yield "has an old command run", unit._replace(setting=max(stray, 0), strays=strays)
        if unit.command is None:
            state, command = self._states.call(unit.guard, "next_command")
            if command is not None:
                yield "commands its hardware", unit._replace(guard=state, command=command)
        elif unit.has_run:
            confirmed = unit._replace(command=None, has_run=False)
            yield "has its command confirmed", self._calling(confirmed, "command_confirmed")
        else:
            strays = () if unit.command == SWITCH_OFF else unit.strays
            obeyed = unit._replace(setting=max(unit.command, 0), has_run=True, strays=strays)
            yield f"now emits {obeyed.emitted / FULL:.0%}", obeyed

    def _guard(self, unit: Unit) -> Moves:
        guard = self._states.values[unit.guard]
        if guard.intent:
            yield "stops listening and decides", self._calling(unit, "decide", MAX_BOXES)
            yield "hears stale answers", self._calling(unit, _hear_stale)
        if not guard.is_leased:
            yield "is cut off, and released", unit._replace(is_refreshed=False, is_released=True)
            yield "is granted a lease", self._calling(unit._replace(is_released=False), _renew)
        if not unit.is_refreshed and self._states.call(unit.guard, _may_refresh)[1]:
            yield "refreshes its hardware", unit._replace(is_refreshed=True)
        if unit.has_new_limit and guard.meets_limit:
            yield "confirms the limit", unit._replace(has_confirmed=True)

    def _news(self, state: State, index: int) -> Moves:
        unit = state.units[index]
        if state.is_limit_new and not unit.has_new_limit:
            yield "takes the limit", self._calling(unit._replace(has_new_limit=True), _tighten)
        if not self._states.values[unit.guard].intent:
            return
        for name, other in zip(NAMES, state.units, strict=True):
            level = None if name == NAMES[index] else self._states.call(other.guard, "answer")[1]
            if level is not None:
                yield (
                    f"hears {name} say {level / FULL:.0%}",
                    self._calling(unit, _hear, name, level),
                )
            if other.is_released and name != NAMES[index]:
                yield f"hears the witness answer for {name}", self._calling(unit, _hear, name, 0)

    def _boot(self, name: str, boot: int, has_new_limit: bool) -> int:
        guard = self._guard_kind(self._configs[name].copy(), boot)
        guard.bar(False)
        if has_new_limit:
            _tighten(guard)
        return self._states.number_of(guard)

    def _after(self, state: int, call: Call, *arguments: object) -> int:
        return self._states.call(state, call, *arguments)[0]

    def _calling(self, unit: Unit, call: Call, *arguments: object) -> Unit:
        return Unit(self._after(unit.guard, call, *arguments), *unit[1:])

    def _proved_load(self, levels: tuple[int, ...]) -> float:
        power = self._field.as_array(dict(zip(NAMES, levels, strict=True))) / FULL
        return highest_load(self._field, power).bound


# Calls on a guard. Its clock moves only when a lease lapses, to the end of that lease.


def _start_up(guard: Guard) -> None:
    guard.next_command()
    guard.command_confirmed()
    _renew(guard)


def _lease_end_ms(guard: Guard) -> int:
    return guard.lease.ends_ms if guard.lease else 0


def _renew(guard: Guard) -> None:
    now_ms = _lease_end_ms(guard)
    guard.hear_grant(now_ms, guard.boot, guard.lease.request(now_ms) if guard.lease else 0)


def _lapse(guard: Guard) -> None:
    guard.advance(_lease_end_ms(guard))


def _may_refresh(guard: Guard) -> bool:
    return guard.may_refresh(_lease_end_ms(guard) - guard.is_leased)


def _hear(guard: Guard, name: str, level: int) -> None:
    guard.hear(name, guard.boot, guard.intent.number if guard.intent else 0, level)


def _hear_stale(guard: Guard) -> None:
    number = guard.intent.number if guard.intent else 0
    for name in guard.config.neighbours:
        guard.hear(name, guard.boot, number - 1, 0)
        guard.hear(name, guard.boot - 1, number, 0)


def _tighten(guard: Guard) -> None:
    guard.set_limit(_STRICTER_THRESHOLD, {})
