"""The firmware's source as a board's compiler is given it."""

from pathlib import Path


def for_board(source: Path) -> str:
    """Leave out the names of types, which would only take heap. Every line keeps its number."""
    code = source.read_text("utf-8").replace("\nTYPE_CHECKING = False\n", "\n\n")
    return code.replace("\nif TYPE_CHECKING:\n", "\nif False:\n")
