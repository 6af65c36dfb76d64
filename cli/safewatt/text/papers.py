"""Comparisons and reproductions as plain text for people."""

import textwrap
from typing import TYPE_CHECKING

from safewatt.text.layout import (
    aligned,
    title,
)
from safewatt.text.pulses import as_a_mean

if TYPE_CHECKING:
    from safewatt import Site
    from safewatt.comparison import Comparison, Row
    from safewatt_papers.common.claims import Claim
    from safewatt_papers.reproduction import Reproduction

_HEADER = ("Method", "Utility", "Of optimum", "Peak", "Constraints", "Reduced", "Messages", "Time")


def of_comparison(site: "Site", comparison: "Comparison") -> str:
    lines = [title(site), *aligned([_HEADER, *map(_cells, comparison.methods)])]
    lines += [f"  Not {method}: {cause}" for method, cause in comparison.skipped.items()]
    for row in comparison.methods:
        lines += [f"  FAILED, {row.method}: {problem}" for problem in row.problems[:1]]
    if unsafe := [row.method for row in comparison.methods if not row.safe]:
        return "\n".join([*lines, f"UNSAFE: {', '.join(unsafe)}."])
    limit = f"{site.limit.threshold:g}{as_a_mean(site)}"
    return "\n".join([*lines, f"SAFE: each is proved under the limit of {limit}."])


def of_reproduction(found: "Reproduction") -> str:
    verdict = (
        f"UNSAFE: {found.unsafe} of the answers were not proved under the limit."
        if found.unsafe
        else "SAFE: every answer was proved under the limit."
    )
    if not found.has_limit:
        verdict = "Exposure was not checked: this model has no limit."
    heading = f"{found.paper.upper()} (random sites for each point: {found.runs})"
    lines = [heading, *_claims(found.claims)]
    lines.append("Claims: " + ", ".join(f"{n} {each}" for each, n in found.verdicts.items()) + ".")
    if found.agents:
        rows = [
            (
                each.point,
                f"{each.planned:.5g}",
                f"{each.delivered:.5g}",
                "yes" if each.agrees else "NO",
            )
            for each in found.agents
        ]
        lines += aligned([("Checked with agents", "Sweep", "Agents", "Agree"), *rows])
    lines += [f"FAILED: agents and sweep disagree. {each.point}." for each in found.disagreements]
    return "\n".join([*lines, verdict])


def _claims(claims: "list[Claim]") -> list[str]:
    """Many claims share a reading or a bound, so those stand once, as numbered notes."""
    notes = {note: n for n, note in enumerate(dict.fromkeys(c.note for c in claims if c.note), 1)}
    rows = [
        (c.claim, *("" if x is None else f"{x:g}" for x in (c.published, c.measured, c.ours)))
        for c in claims
    ]
    verdicts = [f"{c.verdict} [{notes[c.note]}]" if c.note else c.verdict for c in claims]
    table = aligned([("Claim", "Published", "Measured", "Ours"), *rows])
    lines = [f"{line}  {each}" for line, each in zip(table, ["Verdict", *verdicts], strict=True)]
    for note, number in notes.items():
        lines += textwrap.wrap(
            f"[{number}] {note}", 98, initial_indent="  ", subsequent_indent=" " * 6
        )
    return lines


def _cells(row: "Row") -> list[str]:
    counts = row.constraints_before, row.constraints_after, row.messages
    return [
        row.method,
        f"{row.utility:#.6g}",
        f"{row.share:.2%}",
        f"{row.peak:#.6g}",
        *("" if count is None else f"{count:,}" for count in counts),
        f"{row.time_s:.2f} s",
    ]
