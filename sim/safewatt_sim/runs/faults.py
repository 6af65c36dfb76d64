"""Carrying out a scenario's events. Each fault has a method of its name, which returns its end."""

import asyncio
import heapq
from collections.abc import Callable
from functools import partial
from itertools import count

from safewatt_sim.fleet.controller import Controller
from safewatt_sim.fleet.links import Cut
from safewatt_sim.fleet.simulated import Fleet
from safewatt_sim.runs.installer import Installer, Undo
from safewatt_sim.runs.rogues import ROGUES
from safewatt_sim.scenarios.endings import end_of
from safewatt_sim.scenarios.file import Event
from safewatt_sim.scenarios.timeline import Step

_RECONNECT_S = 1.0  # the longest that a client takes to find a broker that has returned
_FOR_EVER_S = 1e9


class EventPlayer:
    def __init__(self, fleet: Fleet) -> None:
        self.installer = Installer(fleet)
        self._fleet = fleet
        self._links = fleet.links
        self._chance = fleet.setup.chance("faults")
        self._agenda: list[tuple[float, int, Callable[[], None]]] = []
        self._order = count()
        self._is_broker_up = True

    async def run(self) -> None:
        steps = self._fleet.setup.steps
        for number, step in enumerate(steps):
            end_s = end_of(step.on_units, [each.on_units for each in steps[number + 1 :]])
            self._plan(step.event.at_s, partial(self._begin, step, end_s))
        while self._agenda:
            at_s, _, action = heapq.heappop(self._agenda)
            await asyncio.sleep(max(0, at_s - self._fleet.now_s))
            was_broker_up = self._is_broker_up
            action()
            if self._is_broker_up != was_broker_up:
                await self._links.exchange.switch(self._is_broker_up)

    def _plan(self, at_s: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (at_s, next(self._order), action))

    def _begin(self, step: Step, end_s: float | None) -> None:
        event, fleet = step.event, self._fleet
        details = event.model_dump(exclude_unset=True, exclude={"at_s", "do"})
        fleet.trace.write(fleet.now_s, "scenario", do=event.do, details=details)
        if end_s is not None:
            end_s = max(end_s, fleet.now_s)
            fleet.trace.foresee(end_s, "fault_end", do=event.do, at_s=event.at_s, details=details)
        if step.site is not fleet.field.site:
            fleet.change_site(step.site)
        event = step.on_units
        if each := getattr(self, f"_{event.do}_one", None):
            undos = [each(fleet.controllers[charger], event) for charger in event.chargers]
        elif fault := getattr(self, f"_{event.do}", None):
            undos = [fault(event)]
        else:
            undos = [self.installer.begin(step)]
        if event.for_s is not None:
            for undo in filter(None, undos):
                self._plan(event.at_s + event.for_s, undo)

    # One charger at a time.

    def _crash_one(self, controller: Controller, _: Event) -> Undo:
        controller.crash()
        return controller.restart

    def _power_cut_one(self, controller: Controller, _: Event) -> Undo:
        controller.cut_power()
        return controller.restart

    def _restart_one(self, controller: Controller, _: Event) -> None:
        controller.restart()

    def _pause_one(self, controller: Controller, _: Event) -> Undo:
        return controller.pause()

    def _drift_one(self, controller: Controller, event: Event) -> Undo:
        controller.set_rate(event.rate)
        return partial(controller.set_rate, 1.0)

    def _slow_hardware_one(self, controller: Controller, event: Event) -> Undo:
        return _slow(controller, lambda: event.delay_ms)

    def _stuck_hardware_one(self, controller: Controller, event: Event) -> Undo:
        free_s = event.at_s + (_FOR_EVER_S if event.for_s is None else event.for_s)
        return _slow(controller, lambda: 1000 * max(0, free_s - self._fleet.now_s))

    def _cut_write_one(self, controller: Controller, _: Event) -> Undo:
        def undo() -> None:
            controller.copies_before_cut = None
            if not controller.agent:
                controller.restart()

        controller.copies_before_cut = self._chance.randrange(2)
        return undo

    def _misbehave_one(self, controller: Controller, event: Event) -> Undo:
        controller.use_strategy(ROGUES[event.strategy or "erratic"])
        return partial(controller.use_strategy, self._fleet.strategy)

    # The network.

    def _partition(self, event: Event) -> Undo:
        apart = self._names(event.chargers)
        return self._cut(lambda sender, receiver: (sender in apart) != (receiver in apart))

    def _mute(self, event: Event) -> Undo:
        muted, to = self._names(event.chargers), self._names(event.to)
        return self._cut(lambda sender, receiver: sender in muted and (not to or receiver in to))

    def _deafen(self, event: Event) -> Undo:
        deaf = self._names(event.chargers)
        return self._cut(lambda _, receiver: receiver in deaf)

    def _loss_burst(self, event: Event) -> Undo:
        return self._cut(lambda *_: self._chance.random() < event.loss)

    def _heal(self, _: Event) -> None:
        self._links.cuts.clear()

    def _broker_down(self, event: Event) -> Undo:
        self._is_broker_up, self._links.outage = False, lambda *_: True
        return partial(self._broker_up, event)

    def _broker_up(self, _: Event) -> None:
        """The broker knows nobody, so each party is cut off until it has connected again."""
        if self._is_broker_up:
            return
        fleet, back_s = self._fleet, dict[str, float]()
        up_s = fleet.now_s

        def is_away(*parties: str) -> bool:
            for party in parties:
                back_s.setdefault(party, up_s + self._chance.uniform(0, _RECONNECT_S))
            return any(fleet.now_s < back_s[party] for party in parties)

        def end() -> None:
            if self._links.outage is is_away:
                self._links.outage = None
                for link in list(self._links.open):
                    link.reconnect()

        self._is_broker_up, self._links.outage = True, is_away
        self._plan(up_s + _RECONNECT_S, end)

    def _witness_down(self, event: Event) -> Undo:
        self._fleet.stop_service()
        return partial(self._witness_up, event)

    def _witness_up(self, _: Event) -> None:
        if not self._fleet.service:
            self._fleet.start_service()

    def _restart_witness(self, _: Event) -> None:
        self._fleet.start_service()

    def _names(self, chargers: tuple[str, ...]) -> set[str]:
        return {self._fleet.controllers[charger].name for charger in chargers}

    def _cut(self, cut: Cut) -> Undo:
        cuts = self._links.cuts
        cuts.append(cut)
        return lambda: cuts.remove(cut) if cut in cuts else None


def _slow(controller: Controller, delay_ms: Callable[[], float]) -> Undo:
    controller.slowness_ms.append(delay_ms)
    return partial(controller.slowness_ms.remove, delay_ms)
