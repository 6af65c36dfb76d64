"""The best setting of a fleet, from its record alone."""

import numpy as np
from scipy import sparse

from safewatt_agent.config import FULL, AgentConfig
from safewatt_broker.fleet.record import FleetRecord, Stage
from safewatt_model.field import Field, Floats
from safewatt_model.site import Device
from safewatt_planner.optimal.cutting_planes import plan_optimal

_STEPPED_AIM = 0.99  # a plan that agents miss by a hair would cost them whole steps
_COARSE_STEPS = 16
_MOST_WITH_FINE_STEPS = 12  # chargers. For more, fine steps are planned as none.


def planned_power(record: FleetRecord) -> Floats:
    """Return a share of full power for each member that is serving."""
    members = [member for member in record.members if member.stage == Stage.SERVING]
    configs = [member.config for member in members]
    field = Field(record.site_of(members))
    is_small = len(members) <= _MOST_WITH_FINE_STEPS
    field.steps = [
        tuple(step / FULL for step in steps)
        if steps and (is_small or len(steps) <= _COARSE_STEPS)
        else None
        for steps in (config.emitter.steps for config in configs)
    ]
    # As guards count them, which is with the error of their drivers.
    headroom = record.limit.headroom * (_STEPPED_AIM if any(field.steps) else 1)
    field.mean_alpha = np.array([config.emitter.alpha for config in configs]) / headroom
    _take_goals(field, configs)
    return field.as_array(plan_optimal(field).power)


def _take_goals(field: Field, configs: list[AgentConfig]) -> None:
    """The record has no devices, only what they make of each charger."""
    demands = {name: each for config in configs for name, each in config.demands.items()}
    rows = {name: row for row, name in enumerate(demands)}
    shares = sparse.lil_array((len(rows), len(configs)))
    for charger, config in enumerate(configs):
        for name, demand in config.demands.items():
            shares[rows[name], charger] = demand.share
    field.demanding = [
        Device.model_construct(id=name, x=0, y=0, weight=0, least_power=1.0)
        if each.is_need
        else Device.model_construct(id=name, x=0, y=0, weight=each.worth, useful_power=1.0)
        for name, each in demands.items()
    ]
    field.reach = sparse.csr_array(shares)
    field.plain_gains = np.array([config.gain for config in configs])
    field.gains = field.plain_gains + field.reach.T @ [each.weight for each in field.demanding]
