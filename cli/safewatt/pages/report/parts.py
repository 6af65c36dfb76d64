"""The verdict, figures and tables of one setting."""

from collections.abc import Mapping

from safewatt.pages.report.content import Fact, Table, Verdict
from safewatt.pages.report.words import amount, breaches, exposure, percent, seconds, the_limit
from safewatt.pages.unit_labels import energy_unit, power_unit
from safewatt.text.layout import counted, point
from safewatt_model.referee.result import Result
from safewatt_model.site import Site
from safewatt_model.tasks import Outcome


def verdict_on(site: Site, result: Result, setting: str) -> Verdict:
    if not result.safe:
        return Verdict("unsafe", "Unsafe", f"{setting}, exposure is {breaches(site, result)}.")
    reason = f"{setting}, exposure is proved at every point to be under {the_limit(site)}."
    return safe_verdict(result, reason)


def safe_verdict(result: Result, reason: str) -> Verdict:
    if result.warnings:
        return Verdict("warning", "Safe, with a warning", " ".join([reason, *result.warnings]))
    return Verdict("safe", "Safe", reason)


def peak_fact(site: Site, peak: float, name: str = "Peak exposure", where: str = "") -> Fact:
    share = percent(peak / site.limit.threshold)
    return Fact(name, exposure(site, peak), f"{share} of the limit{where}")


def facts_of(site: Site, result: Result, upper_bound: float | None = None) -> list[Fact]:
    utility = "The weighted power that devices get"
    if upper_bound:
        utility = f"{percent(result.utility / upper_bound)} of the most that is safe"
    levels = list(result.power.values())
    on = f"{len(levels) - levels.count(0):,} of {len(site.chargers):,}"
    facts = [
        peak_fact(site, result.peak, "Peak", where=f", at {point(result.peak_at)}"),
        Fact("Utility", amount(result.utility, power_unit(site)), utility),
        Fact("Emitting", on, f"{counted(levels.count(1), 'charger')} at full power"),
    ]
    if (supply := result.devices) and (worst := supply["worst"]):
        name, least = "Powered", amount(worst["power"], power_unit(site))
        if (margin := worst["margin"]) is not None:
            name, least = "Needs met", f"{percent(margin)} of its need"
        met = f"{supply['met']:,} of {supply['count']:,}"
        facts.append(Fact(name, met, f"Worst device: {worst['id']}, {least}"))
    if result.short:
        facts.append(Fact("Short of power", counted(len(result.short), "device"), "Listed below"))
    return facts


def tables_of(site: Site, result: Result, when: str = "") -> list[Table]:
    zones = [
        (
            name,
            "✓ Safe" if zone["safe"] else "✕ OVER",
            exposure(site, zone["threshold"]),
            f"{exposure(site, zone['peak'])} ({percent(zone['peak'] / zone['threshold'])})",
            point(zone["peak_at"]),
        )
        for name, zone in sorted(result.zones.items(), key=lambda each: each[1]["safe"])
    ]
    unit = power_unit(site)
    short = [
        (name, amount(each["power"], unit), amount(each["least_power"], unit))
        for name, each in result.short.items()
    ]
    chargers = [
        (each.id, percent(result.power[each.id]), point((each.x, each.y)), each.model)
        for each in site.chargers
    ]
    by_harvest = sorted((result.harvested or {}).items(), key=lambda each: each[1])
    harvested = [(name, amount(watts, unit)) for name, watts in by_harvest]
    why = [(name, percent(result.power[name]), each["text"]) for name, each in result.why.items()]
    return [
        Table(f"Why not full power{when}", ("Charger", "Level", "Why, and what would help"), why),
        Table(f"Zones{when}", ("Zone", "Verdict", "Limit", "Peak", "At (m)"), zones),
        Table(f"Devices short of power{when}", ("Device", "Gets", "Needs"), short),
        Table(f"Harvested{when}", ("Device", "DC power"), harvested),
        Table(f"Chargers{when}", ("Charger", "Level", "At (m)", "Model"), chargers),
    ]


def tasks_fact(tasks: Mapping[str, Outcome]) -> Fact:
    met = sum(each.in_time for each in tasks.values())
    return Fact("Tasks met in time", f"{met:,} of {len(tasks):,}", "Listed below")


def tasks_table(site: Site, tasks: Mapping[str, Outcome]) -> Table:
    unit = energy_unit(site)
    rows = [
        (
            name,
            "✓ In time" if each.in_time else "✕ SHORT",
            amount(each.energy, unit),
            amount(each.wanted, unit),
            seconds(each.deadline_s),
        )
        for name, each in sorted(tasks.items(), key=lambda each: each[1].in_time)
    ]
    return Table("Tasks", ("Device", "Outcome", "Gets", "Wants", "By"), rows)
