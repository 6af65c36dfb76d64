"""Refusing a TOML or JSON text by its bulk, before a parser spends minutes or gigabytes on it."""

import re
from collections.abc import Mapping
from itertools import islice
from pathlib import Path

from safewatt_model.inputs.errors import InputError

MAX_BRACKETS = 2_750_000
MAX_COMMAS = 20_000_000
MAX_NESTING = 32
TOO_DEEP = f"is nested too deeply: over {MAX_NESTING} levels"

_STRING = r"""(?:"(?:[^"\\\n]++|\\.)*+"|'[^'\n]*+')"""
_COMMENT = r"#[^\n]*+"
_DEEP_KEY = re.compile(rf"\.(?:[ \t]*+(?:[\w-]++|{_STRING})[ \t]*+\.){{{MAX_NESTING}}}")
# Steps over strings and comments, up to a dot that stands outside them.
_TO_DOT = re.compile(
    rf"""(?:[^."'#]++|"{{3}}(?s:.*?)"{{3}}|'{{3}}(?s:.*?)'{{3}}|{_STRING}|{_COMMENT})*+\."""
)
_ENTRY = rf"""(?:[\s,]++|{_COMMENT})*+\{{(?:[^{{}}"']++|{_STRING})*+\}}"""
_MOST_MENTIONS = 8  # of a list's name, since comments may have it too


def check_bulk(path: Path, text: str, most_entries: Mapping[str, int]) -> None:
    """`most_entries` says how long each list may be, by its key."""
    brackets = text.count("{") + text.count("[") - text.count("[[")
    for count, most, what in (
        (brackets, MAX_BRACKETS, "lists and entries"),
        (text.count(","), MAX_COMMAS, "values"),
    ):
        if count > most:
            raise InputError(path, "", f"holds over {most:,} {what}, the most that is read")
    for key, most in most_entries.items():
        if brackets > most and _has_more(text, key, most):
            raise InputError(path, key, f"there are over {most:,} {key}, which is the most")


def _has_more(text: str, key: str, most: int) -> bool:
    headers = re.finditer(rf"""\n[ \t]*+\[\[[ \t"']*+{key}[ \t"']*+\]\]""", f"\n{text}")
    if any(islice(headers, most, None)):
        return True
    too_many = re.compile(rf"(?:{_ENTRY}){{{most + 1}}}+")
    openings = re.finditer(rf"""{key}["']?\s*+[=:]\s*+\[""", text)
    return any(too_many.match(text, each.end()) for each in islice(openings, _MOST_MENTIONS))


def has_deep_key(toml: str) -> bool:
    """The time and memory that tomllib takes grow with the square of the parts of a dotted key."""
    if not _DEEP_KEY.search(toml):
        return False
    position = 0
    while dot := _TO_DOT.match(toml, position):
        if _DEEP_KEY.match(toml, dot.end() - 1):
            return True
        position = dot.end()
    return False
