"""The report on a simulated run."""

from dataclasses import replace

from safewatt.pages.report.content import Fact, Report, Table, Verdict
from safewatt.pages.report.parts import facts_of, safe_verdict, tables_of, tasks_fact, tasks_table
from safewatt.pages.report.replay import Replay
from safewatt.pages.report.words import amount, exposure, percent, seconds, subject, the_limit
from safewatt.pages.unit_labels import power_unit
from safewatt.text.layout import point, some
from safewatt.text.pulses import as_a_mean, what_passed
from safewatt.text.results import holds
from safewatt.text.scenarios import recovered
from safewatt_model.referee.assumptions import assumptions_of
from safewatt_model.site import Site
from safewatt_sim.fleet.results import Run


def of_run(run: Run, replay: Replay, upper_bound: float | None) -> Report:
    site = run.course.first_site
    settled = Fact("Settled", f"After {run.settled_s:,.1f} s", f"{run.messages:,} messages in all")
    if not run.settled:
        settled = Fact("Settled", "No", f"Not in {seconds(run.duration_s)}")
    when = "At any point, over any window" if run.pulses else "At any point and instant"
    facts = [Fact("Worst peak", exposure(site, run.worst_peak), when), *_pulse_facts(site, run)]
    if run.tasks:  # a fleet that has done them is off, so its last setting says nothing
        facts += [tasks_fact(run.tasks), settled]
    else:
        ends = facts_of(run.site, run, upper_bound)
        facts += [*(replace(each, name=f"{each.name} at the end") for each in ends), settled]
    held_back = Table("Held back", ("Charger", "Why"), list(run.held_back.items()))
    if run.held_back:
        facts.append(Fact("Held back", f"{len(run.held_back):,}", ". ".join(holds(run))))
    tables = [
        *_expectations_and_recoveries(run),
        events_table(replay),
        tasks_table(site, run.tasks),
        held_back,
    ]
    tables += tables_of(run.site, run, " at the end")
    what, verdict = subject("Simulated run", site), _verdict(site, run)
    assumptions = assumptions_of(run.site if run.site.chargers else site)
    return Report(site.name, what, verdict, facts, replay, tables, assumptions)


def _pulse_facts(site: Site, run: Run) -> list[Fact]:
    if not (pulses := run.pulses):
        return []
    cap = f"At most. The cap is {pulses.peak_factor:g} times the limit"
    facts = [Fact("Worst instant", exposure(site, pulses.worst_instant), cap)]
    if pulses.utility is not None:
        note = "The utility that real pulses gave. The map shows duty cycles"
        facts.append(Fact("Pulses deliver", amount(pulses.utility, power_unit(site)), note))
    return facts


def _expectations_and_recoveries(run: Run) -> list[Table]:
    findings = [("Yes" if each.held else "NO", each.text) for each in run.expectations]
    rows = [(seconds(each.at_s), each.do, recovered(each)) for each in run.recoveries]
    title = f"Recovery to {percent(run.course.recovered_share)} of the optimum"
    return [
        Table("Expectations", ("Held", "What"), findings),
        Table(title, ("At", "Event", "Recovered"), rows),
    ]


def events_table(replay: Replay) -> Table:
    rows = [
        (
            str(n),
            seconds(each["at_s"]),
            seconds(each["end_s"]) if each["end_s"] else "",
            each["text"],
        )
        for n, each in enumerate(replay.events, 1)
    ]
    return Table("Faults and other events", ("Mark", "From", "Until", "What happens"), rows)


def _verdict(site: Site, run: Run) -> Verdict:
    if breach := run.breach:
        zone = f" in the zone {breach.zone}" if breach.zone else ""
        reason = (
            f"At {seconds(breach.at_s)} {what_passed(site, breach)} went over the limit{zone}. It "
            f"reached {exposure(site, breach.exposure)} at {point(breach.place)}, through a change "
            f"at charger {breach.charger}."
        )
        return Verdict("unsafe", "Unsafe", reason)
    if run.untrue:
        return Verdict("unsafe", "Untrue", f"A command succeeded, but {run.untrue[0]}.")
    applied = f"the limit that applied there{as_a_mean(site)}"
    limit = the_limit(site) if run.site.limit == site.limit else applied
    where = "At every point" if run.pulses else "At every point and every instant"
    reason = f"{where}, exposure is proved to be under {limit}."
    if run.unconfirmed:
        reason += (
            f" Where these chargers light, an earlier limit still applies: {some(run.unconfirmed)}."
        )
        return Verdict("warning", "New limit not confirmed", reason)
    if run.errors or not all(each.held for each in run.expectations):
        return Verdict("warning", "Safe, but failed", f"{reason} However, {run.problems[0]}.")
    if run.must_settle and not run.settled:
        return Verdict(
            "warning", "Safe, but not settled", f"{reason} The fleet never came to rest."
        )
    return safe_verdict(run, reason)
