"""The pieces that every page of text is made of."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from safewatt import Site

Rows = list[tuple[str, str]]
MOST_LISTED = 16
_WIDTH = 84
_LEVELS_WIDTH = 66


def page(site: "Site", rows: Rows, verdict: str) -> str:
    if site.is_physical:
        rows = [("Units", "Exposure is in W/m2, power and utility in W, and energy in J"), *rows]
    lines = [f"  {label:<12} " + text.replace("\n", "\n" + " " * 15) for label, text in rows]
    return "\n".join([title(site), *lines, verdict])


def title(site: "Site") -> str:
    chargers, devices = counted(len(site.chargers), "charger"), counted(len(site.devices), "device")
    return f"{site.name} ({chargers}, {devices})"


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Set the first column to the left, and the figures to the right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        "  ".join(["", name.ljust(first), *map(str.rjust, figures, widths)])
        for name, *figures in rows
    ]


def wrapped(text: str) -> str:
    return textwrap.fill(
        text, _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )


def levels(power: dict[str, float]) -> str:
    if len(power) <= MOST_LISTED:
        entries = [f"{charger} {fraction:.1%}" for charger, fraction in power.items()]
        across = max(1, _LEVELS_WIDTH // (2 + max(map(len, entries))))
        lines = [", ".join(entries[at : at + across]) for at in range(0, len(entries), across)]
        return ",\n".join(lines)
    full, off = (sum(fraction == end for fraction in power.values()) for end in (1, 0))
    return f"{full:,} full, {len(power) - full - off:,} in between, {off:,} off (--json lists each)"


def some(ids: list[str]) -> str:
    more = len(ids) - MOST_LISTED
    return ", ".join(ids[:MOST_LISTED]) + (f" and {more:,} more" if more > 0 else "")


def rest(count: int) -> list[str]:
    more = count - MOST_LISTED
    return [f"and {more:,} more (--json lists each)"] if more > 0 else []


def against_limit(exposure: float, threshold: float) -> str:
    return f"{exposure:.6g}, {exposure / threshold:.2%} of the limit of {threshold:.6g}"


def point(place: tuple[float, float]) -> str:
    return "({:z.3f}, {:z.3f})".format(*place)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
