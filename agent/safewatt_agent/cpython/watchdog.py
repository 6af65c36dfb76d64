"""Stops a user's strategy that never awaits, and so would keep the guard from ever running."""

import ctypes
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from functools import cache

PATIENCE_S = 10.0
_LOOK_EVERY_S = 0.25
_DEBUGGERS = ("bdb", "pydevd")

_lock = threading.Lock()
_waited_s: dict[int, float] = {}  # for each thread that is in a strategy, how long it has been


class NeverAwaits(BaseException):
    """Not an Exception, so that the strategy's own handlers let it pass."""

    def __str__(self) -> str:
        return f"it ran for {PATIENCE_S:g} s without an await, and was stopped"


def watched(work: Callable[[], None]) -> None:
    """Do `work`, and raise NeverAwaits inside it if it takes too long."""
    _start_watching()
    thread = threading.get_ident()
    if thread in _waited_s:
        return work()
    _waited_s[thread] = 0.0
    try:
        work()
    finally:
        with _lock:
            del _waited_s[thread]
    return None


@cache
def _start_watching() -> None:
    threading.Thread(target=_watch, name="safewatt-watchdog", daemon=True).start()


def _watch() -> None:
    while True:
        time.sleep(_LOOK_EVERY_S)  # looks are counted, so a suspended process is not blamed
        with _lock:
            for thread in list(_waited_s):
                _waited_s[thread] += _LOOK_EVERY_S
                if _waited_s[thread] > PATIENCE_S and not _is_in_debugger(thread):
                    _interrupt(thread)


def _is_in_debugger(thread: int) -> bool:
    frames = traceback.walk_stack(sys._current_frames()[thread])
    return any(str(each.f_globals.get("__name__")).endswith(_DEBUGGERS) for each, _ in frames)


def _interrupt(thread: int) -> None:
    ctypes.pythonapi.PyThreadState_SetAsyncExc(
        ctypes.c_ulong(thread), ctypes.py_object(NeverAwaits)
    )
    # That takes effect between two bytecodes. Only a signal ends a blocking call.
    if sys.platform != "win32" and signal.getsignal(signal.SIGURG) is _wake:
        signal.pthread_kill(thread, signal.SIGURG)


def _wake(*_: object) -> None:
    pass


def allow_waking() -> None:
    """Let the watchdog end a blocking call too, which Python allows only in the main thread."""
    is_main = threading.current_thread() is threading.main_thread()
    if sys.platform != "win32" and is_main and signal.getsignal(signal.SIGURG) == signal.SIG_DFL:
        signal.signal(signal.SIGURG, _wake)
