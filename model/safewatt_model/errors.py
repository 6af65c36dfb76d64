"""The one error that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike


class InputError(ValueError):
    """Something that the user gave us cannot be used. The message says where, and why."""

    def __init__(self, source: str | PathLike[str], place: str, cause: str) -> None:
        super().__init__(str(source), place, cause)
        self.source, self.place, self.cause = str(source), place, cause

    def __str__(self) -> str:
        return ": ".join(part for part in (self.source, self.place, self.cause) if part)


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return the end of a sentence about an unknown `word`: the likely one, or the choices."""
    choices = list(known)
    if close := get_close_matches(word.lower(), choices, n=1):
        return f"; did you mean {close[0]!r}?"
    return f"; the choices are {', '.join(choices)}" if 0 < len(choices) <= 16 else ""
