"""How near the optimum the agents come, and how soon. Its arguments are site files."""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import safewatt
from safewatt_model.field import Field


def seconds_to(goal: float, field: Field, trace: Path) -> float | None:
    power = dict.fromkeys(field.ids, 0.0)
    for event in map(json.loads, trace.read_text().splitlines()):
        if event["event"] == "power":
            power[event["charger"]] = event["power"]
            if field.utility(field.as_array(power)) >= goal:
                return round(event["t"], 1)
    return None


def main(paths: list[str]) -> None:
    print("| Site | Chargers | `plan` | `sim` | 98% by | Settled by | Worst peak | Messages |")
    for path in paths:
        site = safewatt.load_site(path)
        plan = safewatt.plan(site)
        with TemporaryDirectory() as scratch:
            run = safewatt.simulate(site, trace=Path(scratch, "trace"))
            soon_s = seconds_to(0.98 * plan.upper_bound, Field(site), Path(scratch, "trace"))
        print(
            f"| {site.name} | {len(site.chargers)} | {plan.utility / plan.upper_bound:.2%} "
            f"| {run.utility / plan.upper_bound:.2%} | {soon_s} s | {run.settled_s:.1f} s "
            f"| {run.worst_peak / run.threshold:.2%} | {run.messages:,} |"
        )


if __name__ == "__main__":
    main(sys.argv[1:])
