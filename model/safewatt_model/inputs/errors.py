"""The one error that bad input raises."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from os import PathLike
from typing import TypeVar

T = TypeVar("T")


class InputError(ValueError):
    """Something that the user gave us cannot be used. The message says where, and why."""

    def __init__(self, source: str | PathLike[str], place: str, cause: str) -> None:
        super().__init__(str(source), place, cause)
        self.source, self.place, self.cause = str(source), place, cause

    def __str__(self) -> str:
        return ": ".join(part for part in (self.source, self.place, self.cause) if part)


def choose(what: str, name: str, choices: Mapping[str, T]) -> T:
    """Look up a name that the user typed."""
    if name not in choices:
        raise InputError("", "", f"unknown {what} {name!r}{suggestion(name, choices)}")
    return choices[name]


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return the end of a sentence about an unknown `word`: the likely one, or the choices."""
    choices = list(known)
    if close := get_close_matches(word.lower(), choices, n=1):
        return f"; did you mean {close[0]!r}?"
    return f"; the choices are {', '.join(choices)}" if 0 < len(choices) <= 16 else ""
