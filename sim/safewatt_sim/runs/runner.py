"""Letting a fleet run through its scenario, and telling when it has settled."""

import asyncio
import math
from collections.abc import Iterator

from safewatt_agent.core import RUNNING, Agent
from safewatt_agent.protocol.operator_messages import Enquiry
from safewatt_agent.strategies.heads.gossip import HEARTBEAT_MS
from safewatt_broker.control.witness import silence_ms
from safewatt_broker.fleet.configs import lease_times_ms
from safewatt_broker.fleet.record import DISMISSAL
from safewatt_broker.monitoring.listener import LISTENING_MS, QUIET_MS
from safewatt_sim.fleet.pulsing import STARTING_PERIODS
from safewatt_sim.fleet.results import Run
from safewatt_sim.fleet.simulated import Fleet
from safewatt_sim.runs.faults import EventPlayer

GIVE_UP_S = 1800.0  # after the last event, and the longest deadline
_LOOK_EVERY_S = 0.5
# A fleet has settled when it stays idle through a heartbeat, which would mend a stale view.
_QUIET_S = HEARTBEAT_MS / 1000 + 1
# The longest that the service listens before it retires or admits anyone.
_LISTENING_S = (QUIET_MS + LISTENING_MS) / 1000
_CEILINGS_S = 60.0  # for all to confirm new ones. A silent charger holds that up for good.


class Runner:
    """Once settled, pulses run on until they can be measured, or with `fills_window`, judged."""

    def __init__(self, fleet: Fleet, fills_window: bool = False) -> None:
        site = fleet.field.site
        steady_s = (site.limit.averaging or 0) if fills_window else site.longest_period_s
        self._pulsing_s = site.is_pulsed * (STARTING_PERIODS * site.longest_period_s + steady_s)
        self._fleet = fleet
        self._busy_s = 0.0
        self._must_settle = False
        self._events = EventPlayer(fleet)

    async def run(self, until_settled: bool) -> None:
        """Run to the scenario's end, or `until_settled`. An error in any agent is raised here."""
        fleet, scenario = self._fleet, self._fleet.setup.scenario
        give_up_s = (
            self._last_deadline_s() + GIVE_UP_S + self._pulsing_s if until_settled else math.inf
        )
        until_s = give_up_s if scenario.until_s is None else scenario.until_s
        calm_from_s = max([self._calm_from_s(), *(each.last_s for each in scenario.expect)])
        self._must_settle = until_settled
        fleet.spawn(self._events.run())
        while fleet.now_s < until_s:
            await asyncio.sleep(min(_LOOK_EVERY_S, until_s - fleet.now_s))
            fleet.raise_any_failure()
            if fleet.setup.cancelled.is_set():
                raise asyncio.CancelledError
            if any(self._who_is_busy()) or self._is_operator_busy():
                self._busy_s = fleet.now_s
            if fleet.setup.progress:
                fleet.setup.progress(
                    f"{fleet.now_s:.1f} s: utility {fleet.utility:.6g}, "
                    f"{sum(self._who_is_busy())} of {len(fleet.controllers)} agents at work"
                )
            ends_s = max(calm_from_s + _QUIET_S, fleet.changed_s + self._pulsing_s + 1e-3)
            if until_settled and self._is_settled and fleet.now_s >= ends_s:
                break
        fleet.trace.end(fleet.now_s)

    def result(self) -> Run:
        return self._fleet.result(self._is_settled, self._must_settle)

    @property
    def _is_settled(self) -> bool:
        return self._fleet.now_s - max(self._busy_s, self._fleet.changed_s) >= _QUIET_S

    def _last_deadline_s(self) -> float:
        """Return a time by which every event and expectation has come, and every task is due."""
        setup = self._fleet.setup
        sites = [setup.field.site, *(step.site for step in setup.steps)] * setup.heeds_tasks
        deadlines_s = (device.deadline_s or 0 for site in sites for device in site.devices)
        last_s = max([setup.scenario.last_event_s, *(e.last_s for e in setup.scenario.expect)])
        return last_s + max(deadlines_s, default=0)

    def _calm_from_s(self) -> float:
        """Return when the last event has had its effect, which for a lease comes late."""
        setup = self._fleet.setup
        models = setup.field.site.models.values()
        silences_ms = [silence_ms(*lease_times_ms(model)) or 0 for model in models]
        return setup.scenario.last_event_s + max(silences_ms) / 1000 if setup.steps else 0.0

    def _is_operator_busy(self) -> bool:
        fleet, installer = self._fleet, self._events.installer
        if installer.is_busy or not fleet.service:
            return installer.is_busy
        operator, now_ms = fleet.service.operator, fleet.service.clock.now_ms()
        last_event_s = max(fleet.setup.scenario.last_event_s, installer.worked_until_s)
        if operator.roster.in_flux and fleet.now_s < last_event_s + _LISTENING_S:
            return True
        if operator.roster.record.awaits_ceilings and fleet.now_s < last_event_s + _CEILINGS_S:
            return True
        return operator.scheduler.is_busy(now_ms) and not operator.halt.is_stopped

    def _who_is_busy(self) -> Iterator[bool]:
        fleet = self._fleet
        is_troubled = not fleet.links.are_whole or not fleet.service
        if is_troubled or any(each.is_hindered for each in fleet.controllers.values()):
            free = [each.agent for each in fleet.controllers.values() if not each.is_hindered]
            return (not agent.is_idle for agent in free if agent)
        linked = [e for e in fleet.controllers.values() if e.link and not e.link.is_refused]
        by_name = {each.name: each.agent for each in linked if each.agent}
        return (not each.is_idle or self._expects_news(each, by_name) for each in by_name.values())

    def _expects_news(self, agent: Agent, by_name: dict[str, Agent]) -> bool:
        """Tell whether an idle agent is waiting for something that whole links will bring."""
        if not (service := self._fleet.service):
            return False
        operator, name, state = service.operator, agent.config.name, agent.state
        errand, contact = operator.errands.get(name), operator.contacts.get(name)
        session = contact and contact.session
        if not session or session.boot != agent.guard.boot:
            return True
        if errand and errand.messages not in ([Enquiry()], [DISMISSAL]):
            return True
        if state == "joining":
            return all(
                each in by_name or each in operator.witness.gone for each in agent.waiting_for
            )

        def will_be_heard_of(other: str) -> bool:
            is_running = other in by_name and by_name[other].state == RUNNING
            return is_running or operator.witness.is_absent(service.clock.now_ms(), other)

        is_passing = state not in (RUNNING, "stopped", "admission")
        return is_passing or any(map(will_be_heard_of, agent.strategy.missing))
