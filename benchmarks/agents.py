"""How near the optimum the agents come, and how soon. Its arguments are site files.

Each figure is the worst of five seeds. Times are virtual, so they are the same on any machine.
"""

import json
import sys
from collections.abc import Iterator
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory

import safewatt
from safewatt_model.field import Field

SEEDS = range(5)


def utilities(field: Field, trace: Path) -> Iterator[tuple[float, float]]:
    power = dict.fromkeys(field.ids, 0.0)
    for event in map(json.loads, trace.read_text().splitlines()):
        if event["event"] == "power":
            power[event["charger"]] = event["power"]
            yield event["t"], field.utility(field.as_array(power))


def milestones_s(course: list[tuple[float, float]], optimum: float) -> list[float]:
    """Return when 90% and 98% are first reached, and from when 98% holds for good."""
    last_dip_s = max((at_s for at_s, utility in course if utility < 0.98 * optimum), default=0)
    return [
        min(
            (t for t, utility in course if utility >= share * optimum and t >= after_s), default=inf
        )
        for share, after_s in ((0.9, 0), (0.98, 0), (0.98, last_dip_s))
    ]


def main(paths: list[str]) -> None:
    print("| Site | Chargers | `plan` | `sim` | 90% | 98% | For good | Settled | Peak | Messages |")
    for site in map(safewatt.load_site, paths):
        plan, runs, times_s = safewatt.plan(site), [], []
        for seed in SEEDS:
            with TemporaryDirectory() as scratch:
                trace = Path(scratch, "trace")
                runs.append(safewatt.simulate(site, seed=seed, trace=trace))
                times_s.append(milestones_s(list(utilities(Field(site), trace)), plan.upper_bound))
        worst_times = " | ".join(f"{max(each):.1f} s" for each in zip(*times_s, strict=True))
        print(
            f"| `{site.name}` | {len(site.chargers)} | {plan.utility / plan.upper_bound:.2%} "
            f"| {min(run.utility for run in runs) / plan.upper_bound:.2%} "
            f"| {worst_times} "
            f"| {max(run.settled_s for run in runs):.1f} s "
            f"| {max(run.worst_peak for run in runs) / site.limit.threshold:.2%} "
            f"| {max(run.messages for run in runs):,} |",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:])
