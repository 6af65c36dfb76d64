"""The report on a campaign: how each run ended, and the worst of them played again."""

from collections.abc import Mapping, Sequence

from safewatt.pages.report.content import Fact, Report, Table, Verdict
from safewatt.pages.report.runs import events_table
from safewatt.pages.report.timeline import timeline_of
from safewatt.pages.report.traces import replay_of
from safewatt.pages.report.words import percent, subject
from safewatt.text.layout import counted
from safewatt_model.field import Field
from safewatt_model.referee.assumptions import assumptions_of
from safewatt_model.site import Site
from safewatt_model.site.averaging import as_a_mean
from safewatt_planner.progress import Progress
from safewatt_sim.campaign import trial
from safewatt_sim.campaign.runner import Campaign
from safewatt_sim.fleet.results import Run
from safewatt_sim.fleet.setup import Setup
from safewatt_sim.fleet.tracing.trace import Detail
from safewatt_sim.runs.virtual import simulate

_SAMPLE = "A campaign tries a sample of faults, and proves nothing of those that it did not try."


def of_campaign(
    site: Site,
    done: Campaign,
    failures: Sequence[Mapping[str, object]],
    picture: str | None,
    progress: Progress | None,
) -> Report:
    kinds = trial.Verdict.UNSAFE, trial.Verdict.UNTRUE, trial.Verdict.UNRECOVERED
    unsafe, untrue, unrecovered = map(done.count, kinds)
    facts = [
        Fact("Runs", f"{len(done.trials):,}", "Each under its own random faults"),
        Fact("Unsafe", f"{unsafe:,}", "Went over the limit"),
        Fact("Untrue", f"{untrue:,}", "Had a command say what was not so"),
        Fact("Unrecovered", f"{unrecovered:,}", "Did not find their way back"),
    ]
    if (share := done.least_share) is not None:
        facts.append(Fact("Least share", percent(share), "Of the optimum, after the faults"))
    rows = [[str(each[key]) for key in ("seed", "verdict", "replay")] for each in failures]
    tables = [Table("Failed runs", ("Seed", "Verdict", "To replay it"), rows)]
    replay = timeline = None
    if not done.is_interrupted:  # whoever pressed Ctrl-C wants no more runs
        worst = min(done.failures or done.trials, key=lambda each: each.share)
        run = _played_again(done, worst, progress)
        replay, timeline = replay_of(run, picture, progress), timeline_of(run)
        why = "ended lowest" if worst.verdict == trial.Verdict.PASSED else f"was {worst.verdict}"
        replay.title = f"The run of seed {worst.seed}, which {why}"
        tables.append(events_table(replay))
    return Report(
        site.name,
        subject("Campaign of random faults", site),
        _verdict(site, done, unsafe, untrue, unrecovered),
        facts,
        replay,
        tables,
        [_SAMPLE, *assumptions_of(site)],
        [(str(each.seed), each.verdict, each.share) for each in done.trials],
        timeline,
    )


def _played_again(done: Campaign, worst: trial.Trial, progress: Progress | None) -> Run:
    setup = Setup(
        Field(done.site),
        done.scenario(worst),
        worst.seed,
        done.candidate.strategy,
        progress,
        detail=Detail.DECISIONS,
        is_quiet=True,
    )
    return simulate(setup)


def _verdict(site: Site, done: Campaign, unsafe: int, untrue: int, unrecovered: int) -> Verdict:
    runs = counted(len(done.trials), "run")
    if unsafe:
        return Verdict("unsafe", "Unsafe", f"Exposure went over the limit in {unsafe:,} of {runs}.")
    if untrue:
        return Verdict(
            "unsafe", "Untrue", f"A command said what was not so in {untrue:,} of {runs}."
        )
    if errored := done.count(trial.Verdict.ERRORED):
        reason = f"No run went over the limit, but the strategy failed in {errored:,} of {runs}."
        return Verdict("warning", "Strategy failed", reason)
    if unrecovered:
        reason = f"No run went over the limit, but {unrecovered:,} of {runs} did not recover."
        return Verdict("warning", "Failed to recover", reason)
    if done.is_interrupted:
        return Verdict("warning", "Interrupted", f"It was stopped after {runs}. None had failed.")
    span = as_a_mean(site) or " and every instant"
    reason = f"Every run is proved under the limit at every point{span}, and recovered."
    return Verdict("safe", "Passed", reason)
