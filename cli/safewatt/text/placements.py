"""Placements as plain text for people."""

from pathlib import Path
from typing import TYPE_CHECKING

from safewatt.text.layout import (
    MOST_LISTED,
    aligned,
    counted,
    page,
    point,
    rest,
    some,
)
from safewatt.text.pulses import as_a_mean
from safewatt.text.results import result_rows, verdict_on

if TYPE_CHECKING:
    from safewatt import Site
    from safewatt_papers.placement.allocation import Allocation
    from safewatt_papers.placement.problem import Problem
    from safewatt_planner.placement.under_limit import Placement, Served


def of_placement(found: "Placement", former_count: int, out: Path | None) -> str:
    former_utility = found.before["utility"]
    before = f"{former_utility:.6g} from the site's own {counted(former_count, 'charger')}"
    if former_utility:
        before += f"; now {found.utility / former_utility - 1:+z.1%}"
    worst = f"{_served(found.worst_served)}; before, {_served(found.before['worst_served'])}"
    utility, *others = result_rows(found, None)
    rows = [("Places", _places(found.site)), utility, ("Before", before), ("Worst served", worst)]
    if found.unreached:
        rows.append(("Unreached", some(found.unreached)))
    rows += others
    if out and found.safe:
        rows.append(("Written to", str(out)))
    return page(found.site, rows, verdict_on(found, as_a_mean(found.site)))


def of_allocation(problem: "Problem", found: "Allocation") -> str:
    step_power = problem.charger.step_power
    chosen = [
        (name, point(found.places[name]), str(level), f"{problem.charger.range_m(level):.4g} m")
        for name, level in found.levels.items()
        if level
    ]
    methods = [
        (each.method, f"{each.quality:.6g}", f"{sum(each.levels.values()) * step_power:g}")
        for each in (found, *found.others)
    ]
    sizes = f"{counted(len(found.places), 'candidate')}, {counted(len(problem.devices), 'device')}"
    lines = [
        f"{problem.name} ({sizes}, a budget of {problem.budget:g})",
        *aligned([("Charger", "Place", "Level", "Range"), *chosen]),
        "",
        *aligned([("Method", "Quality", "Power"), *methods]),
    ]
    if all(each.method != "optimal" for each in found.others):
        lines.append("  Not optimal: the problem is too large to solve exactly")
    if found.unreached:
        lines.append(f"  Unreached: {some(found.unreached)}")
    return "\n".join([*lines, "Exposure was not checked: this model has no limit."])


def _places(site: "Site") -> str:
    lines = []
    for each in site.chargers[:MOST_LISTED]:
        model, aim = site.model_of(each), f", heading {each.heading_deg:g} degrees"
        if model.antenna:
            aim += f", tilt {each.tilt_deg:g}"
        is_aimed = model.antenna or model.served_deg < 360
        lines.append(f"{each.id} at {point((each.x, each.y))}{aim if is_aimed else ''}")
    return "\n".join(lines + rest(len(site.chargers)))


def _served(device: "Served") -> str:
    return f"device {device['id']} with {device['power']:.6g}"
