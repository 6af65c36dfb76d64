"""How simulated chargers stand, as a real fleet's would report it."""

from collections.abc import Mapping

from safewatt_broker.fleet.record import FleetRecord
from safewatt_broker.monitoring.held_back import explain_hold
from safewatt_broker.monitoring.hindrances import SILENT, Condition, hindrances_of
from safewatt_model.why.reasons import Hindrances
from safewatt_sim.fleet.controller import Controller


def hindrances_in(controllers: Mapping[str, Controller], record: FleetRecord) -> Hindrances:
    units = {controller.name: unit for unit, controller in controllers.items()}
    awaited = {name for e in controllers.values() if e.agent for name in e.agent.waiting_for}
    # A guard-only agent does not know whom its strategy misses.
    awaited |= {member.name for member in record.members if not member.model.lease_s}

    def condition(unit: str, controller: Controller) -> Condition:
        if not controller.is_in_use:
            return Condition(unit, "retired")
        if not (agent := controller.agent):
            return Condition(unit, SILENT, is_counted_full=controller.name in awaited)
        waiting_for = [units[name] for name in agent.waiting_for if name in units]
        return Condition(unit, agent.state, waiting_for, explain_hold(agent.strategy.held_back))

    conditions = [condition(*each) for each in controllers.items()]
    return hindrances_of(conditions, bool(record.tasks), has_ceilings=record.has_ceilings)
