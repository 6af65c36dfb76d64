"""One line of progress, on standard error and only on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout


@contextmanager
def progress_line(first: str = "Starting") -> Iterator[Callable[[str], None] | None]:
    """Give a function that replaces the line, or None where nobody would see it.

    Meanwhile standard output is kept for the result, so what a strategy prints goes to the other.
    """
    if not sys.stderr.isatty():
        with redirect_stdout(sys.stderr):
            yield None
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status(Text(first)) as status, redirect_stdout(sys.stderr):
        yield lambda line: status.update(Text(line))
