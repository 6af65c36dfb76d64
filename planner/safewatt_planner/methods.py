"""The central methods, by name."""

from collections.abc import Callable

from safewatt_model.errors import choose
from safewatt_model.field import Field, Floats
from safewatt_model.result import Result, judge
from safewatt_planner import fit
from safewatt_planner.optimal import Plan, Progress, plan_optimal
from safewatt_planner.scp.problem import SCP_EPSILON, KnapsackProblem
from safewatt_planner.subareas.problem import ROSE_EPSILON, SCAPE_EPSILON, SubareaProblem


def scp_problem(field: Field, epsilon: float | None, progress: Progress | None) -> KnapsackProblem:
    fit.check_fits_scp(field.site)
    return KnapsackProblem(field, epsilon or SCP_EPSILON, progress)


def scape_problem(field: Field, epsilon: float | None, progress: Progress | None) -> SubareaProblem:
    fit.check_fits_scape(field.site)
    return SubareaProblem(field, epsilon or SCAPE_EPSILON, progress)


def rose_problem(field: Field, epsilon: float | None, progress: Progress | None) -> SubareaProblem:
    fit.check_fits_rose(field.site)
    return SubareaProblem(field, epsilon or ROSE_EPSILON, progress)


Pose = Callable[[Field, float | None, Progress | None], KnapsackProblem | SubareaProblem]
_METHODS: dict[str, Pose | None] = {
    "optimal": None,
    "scp": scp_problem,
    "scape": scape_problem,
    "rose": rose_problem,
}


def plan_by(
    method: str, field: Field, epsilon: float | None = None, progress: Progress | None = None
) -> Plan:
    """Solve by a method, and judge its answer. The upper bound is always that of `optimal`."""
    pose = choose("method", method, _METHODS)
    fit.check_epsilon(epsilon, fit.LEAST_EPSILON if pose else 0)
    if pose is None:
        return plan_optimal(field, progress)
    result = judged(field, pose(field, epsilon, progress).best())
    return Plan(**vars(result), upper_bound=plan_optimal(field, progress).upper_bound)


def judged(field: Field, power: Floats) -> Result:
    return judge(field, dict(zip(field.ids, power.tolist(), strict=True)))


def plan_on_off(field: Field, share: float = 1.0, progress: Progress | None = None) -> Plan:
    """SCP's exact baselines: the best setting of on and off, under a share of the headroom."""
    site = field.site
    threshold = site.limit.background + share * site.limit.headroom
    models = {name: m.model_copy(update={"levels": (0.0, 1.0)}) for name, m in site.models.items()}
    limit = site.limit.model_copy(update={"threshold": threshold})
    return plan_optimal(Field(site.varied(models=models, limit=limit)), progress)
