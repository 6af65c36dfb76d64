"""Telling how far long work has come, where anybody listens."""

from collections.abc import Callable, Collection, Iterator
from typing import TypeVar

Progress = Callable[[str], None]
T = TypeVar("T")


def counted(items: Collection[T], progress: Progress | None, label: str) -> Iterator[T]:
    """Yield each item, after a line such as "Proving: round 3 of 12"."""
    for number, item in enumerate(items, 1):
        if progress:
            progress(f"{label} {number:,} of {len(items):,}")
        yield item


def headed(progress: Progress | None, heading: str) -> Progress | None:
    """Announce one stage of the work, and return a function for the lines within it."""
    if progress is None:
        return None
    progress(heading)
    return lambda line: progress(f"{heading}. {line}")
