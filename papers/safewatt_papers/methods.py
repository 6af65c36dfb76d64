"""The central methods, by name."""

from collections.abc import Callable

from safewatt_model.field import Field
from safewatt_model.inputs.errors import choose
from safewatt_model.referee.result import judge_array
from safewatt_papers.common import assumptions
from safewatt_papers.common.assumptions import within_ranges
from safewatt_papers.common.subareas.problem import ROSE_EPSILON, SCAPE_EPSILON, SubareaProblem
from safewatt_papers.scp.problem import SCP_EPSILON, KnapsackProblem
from safewatt_planner.optimal.cutting_planes import Plan, plan_optimal
from safewatt_planner.progress import Progress


def scp_problem(field: Field, epsilon: float | None, progress: Progress | None) -> KnapsackProblem:
    assumptions.check_fits_scp(field.site)
    return KnapsackProblem(within_ranges(field), epsilon or SCP_EPSILON, progress)


def scape_problem(field: Field, epsilon: float | None, progress: Progress | None) -> SubareaProblem:
    assumptions.check_fits_scape(field.site)
    return SubareaProblem(within_ranges(field), epsilon or SCAPE_EPSILON, progress)


def rose_problem(field: Field, epsilon: float | None, progress: Progress | None) -> SubareaProblem:
    assumptions.check_fits_rose(field.site)
    return SubareaProblem(within_ranges(field), epsilon or ROSE_EPSILON, progress)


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
    assumptions.check_epsilon(epsilon, assumptions.LEAST_EPSILON if pose else 0)
    if pose is None:
        return plan_optimal(field, progress)
    result = judge_array(field, pose(field, epsilon, progress).best())
    return Plan(**vars(result), upper_bound=plan_optimal(field, progress).upper_bound)
