"""Placing chargers of a site's model where they give the most that the exposure limit allows."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from safewatt_model.field import Field, Floats
from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.schema import validate
from safewatt_model.referee.result import Result
from safewatt_model.site import Charger, Site
from safewatt_model.why.reasons import explained
from safewatt_planner.optimal.cutting_planes import plan_optimal
from safewatt_planner.placement.candidates import new_ids, open_candidates
from safewatt_planner.placement.search import Search, with_chargers
from safewatt_planner.progress import Progress, headed


class Served(TypedDict):
    id: str
    power: float


class Baseline(TypedDict):
    """What the site's own chargers give under their best plan."""

    utility: float
    worst_served: Served


@dataclass(frozen=True)
class Placement(Result):
    """A site with new chargers, and the result of their best plan."""

    site: Site
    worst_served: Served
    unreached: list[str]  # the devices that this plan gives no power
    before: Baseline

    def as_json(self) -> dict[str, Any]:
        document = super().as_json()
        del document["site"]
        chargers = [charger.model_dump(exclude_none=True) for charger in self.site.chargers]
        return document | {"chargers": chargers}


def place(
    site: Site,
    count: int,
    *,
    cells_across: int | None = None,
    is_among_listed: bool = False,
    seed: int = 0,
    progress: Progress | None = None,
) -> Placement:
    """Give a site `count` chargers in place of its own, or chosen among its own."""
    if not site.devices:
        raise InputError("", "devices", "there are no devices to place chargers for")
    candidates = site.chargers if is_among_listed else open_candidates(site, cells_across)
    if count > len(candidates):
        cause = f"{count:,} are asked for, and the candidate places can take {len(candidates):,}"
        raise InputError("", "chargers", cause)
    own = set(site.chargers)
    chance = np.random.default_rng(list(str(seed).encode()))
    search = Search(with_chargers(site, candidates), count, chance)
    layout = search.best(np.flatnonzero([each in own for each in candidates]), progress)

    # Validated and planned afresh, so that the result is what `plan` finds in the saved file.
    try:
        chargers = _numbered(layout.field.site.chargers, site)
        placed = validate(Site, dict(site, chargers=chargers), Path())
    except InputError as error:
        raise InputError("", "chargers", f"with {count:,} of them, {error.cause}") from None
    field = Field(placed)
    plan = explained(plan_optimal(field, headed(progress, "The new layout")), field)
    former_plan = plan_optimal(Field(site), headed(progress, "The site's own layout"))
    usable = _usable(placed, plan)
    return Placement(
        **{key: value for key, value in vars(plan).items() if key != "upper_bound"},
        site=placed,
        worst_served=_worst_served(site, usable),
        unreached=[site.devices[index].id for index in np.flatnonzero(usable == 0)],
        before=Baseline(
            utility=former_plan.utility,
            worst_served=_worst_served(site, _usable(site, former_plan)),
        ),
    )


def _numbered(chargers: Sequence[Charger], site: Site) -> list[Charger]:
    """Number the new chargers in order. Those that the site had keep their ids and drivers."""
    own, ids = set(site.chargers), new_ids(site)
    return [each if each in own else each.model_copy(update={"id": next(ids)}) for each in chargers]


def _usable(site: Site, result: Result) -> Floats:
    field = Field(site)
    return field.usable(site.devices, field.as_array(result.power))


def _worst_served(site: Site, usable: Floats) -> Served:
    return Served(id=site.devices[usable.argmin()].id, power=float(usable.min()))
