"""A simulated controller that can crash, pause and drift, with its storage and transmitter."""

import asyncio
import random
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from safewatt_agent.core import Agent
from safewatt_agent.cpython.clock import wait_at_most
from safewatt_agent.deployment import Deployment, Login
from safewatt_agent.ports import Clock, Ports, Storage
from safewatt_agent.shell import Shell
from safewatt_agent.strategies.interface import Strategy
from safewatt_hardware.simulated import SimulatedTransmitter
from safewatt_hardware.transmitter import FULL, Transmitter, TransmitterError
from safewatt_model.site import Model
from safewatt_sim.fleet.links import Link
from safewatt_sim.fleet.pulsing import timer_of

_OBEY_MS = (5, 40)
_WRITE_S = 0.01


@dataclass(frozen=True)
class Surroundings:
    """What a controller needs of its fleet."""

    connect: Callable[[Login], Link]
    spawn: Callable[[Shell], "asyncio.Task[None]"]
    on_power: Callable[[float], None]  # what the transmitter emits
    on_level: Callable[[float], None]  # the same, or else its duty cycle
    chance: random.Random
    on_use: Callable[[], None]  # called when it may have come into use, or gone out of it
    new_agent: Callable[..., Agent]


class Card(NamedTuple):
    """All that a controller's storage holds."""

    deployment: Deployment
    copies: tuple[bytes, ...]


class Controller:
    """It does nothing until it is given a card."""

    def __init__(
        self, model: Model, driver: str | None, strategy: type[Strategy], surroundings: Surroundings
    ) -> None:
        self.deployment: Deployment | None = None
        self.copies: list[bytes] = []
        self.write_count = 0
        self.is_unplugged = False  # for good
        self.copies_before_cut: int | None = None  # whole writes left before one is cut short
        self.slowness_ms: list[Callable[[], float]] = []  # each adds to the hardware's delay
        self.chance = surroundings.chance
        self.transmitter = SimulatedTransmitter(
            self._emit, self._obey_ms, model.levels or (), timer=timer_of(model, driver)
        )
        self._is_pulsed = bool(model.period_s)
        self.level = 0.0  # what its transmitter emits, or else its duty cycle
        self._strategy = strategy
        self._surroundings = surroundings
        self._rate = 1.0
        self._boot: _Boot | None = None

    @property
    def name(self) -> str:
        """On the wire. Nobody has the name of one that is not installed."""
        return self.deployment.agent.name if self.deployment else "(not installed)"

    @property
    def card(self) -> Card | None:
        return Card(self.deployment, tuple(self.copies)) if self.deployment else None

    @property
    def link(self) -> Link | None:
        return self._boot.link if self._boot else None

    @property
    def is_in_use(self) -> bool:
        return self.deployment is not None and not self.is_unplugged

    @property
    def agent(self) -> Agent | None:
        """The agent, unless the controller is down."""
        return self._boot.shell.agent if self._boot else None

    @property
    def is_hindered(self) -> bool:
        return bool(self.slowness_ms or (self._boot and self._boot.pause_count))

    def restart(self) -> None:
        """Boot with only what was stored."""
        self.crash()
        if self.deployment and not self.is_unplugged:
            config, login = self.deployment.agent, self.deployment.broker
            boot = self.chance.getrandbits(53)
            agent = self._surroundings.new_agent(config, boot, self._strategy, self.copies)
            self._boot = _Boot(self, agent, self._surroundings.connect(login), self._surroundings)
            self._boot.set_rate(self._rate)

    def insert(self, card: Card) -> None:
        """Switch off at the wall, change the card, and switch on again."""
        self.cut_power()
        self.deployment, self.copies = card.deployment, list(card.copies)
        self.restart()
        self._surroundings.on_use()

    def unplug(self) -> None:
        self.cut_power()
        self.is_unplugged = True
        self._surroundings.on_use()

    def crash(self) -> None:
        """Stop dead, leaving the transmitter as it is."""
        if self._boot:
            self._boot.die()
        self._boot = None
        self.note_level()

    def cut_power(self) -> None:
        self.crash()
        self.transmitter.cut_power()

    def pause(self) -> Callable[[], None]:
        """Freeze the agent, though not its clock. Return what thaws it."""
        return self._boot.pause() if self._boot else lambda: None

    def set_rate(self, rate: float) -> None:
        self._rate = rate
        if self._boot:
            self._boot.set_rate(rate)

    def use_strategy(self, strategy: type[Strategy]) -> None:
        self._strategy = strategy
        if self._boot:
            self._boot.shell.agent.use_strategy(strategy)
            self._boot.review()

    def note_level(self) -> None:
        """A duty cycle stands until its last pulse is over, and is 0 while nothing gives pulses."""
        level = power = self.transmitter.power
        if self._is_pulsed:
            pulser = self._boot.shell.pulser if self._boot and not self._boot.pause_count else None
            if self.agent and not self.agent.guard.is_ready:  # then it lets no pulse begin
                pulser = None
            level = max(pulser.level / FULL if pulser else 0.0, self.level if power else 0.0)
        if level != self.level:
            self.level = level
            self._surroundings.on_level(level)

    def _emit(self, power: float) -> None:
        self._surroundings.on_power(power)
        self.note_level()

    def _obey_ms(self) -> float:
        return self.chance.uniform(*_OBEY_MS) + sum(more() for more in self.slowness_ms)


