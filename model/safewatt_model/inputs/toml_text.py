"""Writing TOML values, for files that people will go on to edit."""

import json
import re
from collections.abc import Mapping


def assignments(entry: Mapping[str, object]) -> list[str]:
    """Return `key = value` for each value but None, which TOML lacks."""
    return [f"{key(name)} = {literal(value)}" for name, value in entry.items() if value is not None]


def is_unicode(text: str) -> bool:
    """Whether it can be written. A path or an argument may hold bytes that are no characters."""
    return not re.search("[\ud800-\udfff]", text)


def key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else literal(name)


def literal(value: object) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(assignments(value))} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(literal, value))}]"
    # Finite numbers and text read alike in JSON, but for one control character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
