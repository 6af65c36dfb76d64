"""Provisioning, and the state of a deployed fleet."""

from collections.abc import Sequence
from pathlib import Path
from textwrap import indent
from typing import TYPE_CHECKING, TypedDict

from safewatt.text.layout import page, some, wrapped
from safewatt.text.pulses import wear_rows
from safewatt.text.why import why_lines

if TYPE_CHECKING:
    from safewatt import Site
    from safewatt_broker.monitoring.status import ChargerStatus, FleetStatus

_CHANGES = {
    "added": ("Added", ""),
    "moved": ("Moved", "Install each folder. It joins anew, once its old self is off for good."),
    "new_drivers": ("New driver", "These are held off until they run their new config.json."),
    "withdrawn": (
        "Withdrawn",
        "These had not joined, and now cannot. Unplug any that is installed.",
    ),
    "rewritten": (
        "Rewritten",
        "These need no visit, unless their driver or broker changed.",
    ),
    "gated": (
        "Gated",
        "These stay off until all the others have made room for them, or are retired.\n"
        "Start the broker and the fleet; safewatt status names whom they wait for.",
    ),
    "retired": ("Retired", "These stay retired. To bring one back, give it a new id."),
    "unlisted": ("Not in site", "These still count. Unplug them, then use safewatt retire."),
    "without_driver": ("No driver", "These agents will drive no hardware."),
}


class BrokerShare(TypedDict):
    url: str
    folder: str
    chargers: list[str]


def of_provisioning(
    site: "Site",
    changes: dict[str, list[str]],
    news: dict[str, bool],
    out: Path,
    warnings: Sequence[str] = (),
    brokers: Sequence[BrokerShare] = (),
    cycles_per_day: dict[str, int] | None = None,
) -> str:
    rows = [
        (label, f"{some(changes[key])}\n{advice}".strip())
        for key, (label, advice) in _CHANGES.items()
        if changes[key]
    ]
    if news["new_orders"]:
        advice = "A running broker delivers them. safewatt status tells when all have them."
        rows.append(("New orders", advice))
    if news["new_strategy"]:
        advice = "Copy config.json and own_strategy.py, and restart each agent; or flash again."
        rows.append(("New strategy", advice))
    if news["new_address"]:
        rows.append(("New address", "Restart safewatt broker, and copy each config.json."))
    for number, each in enumerate(brokers if brokers[1:] else (), 1):
        advice = f"\nIf that is another machine, copy {each['folder']} there, and reload it."
        share = f"{len(each['chargers']):,} of the chargers, at {each['url']}"
        rows.append((f"Broker {number}", share + advice * (number > 1)))
    rows += wear_rows(cycles_per_day or {})
    rows += [("WARNING", wrapped(each)) for each in warnings]
    has_changed = any(news.values()) or any(
        changes[key] for key in ("added", "moved", "rewritten", "withdrawn")
    )
    return page(site, rows, f"Wrote {out}" if has_changed else f"Nothing changed in {out}")


def of_status(found: "FleetStatus", command: str) -> str:
    # Just after a command, all wait a moment for each other.
    passing = {c.id for c in found.chargers if c.state == "running" and command != "status"}
    table = [("Charger", "Level", "Last seen", "Release", "State")]
    table += [_row(each, passing) for each in found.chargers]
    widths = [max(len(row[column]) for row in table) for column in range(4)]
    lines = [
        f"{a:<{widths[0]}}  {b:>{widths[1]}}  {c:<{widths[2]}}  {d:<{widths[3]}}  {e}"
        for a, b, c, d, e in (table if found.chargers else ())
    ]
    lines += _explanation(found)
    warnings = (each.removesuffix(".") for each in found.warnings if each not in found.problems)
    lines += [f"Warning: {each}." for each in warnings]
    if command != "status":
        done, failed = f"Every charger has confirmed the {command}.", "NOT CONFIRMED"
    else:
        span = f", {found.span}" if found.averaging_s else ""
        done = (
            f"SAFE: the reported levels are proved under the limit{span}. "
            f"Peak: {found.peak or 0:.6g}."
        )
        failed = {True: "NEEDS ATTENTION", False: "UNSAFE", None: "NOT PROVED"}[found.safe]
    return "\n".join(
        [*lines, f"{failed}: {'; '.join(found.problems)}." if found.problems else done]
    )


def _explanation(found: "FleetStatus") -> list[str]:
    from safewatt_model.why.supply import supply_in_words

    lines = []
    if found.why:
        lines += ["Why not full power:", indent("\n".join(why_lines(found.why)), "  ")]
    if found.devices and found.devices["count"]:
        lines.append(wrapped(f"Devices: {'; '.join(supply_in_words(found.devices))}."))
    return lines


def of_retiring(ids: list[str], is_checked: bool) -> str:
    if is_checked:
        return f"Retired {', '.join(ids)}"
    return (
        f"Could not check that these are silent, as the broker is not there: {', '.join(ids)}. "
        "They still count until safewatt broker has listened for them. Any that answers is told to "
        "stay off for good."
    )


def _row(each: "ChargerStatus", passing: set[str]) -> tuple[str, str, str, str, str]:
    from safewatt_broker.monitoring.status import MEANINGS

    level = "unknown" if each.level is None else f"{each.level:.1%}"
    ago_s = each.last_seen_s
    seen = "not known" if ago_s is None else f"{ago_s:,.0f} s ago" if ago_s else "now"
    release = each.release or ""
    if each.release and each.digest is None:
        release += " (no digest)"
    state = MEANINGS.get(each.state, each.state)
    if each.difference:
        state += f": {each.difference}"
    if awaited := [other for other in each.waiting_for if other not in passing]:
        state += f"; waiting for {some(awaited)}"
    if each.held_back and each.level != 1:
        state += f"; held back, since {each.held_back}"
    return each.id, level, seen, release, state
