"""A user's strategy on CPython: finding the function that a command line names, and running it."""

import importlib
import inspect
import linecache
import sys
import traceback
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

from safewatt_agent.cpython.watchdog import allow_waking, watched
from safewatt_agent.strategies.own.charger import Charger
from safewatt_agent.strategies.own.strategy import OwnStrategy

Function = Callable[[Charger], Coroutine[Any, Any, object]]
_MODULE_NAME = "safewatt_own_strategy"
_OUR_PACKAGES = frozenset(("safewatt_agent", "safewatt_sim"))


class StrategyError(Exception):
    """A strategy cannot be loaded. The arguments are the file, the place and the cause."""

    def __str__(self) -> str:
        return ": ".join(filter(None, self.args))


@dataclass(frozen=True)
class StrategyFile:
    """A function in a file. It holds the text, so that another machine can load it too."""

    path: str
    name: str
    text: str

    @classmethod
    def read(cls, path: str, name: str) -> "StrategyFile":
        try:
            return cls(path, name, decode_source(Path(path).read_bytes()))
        except OSError as error:
            raise StrategyError(path, "", f"cannot be read ({error.strerror})") from None
        except (SyntaxError, ValueError) as error:
            raise StrategyError(path, "", f"is not Python in UTF-8 ({error})") from None

    def load(self) -> Function:
        """Run the file afresh, so that nothing is left in it from an earlier run."""
        # Dataclasses look their module up while it loads.
        module = sys.modules[_MODULE_NAME] = ModuleType(_MODULE_NAME)
        module.__file__ = self.path
        linecache.cache[self.path] = (0, None, self.text.splitlines(keepends=True), self.path)
        with _loading(self.path, Path(self.path).parent):
            watched(lambda: exec(compile(self.text, self.path, "exec"), vars(module)))
        return _function_in(module, self.path, self.name)


def find_strategy(spec: str) -> StrategyFile | Function:
    """Take `FILE.py:NAME`, or `module:NAME`."""
    where, _, name = spec.rpartition(":")
    if not where or not name.isidentifier():
        raise StrategyError(spec, "", "name the function too, as in FILE.py:NAME or module:NAME")
    if where.lower().endswith(".py"):
        return StrategyFile.read(where, name)
    with _loading(where, Path()):
        module = importlib.import_module(where)
    return _function_in(module, where, name)


def check_function(function: Any, source: str, name: str) -> Function:
    wanted = "must be an `async def` that takes one argument, the charger"
    if not any(map(inspect.iscoroutinefunction, (function, type(function).__call__))):
        raise StrategyError(source, name, wanted)
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        raise StrategyError(source, name, wanted) from None
    checked: Function = function
    return checked


def _function_in(module: ModuleType, source: str, name: str) -> Function:
    if not hasattr(module, name):
        names = [key for key, each in vars(module).items() if inspect.iscoroutinefunction(each)]
        others = f"; it has {', '.join(names)}" if names else ""
        raise StrategyError(source, "", f"has no function {name!r}{others}")
    return check_function(getattr(module, name), source, name)


@contextmanager
def _loading(source: str, folder: Path) -> Iterator[None]:
    """Let it import from `folder`, as a script can, and name the line of any error."""
    allow_waking()
    sys.path.append(entry := str(folder.absolute()))
    try:
        yield
    except KeyboardInterrupt:
        raise
    except SyntaxError as error:
        place = f"line {error.lineno}" if error.lineno else ""
        raise StrategyError(error.filename or source, place, error.msg) from None
    except BaseException as error:
        raise StrategyError(*(origin_of(error) or (source, "")), _last_line(error)) from None
    finally:
        sys.path.remove(entry)


class WatchedStrategy(OwnStrategy):
    def run_function(self, is_closing: bool) -> None:
        watched(partial(super().run_function, is_closing))


def origin_of(error: BaseException) -> tuple[str, str] | None:
    """Return the file and the line of the user's that led to an error."""
    frames = _users_frames(traceback.extract_tb(error.__traceback__))
    own = [each for each in frames if each.filename == frames[0].filename]
    return (own[-1].filename, f"line {own[-1].lineno}") if own else None


def traceback_of(error: BaseException) -> str:
    """Return what Python would print, less the frames of Safewatt."""
    whole = traceback.TracebackException.from_exception(error)
    whole.stack[:] = _users_frames(whole.stack)
    return "".join(whole.format()).rstrip()


def _users_frames(frames: traceback.StackSummary) -> list[traceback.FrameSummary]:
    pythons = ("<frozen ", inspect.getfile(importlib), inspect.getfile(contextmanager))
    return [
        each
        for each in frames
        if not each.filename.startswith(pythons)
        if _OUR_PACKAGES.isdisjoint(Path(each.filename).parts)
    ]


def _last_line(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())
