"""A fleet's chargers as people are told of them, by `status`, the live page and Home Assistant."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from safewatt_agent.messages import Report
from safewatt_broker.gate import Gate
from safewatt_broker.record import FleetRecord
from safewatt_model.site import Model, Site

_WITNESS = "the witness"


@dataclass(frozen=True)
class ChargerStatus:
    id: str
    state: str  # one of the agent's, or "silent" or "retired"
    level: float | None  # the most that it may be emitting, as a fraction; None if it is silent
    waiting_for: list[str]
    last_seen_s: float | None  # how long ago
    has_confirmed: bool
    held_back: str | None = None  # why it runs lower than it might


@dataclass(frozen=True)
class Roll:
    """Who should be there."""

    site: Site
    names: list[str]  # on the wire, for each of the site's chargers
    retired: set[str]
    gates: tuple[Gate, ...] = ()

    @classmethod
    def of(cls, record: FleetRecord) -> "Roll":
        """List all members but the retired selves of moved chargers."""
        latest, models, chargers, names = record.by_id, dict[str, Model](), [], []
        for member in record.members:
            label, key = member.charger.id, member.charger.model
            if latest[label] is not member:
                if member.is_retired:
                    continue
                label += " (before its move)"
            if models.setdefault(key, member.model) != member.model:  # the site's has changed since
                key = f"{key} (as for {member.name})"
                models[key] = member.model
            chargers.append(member.charger.model_copy(update={"id": label, "model": key}))
            names.append(member.name)
        site = Site.model_construct(
            name=record.title, limit=record.limit, models=models, chargers=tuple(chargers)
        )
        return cls(site, names, record.retired, record.gates)

    @cached_property
    def ids(self) -> dict[str, str]:
        """What people call each charger, by its name."""
        return {name: each.id for name, each in zip(self.names, self.site.chargers, strict=True)}

    def waiting_for(self, report: Report, reports: Mapping[str, Report]) -> list[str]:
        """Return whom a charger waits for. In place of a gate, name those that keep it shut."""
        gates, labels = {gate.name: gate for gate in self.gates}, list[str]()
        for name in report.waiting:
            if name in gates:
                awaited = gates[name].awaited(self.retired, reports)
                labels += [self.ids[each] for each in awaited] or [_WITNESS]
            else:
                labels.append(self.ids.get(name, _WITNESS if name in self.retired else name))
        return list(dict.fromkeys(labels))
