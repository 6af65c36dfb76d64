"""Results as plain text for people."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from safewatt import Result, Run, Site

Rows = list[tuple[str, str]]

_MOST_LEVELS_LISTED = 16
_LEVELS_WIDTH = 66
_MOST_REPLAYS_LISTED = 10
_REASONS = {
    "constraints_safe_at_full_power": "safe at full power",
    "constraints_dominated": "dominated",
    "constraints_implied": "implied",
}


def title(site: "Site") -> str:
    chargers, devices = _count(len(site.chargers), "charger"), _count(len(site.devices), "device")
    return f"{site.name} ({chargers}, {devices})"


def of_result(site: "Site", result: "Result", upper_bound: float | None = None) -> str:
    verdict = (
        "SAFE: proved under the limit at every point."
        if result.safe
        else f"UNSAFE: not under the limit at {_place(result.peak_at)}."
    )
    return _page(site, _result_rows(result, upper_bound), verdict)


def of_run(run: "Run", upper_bound: float) -> str:
    settling = f"after {run.settled_s:.1f} s" if run.settled else f"not in {run.duration_s:.1f} s"
    rows = [
        *_result_rows(run, upper_bound),
        ("Worst peak", f"{run.worst_peak:.6g}, over the whole run"),
        ("Settled", settling),
        ("Messages", f"{run.messages:,}, with {run.bytes:,} bytes of payload"),
        *_strategy_rows(run.counts),
    ]
    if run.unconfirmed:
        names = ", ".join(run.unconfirmed)
        rows.append(("Unconfirmed", f"{names}: where they light, an earlier limit still applies"))
    verdict = "SAFE: proved under the limit at every point and every instant."
    if breach := run.breach:
        verdict = (
            f"UNSAFE: at {breach.at_s:.3f} s exposure reached {breach.exposure:.6g} "
            f"at {_place(breach.place)}, through a change at {breach.charger}."
        )
    return _page(run.site, rows, verdict)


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
    return _page(site, rows, "PASSED: every run was safe throughout, and recovered.")


def _result_rows(result: "Result", upper_bound: float | None) -> Rows:
    utility = f"{result.utility:.6g}"
    if upper_bound:
        share = result.utility / upper_bound
        utility += f", {share:.2%} of the optimum (at most {upper_bound:.6g})"
    peak = f"{_against_limit(result.peak, result.threshold)}, at {_place(result.peak_at)}"
    return [("Utility", utility), ("Peak", peak), ("Power", _levels(result.power))]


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
