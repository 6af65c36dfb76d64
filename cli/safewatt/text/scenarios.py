"""What scenarios expected, and what came of it."""

from typing import TYPE_CHECKING, Any

from safewatt.text.layout import MOST_LISTED, Rows, counted, page, rest, some

if TYPE_CHECKING:
    from safewatt_model.site import Site
    from safewatt_sim.fleet.course import Recovery
    from safewatt_sim.fleet.results import Run


def scenario_rows(run: "Run") -> Rows:
    recoveries = [f"{each.do} at {each.at_s:g} s: {recovered(each)}" for each in run.recoveries]
    lines = "\n".join(recoveries[:MOST_LISTED] + rest(len(recoveries)))
    rows = [("Recovery", f"to {100 * run.course.recovered_share:g}% of the optimum\n{lines}")]
    rows = rows if recoveries else []
    if unsent := run.counts.get("unsent_messages"):
        rows.append(("Unsent", f"{counted(unsent, 'message')}, published with no await between"))
    if run.errors:
        rows.append(("Errors", f"in the strategy of {some([each.charger for each in run.errors])}"))
    return rows + [("Held" if each.held else "NOT HELD", each.text) for each in run.expectations]


def recovered(recovery: "Recovery") -> str:
    if recovery.recovery_s is None:
        return "not recovered"
    since = "it" if recovery.ended_s is None else f"its end at {recovery.ended_s:g} s"
    return f"{recovery.recovery_s:.1f} s after {since}"


def of_outcomes(site: "Site", outcomes: list[dict[str, Any]]) -> str:
    rows = []
    for each in outcomes:
        held = sum(finding["held"] for finding in each["expectations"])
        facts = f"{held} of {counted(len(each['expectations']), 'expectation')} held"
        facts += "" if each["share"] is None else f", ends at {each['share']:.2%}"
        lines = [f"{each['scenario']}: {facts}", *each["problems"][:MOST_LISTED]]
        rows.append(("FAILED" if each["problems"] else "Passed", "\n".join(lines)))
    total = counted(len(outcomes), "scenario")
    if failed_count := sum(bool(each["problems"]) for each in outcomes):
        return page(site, rows, f"FAILED: {failed_count:,} of {total}.")
    return page(site, rows, f"PASSED: {total}, safe throughout and as expected.")
