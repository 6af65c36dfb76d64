"""What every long-running process of ours needs: an orderly end, and being the only one."""

import asyncio
import signal
import sys
import threading
from collections.abc import Coroutine, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")


class BusyError(Exception):
    """Another process holds the lock."""


def run_until_signalled(work: Coroutine[Any, Any, T]) -> T:
    """Run `work`. A signal cancels it, and once it has wound up, raises KeyboardInterrupt."""

    async def main() -> T:
        task = asyncio.current_task()
        if (
            task
            and sys.platform != "win32"
            and threading.current_thread() is threading.main_thread()
        ):
            is_under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
            for number in (signal.SIGINT, signal.SIGTERM, *[signal.SIGHUP] * (not is_under_nohup)):
                # A second signal must not cut short the switching off that the first began.
                task.get_loop().add_signal_handler(
                    number, lambda: task.cancelling() or task.cancel()
                )
        return await work

    with (
        closing(work),  # Python warns of work that Ctrl-C kept from starting, unless it is closed
        closing(main()) as cancellable,
        # aiomqtt needs a selector loop, which is not the default on Windows.
        asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner,
    ):
        try:
            return runner.run(cancellable)
        except asyncio.CancelledError:
            raise KeyboardInterrupt from None
        finally:
            # A client that was still connecting leaves callbacks behind, with nothing to tell.
            runner.get_loop().set_exception_handler(lambda *_: None)


@contextmanager
def locked(path: Path, should_wait: bool) -> Iterator[None]:
    """Hold a lock on a folder, which ends with the process. Windows has no such lock."""
    if sys.platform == "win32":
        yield
        return
    import fcntl
    import os

    descriptor = os.open(path, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if should_wait else fcntl.LOCK_NB))
        except BlockingIOError:
            raise BusyError from None
        yield
    finally:
        os.close(descriptor)
