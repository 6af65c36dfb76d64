"""Settings, runs, schedules and campaigns."""

from typing import TYPE_CHECKING, Any

from safewatt.text.layout import (
    MOST_LISTED,
    Rows,
    against_limit,
    counted,
    levels,
    page,
    point,
    rest,
    some,
    wrapped,
)
from safewatt.text.pulses import as_a_mean, caution_rows, pulse_rows, what_passed
from safewatt.text.scenarios import scenario_rows
from safewatt.text.why import why_lines

if TYPE_CHECKING:
    from safewatt import Result, Site
    from safewatt_model.tasks import Outcome
    from safewatt_planner.scheduling.schedule import Schedule
    from safewatt_sim.fleet.results import Run

_MOST_REPLAYS_LISTED = 10
_REASONS = {
    "constraints_safe_at_full_power": "safe at full power",
    "constraints_dominated": "dominated",
    "constraints_implied": "implied",
}


def of_result(site: "Site", result: "Result", upper_bound: float | None = None) -> str:
    return page(site, result_rows(result, upper_bound), verdict_on(result, as_a_mean(site)))


def of_run(run: "Run", upper_bound: float | None) -> str:
    settling = f"after {run.settled_s:.1f} s" if run.settled else f"not in {run.duration_s:.1f} s"
    rows = [
        *result_rows(run, upper_bound),
        ("Worst peak", f"{run.worst_peak:.6g}, over the whole run"),
        *pulse_rows(run),
        ("Settled", settling),
        ("Messages", f"{run.messages:,}, with {run.bytes:,} bytes of payload"),
        *_strategy_rows(run.counts),
    ]
    rows += [("Held back", line) for line in holds(run)]
    if run.tasks:
        rows += [("Energy", f"{run.energy:.6g}"), *_task_rows(run.tasks, [])]
    rows += scenario_rows(run)
    span = as_a_mean(run.site) or " and every instant"
    verdict = f"SAFE: proved under the limit at every point{span}."
    if run.problems:
        verdict = f"FAILED, though safe throughout: {run.problems[0]}."
    if run.unconfirmed:
        rows.append(("Unconfirmed", ", ".join(run.unconfirmed)))
        verdict = "NOT CONFIRMED: where those chargers light, only an earlier limit is proved."
    if run.untrue:
        verdict = f"UNTRUE: {run.untrue[0]}."
    if breach := run.breach:
        zone = f" in the zone {breach.zone}" if breach.zone else ""
        verdict = (
            f"UNSAFE: at {breach.at_s:.3f} s {what_passed(run.site, breach)} reached "
            f"{breach.exposure:.6g} at {point(breach.place)}{zone}, "
            f"through a change at {breach.charger}."
        )
    return page(run.site, rows, verdict)


def of_schedule(site: "Site", schedule: "Schedule") -> str:
    energy = f"{schedule.energy:.6g}"
    if bound := schedule.upper_bound:
        energy += f", {schedule.energy / bound:.2%} of the optimum (at most {bound:.6g})"
    rows = [
        ("Energy", energy),
        ("Time", f"{schedule.time_s:.6g} s"),
        ("Peak", against_limit(schedule.peak, site.limit.threshold)),
    ]
    rows += [
        (f"Round {number}", f"{each.start_s:.6g} to {each.end_s:.6g} s\n{levels(each.power)}")
        for number, each in enumerate(schedule.rounds[:MOST_LISTED], 1)
    ]
    rows += [("", line) for line in rest(len(schedule.rounds))]
    rows += _task_rows(schedule.tasks, schedule.unreached)
    if site.is_pulsed:
        lag = f"Pulses follow a round up to {site.longest_period_s:g} s late; allow for that"
        rows += [("Pulses", lag), *caution_rows(site)]
    verdict = (
        f"SAFE: every round is proved under the limit at every point{as_a_mean(site)}."
        if schedule.safe
        else "UNSAFE: a round is not proved under the limit."
    )
    return page(site, rows, verdict)


