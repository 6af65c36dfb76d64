"""Letting a fleet run through its scenario, and telling when it has settled."""

import asyncio
import math
from collections.abc import Iterator

from safewatt_agent.core import RUNNING, Agent
from safewatt_agent.heads.gossip import HEARTBEAT_MS
from safewatt_broker.witness import silence_ms
from safewatt_sim.controller import Controller
from safewatt_sim.faults import Director
from safewatt_sim.fleet import Fleet
from safewatt_sim.record import Run

GIVE_UP_S = 1800.0  # after the last event, and the longest deadline
_LOOK_EVERY_S = 0.5
# A fleet has settled when it stays idle through a heartbeat, which would mend a stale view.
_QUIET_S = HEARTBEAT_MS / 1000 + 1


class Watch:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._busy_s = 0.0
        self._by_name: dict[str, Controller] = {}

    async def run(self, until_settled: bool) -> None:
        """Run to the scenario's end, or `until_settled`. An error in any agent is raised here."""
        fleet, scenario = self._fleet, self._fleet.setup.scenario
        give_up_s = self._last_deadline_s() + GIVE_UP_S if until_settled else math.inf
        until_s = give_up_s if scenario.until_s is None else scenario.until_s
        calm_from_s = self._calm_from_s()
        fleet.spawn(Director(fleet).run())
        while fleet.now_s < until_s:
            await asyncio.sleep(min(_LOOK_EVERY_S, until_s - fleet.now_s))
            fleet.raise_any_failure()
            if any(self._who_is_busy()) or fleet.centre.has_tasks_to_do:
                self._busy_s = fleet.now_s
            if fleet.setup.progress:
                fleet.setup.progress(
                    f"{fleet.now_s:.1f} s: utility {fleet.utility:.6g}, "
                    f"{sum(self._who_is_busy())} of {len(fleet.controllers)} agents at work"
                )
            if until_settled and self._is_settled and fleet.now_s >= calm_from_s + _QUIET_S:
                break
        fleet.trace.end(fleet.now_s)

    def result(self) -> Run:
        return self._fleet.result(self._is_settled)

    @property
    def _is_settled(self) -> bool:
        return self._fleet.now_s - max(self._busy_s, self._fleet.changed_s) >= _QUIET_S

    def _last_deadline_s(self) -> float:
        """Return a time by which every event has come, and every task has fallen due."""
        setup = self._fleet.setup
        sites = [setup.field.site, *(step.site for step in setup.steps)] * setup.heeds_tasks
        deadlines_s = (device.deadline_s or 0 for site in sites for device in site.devices)
        return setup.scenario.last_event_s + max(deadlines_s, default=0)

    def _calm_from_s(self) -> float:
        """Return when the last event has had its effect, which for a lease comes late."""
        setup = self._fleet.setup
        configs = [each.config for each in self._fleet.controllers.values()]
        silences_ms = [silence_ms(each.lease_ms, each.cutoff_ms) or 0 for each in configs]
        return setup.scenario.last_event_s + max(silences_ms) / 1000 if setup.steps else 0.0

    def _who_is_busy(self) -> Iterator[bool]:
        fleet = self._fleet
        agents = [each.agent for each in fleet.controllers.values() if each.agent]
        is_troubled = not fleet.links.are_whole or not fleet.centre.has_witness
        if is_troubled or any(each.is_hindered for each in fleet.controllers.values()):
            free = [each.agent for each in fleet.controllers.values() if not each.is_hindered]
            return (not agent.is_idle for agent in free if agent)
        awaited = set(fleet.centre.awaited())
        return (
            not agent.is_idle or agent.config.name in awaited or self._expects_news(agent)
            for agent in agents
        )

    def _expects_news(self, agent: Agent) -> bool:
        """Tell whether an idle agent is waiting for something that whole links will bring."""
        state = agent.state
        if state == "joining":
            strangers = map(self._controller_named, agent.waiting_for)
            return all(each.agent or each.is_retired for each in strangers)
        is_passing = state not in (RUNNING, "stopped")
        return is_passing or any(map(self._will_be_heard_of, agent.strategy.missing))

    def _will_be_heard_of(self, name: str) -> bool:
        agent = self._controller_named(name).agent
        return bool(agent and agent.state == RUNNING) or self._fleet.centre.is_vouched_for(name)

    def _controller_named(self, name: str) -> Controller:
        if name not in self._by_name:
            self._by_name = {each.config.name: each for each in self._fleet.controllers.values()}
        return self._by_name[name]
