"""Why chargers are under full power."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from safewatt.text.layout import counted, some, wrapped

if TYPE_CHECKING:
    from safewatt_model.referee.result import Reason

_MOST_SENTENCES = 8


def why_lines(why: Mapping[str, "Reason"]) -> list[str]:
    """Say each sentence once. Where there are too many, every cause still gets one."""
    sharing: dict[tuple[str, str], list[str]] = {}
    for charger, reason in why.items():
        sharing.setdefault((reason["cause"], reason["text"]), []).append(charger)
    firsts = {cause: (cause, text) for cause, text in reversed(sharing)}.values()
    shown = list(dict.fromkeys([*firsts, *sharing]))[: max(_MOST_SENTENCES, len(firsts))]
    lines = [wrapped(f"{some(ids)}: {key[1]}") for key, ids in sharing.items() if key in shown]
    if left := len(why) - sum(len(sharing[key]) for key in shown):
        lines.append(f"and {counted(left, 'more charger')} (--json lists each)")
    return lines
