"""How near the optimum the agents come, and how soon. Its arguments are site files.

Each figure is the worst of five seeds. Times are virtual, so they are the same on any machine.
"""

import json
import math
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import safewatt
from safewatt_model.field import Field

SEEDS = range(5)


def seconds_to(goal: float, field: Field, trace: Path) -> float:
    """Return the time from which utility stays at `goal` or more."""
    power, since_s = dict.fromkeys(field.ids, 0.0), math.inf
    for event in map(json.loads, trace.read_text().splitlines()):
        if event["event"] == "power":
            power[event["charger"]] = event["power"]
            has_enough = field.utility(field.as_array(power)) >= goal
            since_s = min(since_s, event["t"]) if has_enough else math.inf
    return since_s


def main(paths: list[str]) -> None:
    print("| Site | Chargers | `plan` | `sim` | 90% by | 98% by | Settled by | Peak | Messages |")
    for site in map(safewatt.load_site, paths):
        plan, runs, times_s = safewatt.plan(site), [], {0.9: 0.0, 0.98: 0.0}
        for seed in SEEDS:
            with TemporaryDirectory() as scratch:
                trace = Path(scratch, "trace")
                runs.append(safewatt.simulate(site, seed=seed, trace=trace))
                for share, worst_s in times_s.items():
                    took_s = seconds_to(share * plan.upper_bound, Field(site), trace)
                    times_s[share] = max(worst_s, took_s)
        print(
            f"| `{site.name}` | {len(site.chargers)} | {plan.utility / plan.upper_bound:.2%} "
            f"| {min(run.utility for run in runs) / plan.upper_bound:.2%} "
            f"| {times_s[0.9]:.1f} s | {times_s[0.98]:.1f} s "
            f"| {max(run.settled_s for run in runs):.1f} s "
            f"| {max(run.worst_peak for run in runs) / site.limit.threshold:.2%} "
            f"| {max(run.messages for run in runs):,} |",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:])
