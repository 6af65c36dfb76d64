"""The API for many runs under random faults."""

from contextlib import AbstractContextManager, nullcontext

from safewatt.arguments import NUMBER, PROGRESS, SITE, TEXT, WHOLE, or_none, require
from safewatt.strategies import DEFAULT, choose_strategy
from safewatt_agent.cpython.own_strategy import Function
from safewatt_agent.strategies.heads.strategy import HeadsStrategy
from safewatt_model.inputs.errors import InputError
from safewatt_model.site import Site
from safewatt_planner.progress import Progress
from safewatt_sim.campaign import runner
from safewatt_sim.campaign.runner import Campaign
from safewatt_sim.campaign.trial import Candidate
from safewatt_sim.fleet.course import RECOVERED_SHARE


def campaign(
    site: Site,
    *,
    runs: int = 100,
    seed: int = 0,
    strategy: str | Function = DEFAULT,
    share: float = RECOVERED_SHARE,
    processes: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Campaign:
    """Run under the random faults of each of `runs` seeds, on every core or on a Dask cluster.

    A run has recovered if it ends at `share` of the optimum. Ctrl-C returns the runs so far.
    """
    require(site=(site, SITE), runs=(runs, WHOLE), seed=(seed, WHOLE), share=(share, NUMBER))
    require(processes=(processes, or_none(WHOLE)), scheduler=(scheduler, or_none(TEXT)))
    require(progress=(progress, PROGRESS))
    for name, count in (("runs", runs), ("processes", processes)):
        if count is not None and count < 1:
            raise InputError(name, "", "must be at least 1")
    if not 0 <= share <= 1:
        raise InputError("share", "", "must be from 0 to 1")
    chosen = choose_strategy(strategy)
    if isinstance(chosen, type) and chosen is not HeadsStrategy:
        cause = "the papers' algorithms assume a site that never changes; give heads, or your own"
        raise InputError("strategy", "", cause)
    with _workers(int(min(runs, processes or runs)), processes == 1, scheduler) as spread:
        seeds, candidate = range(int(seed), int(seed + runs)), Candidate(chosen, float(share))
        return runner.run_campaign(site, seeds, spread, progress, candidate)


def _workers(
    most: int, is_in_process: bool, scheduler: str | None
) -> AbstractContextManager[runner.Spread]:
    if scheduler:
        return runner.on_cluster(scheduler)
    return nullcontext(map) if is_in_process else runner.on_all_cores(most)
