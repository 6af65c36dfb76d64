"""A site's charging tasks, and the power that each charger gives to each."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from safewatt_model.field import Field, Flags, Floats, Indices
from safewatt_model.inputs.errors import InputError
from safewatt_model.physics.harvester import Harvester
from safewatt_model.physics.pulse_train import PulseTrains
from safewatt_model.site import Device, Site

_FULL_SHARE = 1 - 1e-6  # of a task's energy; solvers are no more exact than this


@dataclass(frozen=True)
class Outcome:
    """What one task asked for, and what it got by its deadline."""

    wanted: float
    deadline_s: float
    energy: float  # effective: never more than is wanted
    in_time: bool


@dataclass(frozen=True)
class Tasks:
    """A row for each task. Deadlines are in seconds from now."""

    ids: list[str]
    energy: Floats
    deadline_s: Floats
    power: sparse.csr_array  # from each charger at full power
    # With a harvester, energy is DC. Programmes need `power` to add up, so it is taken at one
    # efficiency for each task, which at first is the curve's best. `rates` gives the truth.
    harvester: Harvester | None = None
    efficiency: Floats | None = None
    trains: PulseTrains | None = None  # of all the site's chargers

    @classmethod
    def of(cls, field: Field) -> "Tasks":
        devices = devices_with_tasks(field.site)
        row, charger, power = field.links(devices)
        links = sparse.csr_array((power, (row, charger)), shape=(len(devices), len(field)))
        links.eliminate_zeros()
        harvester = field.site.harvester
        return cls(
            [device.id for device in devices],
            np.array([device.energy for device in devices], dtype=float),
            np.array([device.deadline_s for device in devices], dtype=float),
            links * harvester.best_efficiency if harvester else links,
            harvester,
            np.full(len(devices), harvester.best_efficiency) if harvester else None,
            field.trains if harvester else None,
        )

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def full_power(self) -> Floats:
        """What each task would receive with every charger at full power."""
        full_power: Floats = self.power.sum(axis=1)
        return full_power

    @property
    def attainable(self) -> Floats:
        """The effective energy of each task if there were no limit on exposure."""
        return np.minimum(self.energy, self.full_power * self.deadline_s)

    def rates(self, settings: Floats) -> Floats:
        """Return the power that each task can use, with a column for each row of `settings`."""
        power: Floats = self.power @ settings.T
        if self.harvester is None or self.efficiency is None:
            return power
        if self.trains is None:
            return self.harvester.dc_w(power / self.efficiency[:, None])
        for column, setting in enumerate(settings):
            pulses = self.power @ self.trains.through_period(setting) / self.efficiency[:, None]
            power[:, column] = self.harvester.dc_w(pulses).mean(axis=1)
        return power

    def scaled(self, factors: Floats) -> "Tasks":
        """Return the tasks, with each one's efficiency multiplied by its factor."""
        assert self.efficiency is not None
        power = sparse.csr_array(sparse.diags_array(factors) @ self.power)
        return replace(self, power=power, efficiency=self.efficiency * factors)

    def only(self, is_kept: Flags) -> "Tasks":
        rows = np.flatnonzero(is_kept)
        ids = [self.ids[row] for row in rows]
        kept = self.energy[rows], self.deadline_s[rows], self.power[rows], self.harvester
        efficiency = None if self.efficiency is None else self.efficiency[rows]
        return Tasks(ids, *kept, efficiency, self.trains)

    def among(self, chargers: Indices) -> "Tasks":
        """Return the tasks that these chargers can help, over those chargers alone."""
        tasks = replace(self, power=self.power[:, chargers], trains=None)
        return tasks.only(tasks.attainable > 0)

    def first_chargers(self) -> Indices:
        """Return a charger that reaches each task, if all are reached."""
        chargers: Indices = self.power.indices[self.power.indptr[:-1]]
        return chargers

    def due_by(self, time_s: float) -> "Tasks":
        return replace(self, deadline_s=np.minimum(self.deadline_s, time_s))

    def unreached(self) -> list[str]:
        return [self.ids[row] for row in np.flatnonzero(self.full_power == 0)]

    def outcomes(self, received: Floats) -> dict[str, Outcome]:
        columns = self.energy.tolist(), self.deadline_s.tolist(), received.tolist()
        return {
            task: Outcome(wanted, deadline_s, min(got, wanted), got >= wanted * _FULL_SHARE)
            for task, wanted, deadline_s, got in zip(self.ids, *columns, strict=True)
        }


def has_tasks(site: Site) -> bool:
    return any(each.has_task for each in site.devices)


def devices_with_tasks(site: Site) -> list[Device]:
    """Return the devices that have both an energy and a deadline.

    Half a task is no task. But beside whole ones its device would get nothing, so there it raises
    InputError.
    """
    devices = [each for each in site.devices if each.has_task]
    if devices:
        refuse_half_tasks(site)
    return devices


def refuse_half_tasks(site: Site) -> None:
    for device in site.devices:
        if (device.energy is None) != (device.deadline_s is None):
            missing = "energy" if device.energy is None else "deadline_s"
            cause = f"{missing} is missing; a task needs both energy and deadline_s"
            raise InputError("", f"device {device.id!r}", cause)


def required_tasks(field: Field) -> Tasks:
    refuse_half_tasks(field.site)
    tasks = Tasks.of(field)
    if not len(tasks):
        raise InputError("", "devices", "there are no tasks; give a device energy and deadline_s")
    return tasks