class _Boot(Clock, Storage, Transmitter):
    """The ports of one boot. They stand still while it is paused, and are dead once it is."""

    def __init__(
        self, controller: Controller, agent: Agent, link: Link, surroundings: Surroundings
    ) -> None:
        self.pause_count = 0
        self._controller = controller
        self._loop = asyncio.get_running_loop()
        self._rate, self._since_s, self._base_ms = 1.0, self._loop.time(), 0.0
        self._is_dead = False
        self._is_awake = asyncio.Event()
        self._is_awake.set()
        self.link = link
        self.has_adjustable_cutoff = controller.transmitter.has_adjustable_cutoff
        self.timeout_ms = controller.transmitter.timeout_ms
        self.shell = Shell(agent, Ports(self.link, self, self, self))
        if self.shell.pulser:
            self.shell.pulser.on_level = controller.note_level
        self._task = surroundings.spawn(self.shell)

    def die(self) -> None:
        self._is_dead = self.link.is_closed = True
        self._is_awake.set()
        self._task.cancel()
        self.shell.agent.shut_down()

    def pause(self) -> Callable[[], None]:
        def resume() -> None:
            self.pause_count -= 1
            if not self.pause_count and not self._is_dead:
                self._is_awake.set()
                self.link.release()
                self.review()
                self._controller.note_level()

        self.pause_count += 1
        self._is_awake.clear()
        self.link.hold()
        self._controller.note_level()
        return resume

    def review(self) -> None:
        if not self.pause_count:
            self.shell.review()

    def set_rate(self, rate: float) -> None:
        self._base_ms, self._since_s, self._rate = self._exact_ms(), self._loop.time(), rate

    def now_ms(self) -> int:
        return round(self._exact_ms())

    def shared_ms(self) -> int:
        return round(self._loop.time() * 1000)

    def _exact_ms(self) -> float:
        return self._base_ms + (self._loop.time() - self._since_s) * 1000 * self._rate

    async def wait(self, event: asyncio.Event, timeout_ms: int) -> None:
        await wait_at_most(event, timeout_ms / 1000 / self._rate)
        await self._is_awake.wait()

    async def write(self, copy: int, parts: Iterable[bytes]) -> None:
        controller, data = self._controller, b"".join(parts)
        if not self._is_dead:
            controller.write_count += 1
            controller.copies[copy] = data[: controller.chance.randrange(len(data))]
            whole_count = controller.copies_before_cut
            controller.copies_before_cut = whole_count - 1 if whole_count else None
            if whole_count == 0:
                controller.cut_power()
        await asyncio.sleep(_WRITE_S)
        if self._is_dead:
            raise OSError("the controller is down")
        controller.copies[copy] = data
        await self._is_awake.wait()

    async def switch_off(self) -> None:
        await self._transmitter().switch_off()

    async def set_level(self, level: int) -> None:
        await self._transmitter().set_level(level)

    async def refresh(self) -> None:
        await self._transmitter().refresh()

    def set_cutoff(self, longest_ms: int) -> int:
        return 0 if self._is_dead else self._controller.transmitter.set_cutoff(longest_ms)

    def _transmitter(self) -> Transmitter:
        if self._is_dead:
            raise TransmitterError("the controller is down")
        return self._controller.transmitter
