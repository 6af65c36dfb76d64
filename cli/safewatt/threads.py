"""A run has an event loop of its own. Where the caller has one too, the run takes a thread."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextvars import copy_context
from typing import TypeVar

T = TypeVar("T")
_LOOK_FOR_CTRL_C_S = 0.2


def run_blocking(work: Callable[[], T], cancelled: threading.Event) -> T:
    """On Ctrl-C, `work` is told to wind up through `cancelled`, and is waited for."""
    if not _is_in_event_loop():
        return work()
    outcome = _start(work)
    try:
        while not wait([outcome], _LOOK_FOR_CTRL_C_S).done:
            pass
    except KeyboardInterrupt:
        cancelled.set()
        wait([outcome])
        if outcome.exception():
            raise
    return outcome.result()


async def run_awaiting(work: Callable[[], T], cancelled: threading.Event) -> T:
    """If this is cancelled, it ends only once `work` has wound up."""
    outcome = asyncio.wrap_future(_start(work))
    try:
        return await asyncio.shield(outcome)
    except asyncio.CancelledError:
        cancelled.set()
        await asyncio.gather(outcome, return_exceptions=True)
        raise


def _start(work: Callable[[], T]) -> Future[T]:
    outcome = Future[T]()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(work())
        except (KeyboardInterrupt, asyncio.CancelledError):  # either would stop the caller's loop
            outcome.set_exception(InterruptedError("the run was interrupted"))
        except BaseException as error:
            outcome.set_exception(error)

    # A notebook finds the cell for printed text through the context.
    threading.Thread(target=copy_context().run, args=(run,), name="safewatt-run").start()
    return outcome


def _is_in_event_loop() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True
