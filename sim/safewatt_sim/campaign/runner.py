"""Running many trials, on every core or on a Dask cluster. A trial depends only on its seed."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice

from safewatt_model.inputs.errors import InputError
from safewatt_model.site import Site
from safewatt_sim.campaign.trial import Trial, Verdict, run_trial

# Calls a function on each seed, and gives the outcomes as they come.
Spread = Callable[[Callable[[int], Trial], Iterable[int]], Iterator[Trial]]

_CLUSTER_TIMEOUT_S = 5
_CLUSTER_BACKLOG = 2000


@dataclass(frozen=True)
class Campaign:
    trials: list[Trial]  # those that finished, by seed
    is_interrupted: bool

    @property
    def failures(self) -> list[Trial]:
        """The gravest first."""
        failed = (trial for trial in self.trials if trial.verdict != Verdict.PASSED)
        return sorted(failed, key=lambda trial: list(Verdict).index(trial.verdict))

    @property
    def least_share(self) -> float | None:
        ended = (t for t in self.trials if t.verdict in (Verdict.PASSED, Verdict.UNRECOVERED))
        return min((trial.share for trial in ended), default=None)

    def count(self, verdict: Verdict) -> int:
        return sum(trial.verdict == verdict for trial in self.trials)


def run_campaign(
    site: Site, seeds: range, spread: Spread, progress: Callable[[str], None] | None = None
) -> Campaign:
    """Run a trial for each seed. Ctrl-C ends it early, with the trials that have finished."""
    trials: list[Trial] = []
    failure_count = 0
    try:
        for trial in spread(partial(run_trial, site), seeds):
            trials.append(trial)
            failure_count += trial.verdict != Verdict.PASSED
            if progress:
                progress(f"{len(trials):,} of {len(seeds):,} runs, {failure_count} failed")
    except KeyboardInterrupt:
        pass
    return Campaign(sorted(trials, key=lambda trial: trial.seed), len(trials) < len(seeds))


@contextmanager
def on_all_cores(most: int | None = None) -> Iterator[Spread]:
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    # Workers inherit this, so that Ctrl-C is for the parent even while they are still loading.
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        pool = multiprocessing.get_context("spawn").Pool(min(cores, most or cores))
    finally:
        signal.signal(signal.SIGINT, handler)
    with pool:
        yield pool.imap_unordered


@contextmanager
def on_cluster(scheduler: str) -> Iterator[Spread]:
    """Use a Dask cluster, whose workers need this release of Safewatt installed."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        cause = "needs Dask; install Safewatt with its extra, as in pip install '.[dask]'"
        raise InputError("--scheduler", "", cause) from None
    try:
        client = Client(scheduler, timeout=_CLUSTER_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(scheduler, "", f"the scheduler cannot be reached: {error}") from None

    def spread(work: Callable[[int], Trial], seeds: Iterable[int]) -> Iterator[Trial]:
        waiting, sent_once = iter(seeds), client.submit(_same, work, pure=False)
        while batch := list(islice(waiting, _CLUSTER_BACKLOG)):
            futures = [client.submit(_call, sent_once, seed, pure=False) for seed in batch]
            for future in as_completed(futures, loop=client.loop):
                yield future.result()

    with client:
        yield spread


def _same(work: Callable[[int], Trial]) -> Callable[[int], Trial]:
    return work


def _call(work: Callable[[int], Trial], seed: int) -> Trial:
    return work(seed)
