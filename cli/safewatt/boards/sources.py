"""The firmware's source as a board's compiler is given it."""

import re
from pathlib import Path

# MicroPython puts such a value where it is used, and keeps no name for it.
_PRIVATE_NUMBER = re.compile(r"^(_[A-Z][A-Z_0-9]*) = (-?\d[\w.-]*)(?=$|  #)", re.MULTILINE)


def for_board(source: Path) -> str:
    """Leave out the names of types and numbers, which only take heap. Lines keep their numbers."""
    code = source.read_text("utf-8").replace("\nTYPE_CHECKING = False\n", "\n\n")
    code = code.replace("\nif TYPE_CHECKING:\n", "\nif False:\n")
    return _PRIVATE_NUMBER.sub(_as_constant, code)


def _as_constant(line: re.Match[str]) -> str:
    is_used_earlier = line[1] in line.string[: line.start()]
    return line[0] if is_used_earlier else f"{line[1]} = const({line[2]})"
