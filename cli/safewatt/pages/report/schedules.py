"""The report on a schedule, whose slider steps through the rounds."""

from safewatt.pages.report.content import Fact, Report, Verdict
from safewatt.pages.report.parts import peak_fact, tasks_fact, tasks_table
from safewatt.pages.report.playback import Instant, add_instants
from safewatt.pages.report.replay import Replay
from safewatt.pages.report.words import amount, percent, seconds, subject, the_limit
from safewatt.pages.unit_labels import energy_unit
from safewatt.text.layout import counted, some
from safewatt_model.field import Field
from safewatt_model.referee.assumptions import assumptions_of
from safewatt_model.site import Site
from safewatt_planner.progress import Progress
from safewatt_planner.scheduling.schedule import Schedule


def of_schedule(
    site: Site, found: Schedule, method: str, picture: str | None, progress: Progress | None
) -> Report:
    replay = Replay("Rounds", picture, opening=0)
    add_instants(replay, _instants(Field(site), found), progress)
    verdict = Verdict("unsafe", "Unsafe", "A round is not proved under the limit.")
    if found.safe:
        reason = f"In every round, exposure is proved at every point to be under {the_limit(site)}."
        verdict = Verdict("safe", "Safe", reason)
    bound = found.upper_bound
    share = f"{percent(found.energy / bound)} of the most that is safe" if bound else ""
    facts = [
        peak_fact(site, found.peak, where=", in any round"),
        Fact("Energy", amount(found.energy, energy_unit(site)), share),
        Fact("Time", seconds(found.time_s), f"In {counted(len(found.rounds), 'round')}"),
        tasks_fact(found.tasks),
    ]
    if found.unreached:
        facts.append(Fact("Out of reach", f"{len(found.unreached):,}", some(found.unreached)))
    what, tables = subject(f"Schedule ({method})", site), [tasks_table(site, found.tasks)]
    return Report(site.name, what, verdict, facts, replay, tables, assumptions_of(site))


def _instants(field: Field, schedule: Schedule) -> list[Instant]:
    off = field.as_array(dict.fromkeys(field.ids, 0.0))
    instants, free_s = [], 0.0
    for number, each in enumerate(schedule.rounds, 1):
        if each.start_s > free_s + 1e-9:
            instants.append(Instant(free_s, f"A pause, from {seconds(free_s)}", field, off))
        label = f"Round {number}, from {seconds(each.start_s)} to {seconds(each.end_s)}"
        instants.append(Instant(each.start_s, label, field, field.as_array(each.power)))
        free_s = each.end_s
    return [*instants, Instant(free_s, f"All off, from {seconds(free_s)}", field, off)]
