"""`plan` beside SCAPE's programme over rings, each with its proof. Its argument is a site file."""

import sys
import time
from collections.abc import Callable

import safewatt
from safewatt_model.field import Field
from safewatt_model.referee.result import judge_array
from safewatt_papers.methods import scape_problem

EPSILON = 0.1
TURNS = 9


def by_rings(site: safewatt.Site) -> safewatt.Result:
    """Do as `plan --method scape`, which would also run `optimal` for its upper bound."""
    field = Field(site)
    return judge_array(field, scape_problem(field, EPSILON, None).best())


def cpu_s(method: Callable[[safewatt.Site], object], site: safewatt.Site) -> float:
    started_s = time.process_time()
    method(site)
    return time.process_time() - started_s


def main(path: str) -> None:
    site = safewatt.load_site(path)
    plan, rings = safewatt.plan(site), by_rings(site)
    turns = [(cpu_s(safewatt.plan, site), cpu_s(by_rings, site)) for _ in range(TURNS)]
    plan_s, rings_s = map(min, zip(*turns, strict=True))
    print(f"plan:  {plan.utility / plan.upper_bound:.2%} of the optimum in {plan_s:.3f} s")
    print(f"rings: {rings.utility / plan.upper_bound:.2%} of the optimum in {rings_s:.3f} s")
    print(f"plan is {rings_s / plan_s:.1f} times as fast")


if __name__ == "__main__":
    main(*sys.argv[1:])
