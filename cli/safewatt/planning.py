"""The API for a whole site at once: proving a setting, and finding the best."""

from collections.abc import Mapping

from safewatt.arguments import LEVELS, NUMBER, PROGRESS, SITE, TEXT, or_none, require
from safewatt_model.field import Field
from safewatt_model.referee.power_file import checked_power
from safewatt_model.referee.result import Result, judge
from safewatt_model.site import Site
from safewatt_model.why.reasons import explained
from safewatt_papers.methods import plan_by
from safewatt_planner.optimal.cutting_planes import Plan
from safewatt_planner.progress import Progress


def check(site: Site, power: Mapping[str, float] | None = None) -> Result:
    """Prove a setting safe, or find where it is not. By default every charger is at full power."""
    require(site=(site, SITE), power=(power, or_none(LEVELS)))
    if power is None:
        power = {charger.id: 1.0 for charger in site.chargers}
    entries = [("", charger, fraction) for charger, fraction in power.items()]
    field = Field(site)
    return explained(judge(field, checked_power("power", entries, site)), field)


def plan(
    site: Site,
    *,
    method: str = "optimal",
    epsilon: float | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Solve the whole site at once, by `optimal`, `scp`, `scape` or `rose`.

    `epsilon` is by default the paper's. `progress` is given a line of text now and then.
    """
    require(site=(site, SITE), method=(method, TEXT))
    require(epsilon=(epsilon, or_none(NUMBER)), progress=(progress, PROGRESS))
    field = Field(site)
    return explained(plan_by(method, field, epsilon, progress), field)
