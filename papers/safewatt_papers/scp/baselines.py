"""What SCP is compared with."""

from safewatt_model.field import Field
from safewatt_planner.optimal.cutting_planes import Plan, plan_optimal
from safewatt_planner.progress import Progress


def plan_on_off(field: Field, share: float = 1.0, progress: Progress | None = None) -> Plan:
    """SCP's exact baselines: the best setting of on and off, under a share of the headroom."""
    site = field.site
    threshold = site.limit.background + share * site.limit.headroom
    models = {name: m.model_copy(update={"levels": (0.0, 1.0)}) for name, m in site.models.items()}
    limit = site.limit.model_copy(update={"threshold": threshold})
    return plan_optimal(Field(site.varied(models=models, limit=limit)), progress)
