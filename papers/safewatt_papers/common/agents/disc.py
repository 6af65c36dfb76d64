"""One charger's constraints, reduced first alone and then against its neighbours' tables."""

from statistics import NormalDist

import numpy as np

from safewatt_agent import config as told
from safewatt_agent.strategies.heads.search import AIMED_LOAD
from safewatt_model.field import Field
from safewatt_model.site import Charger, Limit, Model, Site, Zone
from safewatt_papers.common.agents.documents import Table, columns_of
from safewatt_papers.common.subareas.constraints import Constraints
from safewatt_papers.common.subareas.reduction import Fate, fates_of, implied
from safewatt_papers.common.subareas.rings import Rings

_LEAST_ROOM = 1e-6


class Disc:
    """A row that could imply one of this disc's shares a charger with it, who is a neighbour.

    So one hop of tables is enough to drop all that a central planner would.
    """

    def __init__(self, config: told.AgentConfig, epsilon: float) -> None:
        emitters = config.neighbours | {config.name: config.emitter}
        self._names = sorted(emitters)
        own = self._names.index(config.name)
        zones = tuple(_zone_of(*each, config.headroom) for each in config.zones.items())
        # The guard cannot prove a load of exactly 1, so aim where the default strategy does.
        tail = max(config.allowance.tail.values()) if config.allowance else 0.0
        headroom = max(config.headroom - tail, config.headroom * _LEAST_ROOM) * AIMED_LOAD
        field = _field_of([emitters[name] for name in self._names], zones, headroom)
        subareas = Rings(field, epsilon).lit_by(own)
        self._fates = fates_of(subareas)
        self._is_first = subareas.owners() == own
        self._kept = np.flatnonzero(self._fates == Fate.KEPT)
        self._constraints = subareas.rows(self._kept)
        self.table = Table.of(self._constraints, self._names)

    def reduced_by(self, tables: list[Table]) -> Table:
        columns, count = columns_of(self._names), len(self._constraints)
        pool = Constraints.stacked([self._constraints, *(each.over(columns) for each in tables)])
        is_implied = implied(pool, np.arange(len(pool)) < count)[:count]
        self._fates[self._kept] = np.where(is_implied, Fate.IMPLIED, Fate.KEPT)
        return Table.of(self._constraints.rows(~is_implied), self._names)

    def counts(self) -> dict[str, int]:
        """Count only the rows whose first charger this is, so that a fleet counts each once."""
        fates = self._fates[self._is_first]
        dropped = (fate for fate in Fate if fate != Fate.KEPT)
        counts = {
            f"constraints_{each.name.lower()}": int((fates == each).sum()) for each in dropped
        }
        return counts | {"constraints_found": len(fates)}


def _zone_of(name: str, zone: told.Zone, headroom: float) -> Zone:
    """Return a zone of a site whose threshold is 1. A corner is where two edges meet."""
    x, y, threshold = zone.x_um / 1e6, zone.y_um / 1e6, zone.headroom / headroom
    if not zone.edges:
        return Zone.model_construct(id=name, threshold=threshold, x=x, y=y, radius=zone.radius_m)
    pairs = np.stack([np.roll(zone.edges, 1, axis=0), zone.edges], axis=1)
    corners = np.linalg.solve(pairs[..., :2], pairs[..., 2:])[..., 0] + (x, y)
    return Zone.model_construct(id=name, threshold=threshold, corners=tuple(map(tuple, corners)))


def _field_of(emitters: list[told.Emitter], zones: tuple[Zone, ...], headroom: float) -> Field:
    """Return a site with these emitters' field: people at height 0, and jitter counted once."""
    limit = Limit(threshold=1, confidence=NormalDist().cdf(1), heights=(0, 0))
    models = {
        str(index): Model.model_construct(
            alpha=each.alpha / headroom,
            beta=each.beta,
            range=each.range_m,
            beam_deg=each.beam_deg,
            jitter_alpha=each.jitter_alpha / headroom,
            jitter_beta=each.jitter_beta,
        )
        for index, each in enumerate(emitters)
    }
    chargers = tuple(
        Charger.model_construct(
            id=name,
            model=name,
            x=each.x_um / 1e6,
            y=each.y_um / 1e6,
            z=each.clearance_m,
            heading_deg=each.heading_deg,
        )
        for name, each in zip(models, emitters, strict=True)
    )
    return Field(Site.model_construct(limit=limit, models=models, chargers=chargers, zones=zones))
