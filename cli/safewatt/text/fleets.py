"""Provisioning, and the state of a deployed fleet."""

from pathlib import Path
from typing import TYPE_CHECKING

from safewatt.text.layout import page, some

if TYPE_CHECKING:
    from safewatt import Site
    from safewatt_broker.status import ChargerStatus

_CHANGES = {
    "added": ("Added", ""),
    "moved": ("Moved", "Each joins anew. Its old self is retired when its new one is first heard."),
    "rewritten": (
        "Rewritten",
        "Copy config.json to the controller if its driver or broker changed.",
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


def of_provisioning(
    site: "Site", changes: dict[str, list[str]], has_new_orders: bool, out: Path
) -> str:
    rows = [
        (label, f"{some(changes[key])}\n{advice}".strip())
        for key, (label, advice) in _CHANGES.items()
        if changes[key]
    ]
    if has_new_orders:
        rows.append(("New orders", "A running broker delivers the new limit and gains."))
    has_changed = any(changes[key] for key in ("added", "moved", "rewritten"))
    return page(site, rows, f"Wrote {out}" if has_changed else f"Nothing changed in {out}")


def of_statuses(statuses: list["ChargerStatus"], unconfirmed: list[str], what: str) -> str:
    from safewatt_agent.core import STATES

    table = [("Charger", "Level", "Last seen", "State")]
    for each in statuses:
        level = "unknown" if each.level is None else f"{each.level:.1%}"
        ago_s = each.last_seen_s
        seen = "not known" if ago_s is None else f"{ago_s:,.0f} s ago" if ago_s else "now"
        state = STATES.get(each.state, each.state)
        if each.waiting_for:
            state += f"; waiting for {some(each.waiting_for)}"
        if each.held_back:
            state += f"; held back, since {each.held_back}"
        table.append((each.id, level, seen, state))
    widths = [max(len(row[column]) for row in table) for column in range(3)]
    lines = [f"{a:<{widths[0]}}  {b:>{widths[1]}}  {c:<{widths[2]}}  {d}" for a, b, c, d in table]
    if unconfirmed and what:
        lines.append(
            f"NOT CONFIRMED by {', '.join(unconfirmed)}. The broker goes on sending {what}."
        )
    elif what:
        lines.append(f"Every charger has confirmed {what}.")
    return "\n".join(lines)
