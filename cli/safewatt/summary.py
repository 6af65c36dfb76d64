"""Results as plain text for people."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from safewatt import Result, Run, Site
    from safewatt_broker.console import ChargerStatus
    from safewatt_model.tasks import Outcome
    from safewatt_planner.scheduling.schedule import Schedule

Rows = list[tuple[str, str]]

_MOST_LEVELS_LISTED = 16
_LEVELS_WIDTH = 66
_MOST_REPLAYS_LISTED = 10
_REASONS = {
    "constraints_safe_at_full_power": "safe at full power",
    "constraints_dominated": "dominated",
    "constraints_implied": "implied",
}


_CHANGES = {
    "added": ("Added", ""),
    "moved": ("Moved", "Each joins anew. Its old self is retired when its new one is first heard."),
    "rewritten": (
        "Rewritten",
        "Copy config.json to the controller if its driver or broker changed.",
    ),
    "retired": ("Retired", "These stay retired. To bring one back, give it a new id."),
    "unlisted": ("Not in site", "These still count. Unplug them, then use safewatt retire."),
    "without_driver": ("No driver", "These agents will drive no hardware."),
}


def title(site: "Site") -> str:
    chargers, devices = _count(len(site.chargers), "charger"), _count(len(site.devices), "device")
    return f"{site.name} ({chargers}, {devices})"


def of_result(site: "Site", result: "Result", upper_bound: float | None = None) -> str:
    return _page(site, _result_rows(result, upper_bound), _verdict(result))


def of_run(run: "Run", upper_bound: float) -> str:
    settling = f"after {run.settled_s:.1f} s" if run.settled else f"not in {run.duration_s:.1f} s"
    rows = [
        *_result_rows(run, upper_bound),
        ("Worst peak", f"{run.worst_peak:.6g}, over the whole run"),
        ("Settled", settling),
        ("Messages", f"{run.messages:,}, with {run.bytes:,} bytes of payload"),
        *_strategy_rows(run.counts),
    ]
    if run.tasks:
        rows += [("Energy", f"{run.energy:.6g}"), *_task_rows(run.tasks, [])]
    if run.unconfirmed:
        names = ", ".join(run.unconfirmed)
        rows.append(("Unconfirmed", f"{names}: where they light, an earlier limit still applies"))
    verdict = "SAFE: proved under the limit at every point and every instant."
    if breach := run.breach:
        zone = f" in the zone {breach.zone}" if breach.zone else ""
        verdict = (
            f"UNSAFE: at {breach.at_s:.3f} s exposure reached {breach.exposure:.6g} "
            f"at {_place(breach.place)}{zone}, through a change at {breach.charger}."
        )
    return _page(run.site, rows, verdict)


def of_schedule(site: "Site", schedule: "Schedule") -> str:
    energy = f"{schedule.energy:.6g}"
    if bound := schedule.upper_bound:
        energy += f", {schedule.energy / bound:.2%} of the optimum (at most {bound:.6g})"
    rows = [
        ("Energy", energy),
        ("Time", f"{schedule.time_s:.6g} s"),
        ("Peak", _against_limit(schedule.peak, site.limit.threshold)),
    ]
    rows += [
        (f"Round {number}", f"{each.start_s:.6g} to {each.end_s:.6g} s\n{_levels(each.power)}")
        for number, each in enumerate(schedule.rounds[:_MOST_LEVELS_LISTED], 1)
    ]
    rows += [("", line) for line in _rest(len(schedule.rounds))]
    rows += _task_rows(schedule.tasks, schedule.unreached)
    verdict = (
        "SAFE: every round is proved under the limit at every point."
        if schedule.safe
        else "UNSAFE: a round is not proved under the limit."
    )
    return _page(site, rows, verdict)


def of_campaign(site: "Site", report: dict[str, Any]) -> str:
    rows = [
        ("Runs", f"{report['runs']:,}{', then interrupted' if report['interrupted'] else ''}"),
        ("Unsafe", f"{report['unsafe']:,}"),
        ("Unrecovered", f"{report['unrecovered']:,}"),
    ]
    if report["least_share"] is not None:
        rows.append(
            ("Least share", f"{report['least_share']:.2%} of the optimum, after the faults")
        )
    rows += [("Replay", failure["replay"]) for failure in report["failures"][:_MOST_REPLAYS_LISTED]]
    if report["failures"]:
        return _page(site, rows, f"FAILED: {_count(len(report['failures']), 'run')}.")
    if report["interrupted"]:
        return _page(site, rows, "INTERRUPTED: no run had failed.")
    return _page(site, rows, "PASSED: every run was safe throughout, and recovered.")


def of_provisioning(
    site: "Site", changes: dict[str, list[str]], has_new_orders: bool, out: Path
) -> str:
    rows = [
        (label, f"{_some(changes[key])}\n{advice}".strip())
        for key, (label, advice) in _CHANGES.items()
        if changes[key]
    ]
    if has_new_orders:
        rows.append(("New orders", "A running broker delivers the new limit and gains."))
    has_changed = any(changes[key] for key in ("added", "moved", "rewritten"))
    return _page(site, rows, f"Wrote {out}" if has_changed else f"Nothing changed in {out}")


def of_statuses(statuses: list["ChargerStatus"], unconfirmed: list[str], what: str) -> str:
    from safewatt_agent.core import STATES

    table = [("Charger", "Level", "Last seen", "State")]
    for each in statuses:
        level = "unknown" if each.level is None else f"{each.level:.1%}"
        ago_s = each.last_seen_s
        seen = "not known" if ago_s is None else f"{ago_s:,.0f} s ago" if ago_s else "now"
        state = STATES.get(each.state, each.state)
        if each.waiting_for:
            state += f"; held back by the silence of {_some(each.waiting_for)}"
        table.append((each.id, level, seen, state))
    widths = [max(len(row[column]) for row in table) for column in range(3)]
    lines = [f"{a:<{widths[0]}}  {b:>{widths[1]}}  {c:<{widths[2]}}  {d}" for a, b, c, d in table]
    if unconfirmed and what:
        lines.append(
            f"NOT CONFIRMED by {', '.join(unconfirmed)}. The broker goes on sending {what}."
        )
    elif what:
        lines.append(f"Every charger has confirmed {what}.")
    return "\n".join(lines)


def _some(ids: list[str]) -> str:
    more = len(ids) - _MOST_LEVELS_LISTED
    return ", ".join(ids[:_MOST_LEVELS_LISTED]) + (f" and {more:,} more" if more > 0 else "")


def _result_rows(result: "Result", upper_bound: float | None) -> Rows:
    utility = f"{result.utility:.6g}"
    if upper_bound:
        share = result.utility / upper_bound
        utility += f", {share:.2%} of the optimum (at most {upper_bound:.6g})"
    peak = f"{_against_limit(result.peak, result.threshold)}, at {_place(result.peak_at)}"
    rows = [("Utility", utility), ("Peak", peak)]
    for name, zone in result.zones.items():
        against = _against_limit(zone["peak"], zone["threshold"])
        rows.append(("Zone", f"{name}: {against}, at {_place(zone['peak_at'])}"))
    if result.short:
        rows.append(("Short", _shortfalls(result)))
    return [*rows, ("Power", _levels(result.power))]


def _shortfalls(result: "Result") -> str:
    lines = [
        f"{name} gets {each['power']:.6g}, {each['power'] / each['least_power']:.2%} "
        f"of its least power of {each['least_power']:.6g}"
        for name, each in result.short.items()
    ]
    if (more := len(lines) - _MOST_LEVELS_LISTED) > 0:
        lines[_MOST_LEVELS_LISTED:] = [f"and {more:,} more (--json lists each)"]
    return "\n".join(lines)


def _verdict(result: "Result") -> str:
    if result.safe:
        zones = ", and in every zone" if result.zones else ""
        return f"SAFE: proved under the limit at every point{zones}."
    broken = [name for name, zone in result.zones.items() if not zone["safe"]]
    faults = []
    if result.peak > result.threshold or not broken:
        faults.append(f"the limit at {_place(result.peak_at)}")
    if len(broken) == 1:
        place = _place(result.zones[broken[0]]["peak_at"])
        faults.append(f"the limit of the zone {broken[0]} at {place}")
    elif broken:
        faults.append(f"the limits of the zones {_some(broken)}")
    return f"UNSAFE: not under {', nor '.join(faults)}."


def _task_rows(tasks: dict[str, "Outcome"], unreached: list[str]) -> Rows:
    """List the tasks, with those that fall short first."""
    listed = sorted(tasks.items(), key=lambda each: each[1].in_time)[:_MOST_LEVELS_LISTED]
    lines = [
        f"{name} gets {each.energy:.6g} of {each.wanted:.6g} by {each.deadline_s:g} s: "
        + ("in time" if each.in_time else "SHORT")
        for name, each in listed
    ]
    met = f"{sum(each.in_time for each in tasks.values()):,} of {len(tasks):,} met in time"
    rows = [("Tasks", "\n".join([met, *lines, *_rest(len(tasks))]))]
    return rows + ([("Out of reach", _some(unreached))] if unreached else [])


def _rest(count: int) -> list[str]:
    more = count - _MOST_LEVELS_LISTED
    return [f"and {more:,} more (--json lists each)"] if more > 0 else []


def _strategy_rows(counts: dict[str, int]) -> Rows:
    rows = []
    if found := counts.get("constraints_found"):
        removed = sum(counts[key] for key in _REASONS)
        reasons = ", ".join(f"{counts[key]:,} {reason}" for key, reason in _REASONS.items())
        rows.append(("Constraints", f"{removed:,} of {found:,} removed: {reasons}"))
    if held_back := counts.get("held_back"):
        rows.append(("Held back", f"{_count(held_back, 'charger')} that could not prove more"))
    return rows


def _levels(power: dict[str, float]) -> str:
    if len(power) <= _MOST_LEVELS_LISTED:
        entries = [f"{charger} {fraction:.1%}" for charger, fraction in power.items()]
        across = max(1, _LEVELS_WIDTH // (2 + max(map(len, entries))))
        lines = [", ".join(entries[at : at + across]) for at in range(0, len(entries), across)]
        return ",\n".join(lines)
    full, off = (sum(fraction == end for fraction in power.values()) for end in (1, 0))
    return f"{full:,} full, {len(power) - full - off:,} in between, {off:,} off (--json lists each)"


def _page(site: "Site", rows: Rows, verdict: str) -> str:
    lines = [f"  {label:<12} " + text.replace("\n", "\n" + " " * 15) for label, text in rows]
    return "\n".join([title(site), *lines, verdict])


def _against_limit(exposure: float, threshold: float) -> str:
    return f"{exposure:.6g}, {exposure / threshold:.2%} of the limit of {threshold:.6g}"


def _place(place: tuple[float, float]) -> str:
    return "({:z.3f}, {:z.3f})".format(*place)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
