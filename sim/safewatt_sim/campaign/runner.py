"""Running many trials, on every core or on a Dask cluster. A trial depends only on its seed."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import islice
from types import ModuleType

import cloudpickle

from safewatt_model.inputs.errors import InputError, choose
from safewatt_model.site import Site
from safewatt_sim.campaign.trial import (
    DEFAULT_CANDIDATE,
    Candidate,
    Trial,
    Verdict,
    run_trial,
    shrink,
)
from safewatt_sim.scenarios.file import Scenario

# Calls a function on each seed, and gives the outcomes as they come.
Spread = Callable[[Callable[[int], Trial], Iterable[int]], Iterator[Trial]]

_CLUSTER_TIMEOUT_S = 5
_CLUSTER_BACKLOG = 2000


@dataclass(frozen=True)
class Campaign:
    """How each of many runs under random faults ended."""

    trials: list[Trial]  # those that finished, by seed
    is_interrupted: bool
    site: Site = field(repr=False)
    candidate: Candidate = field(repr=False)

    @property
    def failures(self) -> list[Trial]:
        """The gravest first."""
        failed = (trial for trial in self.trials if trial.verdict != Verdict.PASSED)
        return sorted(failed, key=lambda trial: list(Verdict).index(trial.verdict))

    @property
    def least_share(self) -> float | None:
        ended = (t for t in self.trials if t.verdict in (Verdict.PASSED, Verdict.UNRECOVERED))
        return min((trial.share for trial in ended), default=None)

    def count(self, verdict: str) -> int:
        wanted = choose("verdict", str(verdict), {each.value: each for each in Verdict})
        return sum(trial.verdict == wanted for trial in self.trials)

    def scenario(self, trial: Trial, *, shrunk: bool = False) -> Scenario:
        """Return the scenario that replays a trial, or the least that fails as it did."""
        if not isinstance(trial, Trial):
            raise InputError("trial", "", "must be one of the campaign's trials")
        if shrunk and trial.verdict != Verdict.PASSED:
            return shrink(self.site, trial, self.candidate)
        return self.candidate.scenario(self.site, trial.seed)


class _Trials:
    """Runs a seed's trial. It takes a user's function along, which a worker could not import."""

    def __init__(self, site: Site, candidate: Candidate | bytes) -> None:
        self._site, self._candidate = site, candidate

    def __call__(self, seed: int) -> Trial:
        candidate = self._candidate
        unpacked: Candidate = _unpack(candidate) if isinstance(candidate, bytes) else candidate
        return run_trial(self._site, seed, candidate=unpacked)

    def __reduce__(self) -> tuple[type["_Trials"], tuple[Site, bytes]]:
        candidate = self._candidate
        return _Trials, (
            self._site,
            candidate if isinstance(candidate, bytes) else _pack(candidate),
        )


def _pack(candidate: Candidate) -> bytes:
    function = getattr(candidate.strategy, "func", candidate.strategy)  # of a partial
    module = sys.modules.get(function.__module__)
    with ExitStack() as undo, _sending():
        if module and not module.__name__.startswith(("safewatt_agent", "__main__")):
            cloudpickle.register_pickle_by_value(module)
            undo.callback(cloudpickle.unregister_pickle_by_value, module)
        return bytes(cloudpickle.dumps(candidate))


def _unpack(packed: bytes) -> Candidate:
    with _sending():
        candidate: Candidate = pickle.loads(packed)
    return candidate


@contextmanager
def _sending() -> Iterator[None]:
    try:
        yield
    except (ImportError, AttributeError, TypeError, pickle.PickleError) as error:
        cause = f"cannot be sent to other processes ({error}); give it as FILE.py:NAME"
        raise InputError("strategy", "", cause) from None


def run_campaign(
    site: Site,
    seeds: range,
    spread: Spread,
    progress: Callable[[str], None] | None = None,
    candidate: Candidate = DEFAULT_CANDIDATE,
) -> Campaign:
    """Run a trial for each seed. Ctrl-C ends it early, with the trials that have finished."""
    trials: list[Trial] = []
    failure_count = 0
    try:
        for trial in spread(_Trials(site, candidate), seeds):
            trials.append(trial)
            failure_count += trial.verdict != Verdict.PASSED
            if progress:
                progress(f"{len(trials):,} of {len(seeds):,} runs, {failure_count} failed")
    except KeyboardInterrupt:
        pass
    trials.sort(key=lambda trial: trial.seed)
    return Campaign(trials, len(trials) < len(seeds), site, candidate)


@contextmanager
def on_all_cores(most: int | None = None) -> Iterator[Spread]:
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    with ExitStack() as undo:
        if threading.current_thread() is threading.main_thread():
            # Workers inherit this, so that Ctrl-C is for the parent even while they are loading.
            undo.callback(
                signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.SIG_IGN)
            )
        # Each worker would run the caller's script again, and so start a campaign of its own.
        undo.callback(sys.modules.__setitem__, "__main__", sys.modules["__main__"])
        sys.modules["__main__"] = ModuleType("__main__")
        pool = multiprocessing.get_context("spawn").Pool(min(cores, most or cores), _start_worker)
    with pool:
        yield pool.imap_unordered


def _start_worker() -> None:
    sys.stdout = sys.stderr  # what a strategy prints must not get into the command's result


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
