"""One run of a campaign: its verdict, and the least scenario that still earns a bad one."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

from safewatt_model.field import Field
from safewatt_model.inputs.errors import InputError
from safewatt_model.site import Site
from safewatt_planner.optimal.cutting_planes import plan_optimal
from safewatt_sim.campaign.mix import draw_scenario
from safewatt_sim.fleet.results import Run
from safewatt_sim.fleet.simulated import Setup
from safewatt_sim.runs.virtual import simulate
from safewatt_sim.scenarios.file import NetworkConditions, Scenario

RECOVERED_SHARE = 0.97
_HEADS_MARGIN = 0.997
_LEAST_IMPROVEMENT = 0.005


class Verdict(StrEnum):
    PASSED = "passed"
    UNSAFE = "unsafe"
    UNTRUE = "untrue"
    UNRECOVERED = "unrecovered"


@dataclass(frozen=True)
class Trial:
    seed: int
    verdict: Verdict
    share: float  # of the optimum of the site as it stands at the end


def run_trial(site: Site, seed: int, scenario: Scenario | None = None) -> Trial:
    scenario = scenario or draw_scenario(site, seed)
    run = simulate(Setup(Field(site), scenario, seed, explains=False))
    if not run.safe:
        return Trial(seed, Verdict.UNSAFE, 0.0)
    if run.untrue:
        return Trial(seed, Verdict.UNTRUE, 0.0)
    optimum = plan_optimal(Field(run.site)).upper_bound
    share = run.utility / optimum if optimum else 1.0
    has_recovered = run.settled and not run.unconfirmed
    has_recovered = has_recovered and (share >= RECOVERED_SHARE or _no_head_can_improve(run))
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


def shrink(site: Site, failure: Trial) -> Scenario:
    """Simplify a failing scenario for as long as it fails in the same way."""

    def still_fails(scenario: Scenario) -> bool:
        try:
            return run_trial(site, failure.seed, scenario).verdict == failure.verdict
        except InputError:  # an event that another one needs was left out
            return False

    scenario = draw_scenario(site, failure.seed)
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