def of_campaign(site: "Site", report: dict[str, Any]) -> str:
    rows = [
        ("Runs", f"{report['runs']:,}{', then interrupted' if report['interrupted'] else ''}"),
        ("Unsafe", f"{report['unsafe']:,}"),
        ("Untrue", f"{report['untrue']:,}"),
        *([("Errored", f"{report['errored']:,}")] if report["errored"] else []),
        ("Unrecovered", f"{report['unrecovered']:,}"),
    ]
    if report["least_share"] is not None:
        rows.append(
            ("Least share", f"{report['least_share']:.2%} of the optimum, after the faults")
        )
    rows += [("Replay", failure["replay"]) for failure in report["failures"][:_MOST_REPLAYS_LISTED]]
    if report["failures"]:
        return page(site, rows, f"FAILED: {counted(len(report['failures']), 'run')}.")
    if report["interrupted"]:
        return page(site, rows, "INTERRUPTED: no run had failed.")
    rows += caution_rows(site)
    return page(
        site, rows, f"PASSED: every run was safe throughout{as_a_mean(site)}, and recovered."
    )


def holds(run: "Run") -> list[str]:
    """Return a line for each cause that holds chargers back."""
    by_cause: dict[str, list[str]] = {}
    for charger, cause in run.held_back.items():
        by_cause.setdefault(cause, []).append(charger)
    return [f"{some(chargers)}: {cause}" for cause, chargers in by_cause.items()]


def result_rows(result: "Result", upper_bound: float | None) -> Rows:
    from safewatt_model.why.supply import supply_in_words

    utility = f"{result.utility:.6g}"
    if upper_bound:
        share = result.utility / upper_bound
        utility += f", {share:.2%} of the optimum (at most {upper_bound:.6g})"
    peak = f"{against_limit(result.peak, result.threshold)}, at {point(result.peak_at)}"
    rows = [("Utility", utility), ("Peak", peak)]
    for name, zone in result.zones.items():
        against = against_limit(zone["peak"], zone["threshold"])
        rows.append(("Zone", f"{name}: {against}, at {point(zone['peak_at'])}"))
    if result.devices and result.devices["count"]:
        rows.append(("Devices", "\n".join(supply_in_words(result.devices))))
    if result.harvested:
        watts = [f"{name} {each:.3g}" for name, each in result.harvested.items()]
        total_w = sum(result.harvested.values())
        rows.append(("Harvested", wrapped(f"{total_w:.4g} W of DC: {some(watts)}")))
    if result.short:
        rows.append(("Short", _shortfalls(result)))
    rows.append(("Power", levels(result.power)))
    if result.why:
        rows.append(("Why", "\n".join(why_lines(result.why))))
    return rows + [("WARNING", wrapped(warning)) for warning in result.warnings]


def verdict_on(result: "Result", span: str = "") -> str:
    if result.safe:
        zones = ", and in every zone" if result.zones else ""
        return f"SAFE: proved under the limit at every point{zones}{span}."
    broken = [name for name, zone in result.zones.items() if not zone["safe"]]
    faults = []
    if result.peak > result.threshold or not broken:
        faults.append(f"the limit at {point(result.peak_at)}")
    if len(broken) == 1:
        place = point(result.zones[broken[0]]["peak_at"])
        faults.append(f"the limit of the zone {broken[0]} at {place}")
    elif broken:
        faults.append(f"the limits of the zones {some(broken)}")
    return f"UNSAFE: not under {', nor '.join(faults)}."


def _shortfalls(result: "Result") -> str:
    lines = [
        f"{name} gets {each['power']:.6g}, {each['power'] / each['least_power']:.2%} "
        f"of its least power of {each['least_power']:.6g}"
        for name, each in result.short.items()
    ]
    return "\n".join(lines[:MOST_LISTED] + rest(len(lines)))


def _task_rows(tasks: dict[str, "Outcome"], unreached: list[str]) -> Rows:
    """List the tasks, with those that fall short first."""
    listed = sorted(tasks.items(), key=lambda each: each[1].in_time)[:MOST_LISTED]
    lines = [
        f"{name} gets {each.energy:.6g} of {each.wanted:.6g} by {each.deadline_s:g} s: "
        + ("in time" if each.in_time else "SHORT")
        for name, each in listed
    ]
    met = f"{sum(each.in_time for each in tasks.values()):,} of {len(tasks):,} met in time"
    rows = [("Tasks", "\n".join([met, *lines, *rest(len(tasks))]))]
    return rows + ([("Out of reach", some(unreached))] if unreached else [])


def _strategy_rows(counts: dict[str, int]) -> Rows:
    if not (found := counts.get("constraints_found")):
        return []
    removed = sum(counts[key] for key in _REASONS)
    reasons = ", ".join(f"{counts[key]:,} {reason}" for key, reason in _REASONS.items())
    return [("Constraints", f"{removed:,} of {found:,} removed: {reasons}")]
