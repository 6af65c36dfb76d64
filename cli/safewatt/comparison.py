"""Every method and strategy that fits a site, side by side."""

import time
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, asdict, dataclass, replace
from typing import Any, TypeVar

from safewatt.strategies import DEFAULT, choose_strategy, own_strategy
from safewatt_model.field import Field, Floats
from safewatt_model.inputs.errors import InputError
from safewatt_model.referee.result import RESULT_VERSION, Result, judge_array
from safewatt_papers import methods
from safewatt_papers.common import assumptions
from safewatt_papers.scp.baselines import plan_on_off
from safewatt_papers.scp.problem import SCP_EPSILON
from safewatt_papers.strategies import NAMES
from safewatt_planner.optimal.common_level import best_common_level
from safewatt_planner.optimal.cutting_planes import plan_optimal
from safewatt_planner.progress import Progress, headed
from safewatt_sim.fleet.own_strategies import AnyStrategy
from safewatt_sim.fleet.results import Run
from safewatt_sim.fleet.setup import Setup
from safewatt_sim.runs.virtual import simulate

T = TypeVar("T")

_REMOVALS = ("constraints_safe_at_full_power", "constraints_dominated", "constraints_implied")


@dataclass(frozen=True)
class Row:
    method: str
    utility: float
    share: float  # of the upper bound
    peak: float
    safe: bool
    time_s: float  # of computing, on this machine
    constraints_before: int | None = None
    constraints_after: int | None = None
    messages: int | None = None
    _: KW_ONLY
    problems: Sequence[str] = ()  # of a run of agents


@dataclass(frozen=True)
class Comparison:
    upper_bound: float
    methods: list[Row]
    skipped: dict[str, str]  # why each method that is not here does not fit
    results: dict[str, Result]  # of each method, for a report to draw

    def as_json(self) -> dict[str, Any]:
        fields = vars(self) | {"methods": [asdict(row) for row in self.methods]}
        del fields["results"]
        return {"version": RESULT_VERSION} | fields


def compare(
    field: Field,
    epsilon: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    own: Sequence[str] = (),
) -> Comparison:
    """Run them all, and a user's `own`. Without `epsilon`, each paper's takes that paper's."""
    assumptions.check_epsilon(epsilon, assumptions.LEAST_EPSILON)
    strategies = {spec: own_strategy(spec) for spec in own}
    contest = _Contest(field, epsilon, seed, progress)
    contest.enter("heads agents", contest.agents)
    for spec, strategy in strategies.items():
        name = spec.rpartition(":")[2]
        is_shared = sum(other.endswith(f":{name}") for other in strategies) > 1
        is_ours = name in (DEFAULT, *NAMES)
        contest.enter_own(f"{spec if is_shared or is_ours else name} agents", strategy)
    contest.enter("scp", contest.scp)
    contest.enter("scape", contest.scape)
    contest.enter("scape agents", contest.agents)  # without a sink, each would repeat this solve
    contest.enter("rose", contest.rose)
    contest.enter("rose agents", contest.agents)
    contest.enter("rose-hexagons agents", contest.agents)
    return Comparison(contest.upper_bound, contest.rows, contest.skipped, contest.results)


class _Contest:
    def __init__(
        self, field: Field, epsilon: float | None, seed: int, progress: Progress | None
    ) -> None:
        self._field = field
        self._epsilon = epsilon
        self._seed = seed
        self._progress = progress
        self._stage = headed(progress, "Comparing: optimal")
        self.rows: list[Row] = []
        self.skipped: dict[str, str] = {}
        self.results: dict[str, Result] = {}
        plan, time_s = _timed(lambda: plan_optimal(field, self._stage))
        self.upper_bound = plan.upper_bound
        self._add("optimal", plan, time_s)
        self._add("common level", *_timed(lambda: best_common_level(field)))

    def enter(self, name: str, run: Callable[[str], None]) -> None:
        self._stage = headed(self._progress, f"Comparing: {name}")
        try:
            run(name)
        except InputError as error:
            self.skipped[name] = str(error)

    def agents(self, name: str) -> None:
        chosen = choose_strategy(name.removesuffix(" agents"), self._epsilon, self._field.site)
        counts = self._run(name, chosen).counts
        found = counts.get("constraints_found", 0)
        kept = found - sum(counts.get(key, 0) for key in _REMOVALS)
        self.rows[-1] = replace(self.rows[-1], constraints_before=found, constraints_after=kept)

    def enter_own(self, name: str, strategy: AnyStrategy) -> None:
        self._stage = headed(self._progress, f"Comparing: {name}")
        self._run(name, strategy)

    def _run(self, name: str, strategy: AnyStrategy) -> Run:
        setup = Setup(self._field, seed=self._seed, strategy=strategy, progress=self._stage)
        run, time_s = _timed(lambda: simulate(setup))
        self._add(name, run, time_s)
        self.rows[-1] = replace(self.rows[-1], messages=run.messages, problems=run.problems)
        return run

    def scp(self, name: str) -> None:
        field, stage = self._field, self._stage
        problem, posed_s = self._posed(methods.scp_problem)
        solvers = {name: problem.best, f"{name} greedy": problem.greedy}
        self._solve(solvers, posed_s, problem.found_count, problem.constraints.shape[0])
        share = 1 - (self._epsilon or SCP_EPSILON)
        self._add(f"{name} exact", *_timed(lambda: plan_on_off(field, 1, stage)))
        self._add(f"{name} tightened", *_timed(lambda: plan_on_off(field, share, stage)))

    def scape(self, name: str) -> None:
        problem, posed_s = self._posed(methods.scape_problem)
        solvers = {
            name: problem.best,
            f"{name} set-cover": problem.set_cover_by_devices,
            f"{name} 1/4 cut": problem.quarter_cut,
        }
        self._solve(solvers, posed_s, problem.found_count, len(problem.constraints))

    def rose(self, name: str) -> None:
        problem, posed_s = self._posed(methods.rose_problem)
        solvers = {
            name: problem.best,
            f"{name} set-cover": problem.set_cover_by_utility,
            f"{name} 1/3 cut": problem.third_cut,
            f"{name} 1/4 cut": problem.quarter_cut,
        }
        self._solve(solvers, posed_s, problem.found_count, len(problem.constraints))

    def _posed(self, pose: Callable[[Field, float | None, Progress | None], T]) -> tuple[T, float]:
        return _timed(lambda: pose(self._field, self._epsilon, self._stage))

    def _solve(
        self, solvers: dict[str, Callable[[], Floats]], posed_s: float, found: int, kept: int
    ) -> None:
        """Each is charged the time of the constraints that they share."""
        for name, solve in solvers.items():
            power, solved_s = _timed(solve)
            self._add(name, judge_array(self._field, power), posed_s + solved_s, found, kept)

    def _add(self, name: str, result: Result, time_s: float, *counts: int) -> None:
        share = result.utility / self.upper_bound if self.upper_bound else 1.0
        row = Row(name, result.utility, share, result.peak, result.safe, round(time_s, 3), *counts)
        self.rows.append(row)
        self.results[name] = result


def _timed(work: Callable[[], T]) -> tuple[T, float]:
    started_s = time.process_time()
    return work(), time.process_time() - started_s
