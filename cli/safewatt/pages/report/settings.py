"""Reports on settings that stand still: checked, planned, placed or compared."""

from typing import TYPE_CHECKING

from safewatt.pages.report.content import Fact, Report, Table, Verdict
from safewatt.pages.report.parts import facts_of, peak_fact, tables_of, verdict_on
from safewatt.pages.report.replay import Replay
from safewatt.pages.report.words import amount, exposure, percent, subject, the_limit
from safewatt.pages.unit_labels import power_unit
from safewatt.planning import check, plan
from safewatt.text.layout import counted, some
from safewatt_model.referee.assumptions import assumptions_of
from safewatt_model.referee.result import Result
from safewatt_model.site import Site

if TYPE_CHECKING:
    from safewatt.comparison import Comparison
    from safewatt_planner.optimal.cutting_planes import Plan
    from safewatt_planner.placement.under_limit import Placement

_DIMMED_LOAD = 0.999


def of_check(site: Site, result: Result, picture: str | None) -> Report:
    replay = Replay("Exposure", picture, note="The verdict is on the setting as checked.")
    replay.add("All off", site, check(site, dict.fromkeys(result.power, 0.0)))
    if not result.safe:
        replay.add("All dimmed alike", site, check(site, _dimmed(site, result)))
    replay.add("As checked", site, result)
    is_full = set(result.power.values()) == {1}
    setting = "With every charger at full power" if is_full else "With this setting"
    return _report("Check of a setting", site, result, setting, replay, facts_of(site, result))


def of_plan(site: Site, result: "Plan", method: str, picture: str | None) -> Report:
    replay = Replay("Exposure", picture, note="The verdict is on the plan. The rest is to compare.")
    replay.add("All off", site, check(site, dict.fromkeys(result.power, 0.0)))
    replay.add("All at full power", site, check(site))
    replay.add("The plan", site, result)
    facts = facts_of(site, result, result.upper_bound)
    return _report(f"Plan ({method})", site, result, "Under this plan", replay, facts)


def of_placement(site: Site, found: "Placement", picture: str | None) -> Report:
    replay = Replay("Before and after", picture, note="Each is shown under its best safe plan.")
    replay.add(f"Before: the site's {counted(len(site.chargers), 'charger')}", site, plan(site))
    replay.add(f"After: {counted(len(found.site.chargers), 'charger')} placed", found.site, found)
    unit, former = power_unit(site), found.before["utility"]
    change = f"Now {found.utility / former - 1:+z.1%}" if former else ""
    worst, former_worst = found.worst_served, found.before["worst_served"]
    facts = [
        *facts_of(found.site, found),
        Fact("Utility before", amount(former, unit), change),
        Fact(
            "Worst served",
            amount(worst["power"], unit),
            f"Device {worst['id']}. Before, {amount(former_worst['power'], unit)}",
        ),
    ]
    if found.unreached:
        facts.append(Fact("Unreached", f"{len(found.unreached):,}", some(found.unreached)))
    setting = "With the chargers in their new places and at the levels below"
    return _report("Placement", found.site, found, setting, replay, facts)


def of_comparison(site: Site, found: "Comparison", picture: str | None) -> Report:
    unsafe = [row.method for row in found.methods if not row.safe]
    replay = Replay("Methods", picture, opening=0, note="Agents are shown as they ended.")
    for row in found.methods:
        if unsafe[:1] == [row.method]:
            replay.opening = len(replay)
        result = found.results[row.method]
        breach = getattr(result, "breach", None)  # a run may have been unsafe only on its way
        earlier = {"finding": f"Over the limit {breach.at_s:g} s into its run."} if breach else {}
        replay.add(row.method, site, result, **earlier)
    verdict = Verdict("safe", "Safe", f"Every method is proved to stay under {the_limit(site)}.")
    if unsafe:
        verdict = Verdict("unsafe", "Unsafe", f"Not proved under the limit: {', '.join(unsafe)}.")
    facts = [
        Fact("Methods", f"{len(found.methods)}", f"{len(found.skipped)} more do not fit this site"),
        Fact("Optimum", amount(found.upper_bound, power_unit(site)), "No safe utility is higher"),
        peak_fact(site, max(row.peak for row in found.methods), "Highest peak"),
    ]
    tables = [
        _methods_table(site, found),
        Table("Methods that do not fit", ("Method", "Why"), list(found.skipped.items())),
    ]
    what = subject("Comparison of methods", site)
    return Report(site.name, what, verdict, facts, replay, tables, assumptions_of(site))


def _methods_table(site: Site, found: "Comparison") -> Table:
    header = "Method", "Verdict", "Utility", "Of optimum", "Peak", "Constraints", "Messages", "Time"
    rows = [
        (
            row.method,
            "✓ Safe" if row.safe else "✕ UNSAFE",
            amount(row.utility, power_unit(site)),
            percent(row.share),
            exposure(site, row.peak),
            f"{row.constraints_after:,} of {row.constraints_before:,}"
            if row.constraints_before
            else "",
            "" if row.messages is None else f"{row.messages:,}",
            f"{row.time_s:.2f} s",
        )
        for row in found.methods
    ]
    return Table("Figures", header, rows)


def _report(
    what: str, site: Site, result: Result, setting: str, replay: Replay, facts: list[Fact]
) -> Report:
    verdict, tables = verdict_on(site, result, setting), tables_of(site, result)
    return Report(
        site.name, subject(what, site), verdict, facts, replay, tables, assumptions_of(site)
    )


def _dimmed(site: Site, result: Result) -> dict[str, float]:
    """Scale a setting to just under its tightest limit, and then down to each charger's steps."""
    background = site.limit.background
    peaks = [(zone["peak"], zone["threshold"]) for zone in result.zones.values()]
    peaks.append((result.peak, result.threshold))
    load = max((peak - background) / (threshold - background) for peak, threshold in peaks)
    dimmed = {}
    for charger in site.chargers:
        level = result.power[charger.id] * _DIMMED_LOAD / load
        steps = site.model_of(charger).steps or (level,)
        dimmed[charger.id] = max(step for step in steps if step <= level)
    return dimmed
