"""What every long-running process of ours needs: an orderly end, a watchdog, and a lock."""

import asyncio
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Coroutine, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
_RETRY_LOCK_S = 0.02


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
        # Taken before the work starts any child, which would then speak for this process.
        systemd = os.environ.pop("NOTIFY_SOCKET", ""), os.environ.pop("WATCHDOG_USEC", "")
        feeding = asyncio.create_task(_feed_watchdog(*systemd))
        try:
            return await work
        finally:
            feeding.cancel()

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


async def _feed_watchdog(address: str, period_us: str) -> None:
    """Under systemd, say that the event loop is turning. It restarts one that falls silent."""
    if not address:
        return
    address = "\0" + address[1:] if address.startswith("@") else address
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.setblocking(False)
        while True:
            with suppress(OSError):
                systemd.sendto(b"READY=1\nWATCHDOG=1", address)
            await asyncio.sleep(int(period_us) / 4e6 if period_us.isdigit() else 60)


@contextmanager
def locked(path: Path, wait_s: float = 0) -> Iterator[None]:
    """Hold a lock on a folder, which ends with the process. Raises BusyError when time is up."""
    is_windows = sys.platform == "win32"  # which cannot open a folder
    descriptor = os.open(*((path / ".lock", os.O_CREAT) if is_windows else (path, os.O_RDONLY)))
    try:
        until_s = time.monotonic() + wait_s
        while not _try_lock(descriptor):
            if time.monotonic() >= until_s:
                raise BusyError
            time.sleep(_RETRY_LOCK_S)
        yield
    finally:
        os.close(descriptor)


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True
