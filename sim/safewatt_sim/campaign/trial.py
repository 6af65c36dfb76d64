"""One run of a campaign: its verdict, and the least scenario that still earns a bad one."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from math import ceil

from safewatt_agent.strategies.heads.strategy import HeadsStrategy
from safewatt_model.field import Field
from safewatt_model.inputs.errors import InputError
from safewatt_model.site import Site
from safewatt_model.tasks import has_tasks
from safewatt_planner.optimal.cutting_planes import plan_optimal
from safewatt_sim.campaign.mix import draw_scenario
from safewatt_sim.fleet.course import RECOVERED_SHARE
from safewatt_sim.fleet.own_strategies import AnyStrategy
from safewatt_sim.fleet.results import Run
from safewatt_sim.fleet.setup import Setup
from safewatt_sim.runs.virtual import simulate
from safewatt_sim.scenarios.file import Expectation, NetworkConditions, Scenario

_RECOVERY_S = 120.0
_LEFT_BY_CEILINGS = 0.95  # they cost most beside a strict zone, whatever the strategy
_HEADS_MARGIN = 0.997
_LEAST_PULSED = 0.5
_LEAST_IMPROVEMENT = 0.005


class Verdict(StrEnum):
    PASSED = "passed"
    UNSAFE = "unsafe"
    UNTRUE = "untrue"
    ERRORED = "errored"
    UNRECOVERED = "unrecovered"


@dataclass(frozen=True)
class Trial:
    seed: int
    verdict: Verdict
    share: float  # of the optimum of the site as it stands at the end
    error: str = ""  # the first that its strategy raised, with the traceback


@dataclass(frozen=True)
class Candidate:
    """A strategy on trial, and the share of the optimum at which it counts as recovered."""

    strategy: AnyStrategy = HeadsStrategy
    share: float = RECOVERED_SHARE

    def share_for(self, site: Site) -> float:
        return self.share * (_LEFT_BY_CEILINGS if site.is_physical else 1)

    def scenario(self, site: Site, seed: int) -> Scenario:
        """Return a seed's faults, as a scenario that says what is expected of it."""
        drawn = draw_scenario(site, seed)
        # `sim` would serve tasks, and then there is no share to expect.
        expect = () if has_tasks(site) else (Expectation(share=self.share_for(site)),)
        # A user's strategy need never come to rest.
        until_s = None if self.strategy is HeadsStrategy else ceil(drawn.last_event_s) + _RECOVERY_S
        return drawn.model_copy(update={"seed": seed, "expect": expect, "until_s": until_s})


DEFAULT_CANDIDATE = Candidate()


def run_trial(
    site: Site,
    seed: int,
    scenario: Scenario | None = None,
    candidate: Candidate = DEFAULT_CANDIDATE,
) -> Trial:
    scenario = scenario or candidate.scenario(site, seed)
    run = simulate(
        Setup(Field(site), scenario, seed, candidate.strategy, explains=False, is_quiet=True)
    )
    if not run.safe:
        return Trial(seed, Verdict.UNSAFE, 0.0)
    if run.untrue:
        return Trial(seed, Verdict.UNTRUE, 0.0)
    share = run.share or 0.0
    if run.errors:
        error = run.errors[0]
        return Trial(seed, Verdict.ERRORED, share, f"{error.text}\n{error.traceback}")
    has_recovered = (run.settled or not run.must_settle) and not run.unconfirmed
    has_recovered = has_recovered and (
        share >= candidate.share_for(site) or _no_head_can_improve(run)
    )
    if run.pulses and run.pulses.utility is not None:  # a level is no use without its pulses
        has_recovered &= run.pulses.utility >= _LEAST_PULSED * run.utility
    return Trial(seed, Verdict.PASSED if has_recovered else Verdict.UNRECOVERED, share)


def _no_head_can_improve(run: Run) -> bool:
    """On a stepped site, re-solve each charger and its neighbours exactly, with the rest held."""
    field = Field(run.site)
    if not any(field.steps):
        return False
    # Heads plan to a little under the limits, which can cost a whole step.
    models = {
        name: model.model_copy(update={"exposure_factor": model.exposure_factor / _HEADS_MARGIN})
        for name, model in run.site.models.items()
    }
    tighter, power = Field(run.site.varied(models=models)), field.as_array(run.power)
    for head, neighbours in enumerate(field.neighbours):
        team = [head, *neighbours]
        held = {i: power[i] * _HEADS_MARGIN for i in range(len(field)) if i not in team}
        best = tighter.as_array(plan_optimal(tighter, held=held).power)
        best[list(held)] = power[list(held)]
        if field.utility(best) > run.utility + _LEAST_IMPROVEMENT * field.gains[team] @ power[team]:
            return False
    return True


def shrink(site: Site, failure: Trial, candidate: Candidate = DEFAULT_CANDIDATE) -> Scenario:
    """Simplify a failing scenario for as long as it fails in the same way."""

    def still_fails(scenario: Scenario) -> bool:
        try:
            return run_trial(site, failure.seed, scenario, candidate).verdict == failure.verdict
        except InputError:  # an event that another one needs was left out
            return False

    scenario = candidate.scenario(site, failure.seed)
    while simpler := next(filter(still_fails, _simplifications(scenario)), None):
        scenario = simpler
    return scenario


def _simplifications(scenario: Scenario) -> Iterator[Scenario]:
    events = scenario.events
    size = len(events)
    while size:
        for start in reversed(range(0, len(events), size)):
            yield scenario.model_copy(update={"events": events[:start] + events[start + size :]})
        size //= 2
    if scenario.network != NetworkConditions():
        yield scenario.model_copy(update={"network": NetworkConditions()})
    for index, event in enumerate(events):
        for charger in event.chargers if len(event.chargers) > 1 else ():
            rest = tuple(other for other in event.chargers if other != charger)
            fewer = event.model_copy(update={"chargers": rest})
            yield scenario.model_copy(
                update={"events": (*events[:index], fewer, *events[index + 1 :])}
            )
