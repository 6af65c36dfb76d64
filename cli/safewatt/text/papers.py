"""Comparisons and reproductions as plain text for people."""

from typing import TYPE_CHECKING

from safewatt.text.layout import (
    aligned,
    title,
)

if TYPE_CHECKING:
    from safewatt import Site
    from safewatt.comparison import Comparison, Row
    from safewatt_papers.reproduction import Reproduction

_HEADER = ("Method", "Utility", "Of optimum", "Peak", "Constraints", "Reduced", "Messages", "Time")


def of_comparison(site: "Site", comparison: "Comparison") -> str:
    lines = [title(site), *aligned([_HEADER, *map(_cells, comparison.methods)])]
    lines += [f"  Not {method}: {cause}" for method, cause in comparison.skipped.items()]
    for row in comparison.methods:
        lines += [f"  FAILED, {row.method}: {problem}" for problem in row.problems[:1]]
    if unsafe := [row.method for row in comparison.methods if not row.safe]:
        return "\n".join([*lines, f"UNSAFE: {', '.join(unsafe)}."])
    return "\n".join([*lines, f"SAFE: each is proved under the limit of {site.limit.threshold:g}."])


def of_reproduction(found: "Reproduction") -> str:
    rows = [(each.claim, f"{each.published:g}", f"{each.measured:g}") for each in found.claims]
    verdict = (
        f"UNSAFE: {found.unsafe} of the answers were not proved under the limit."
        if found.unsafe
        else "SAFE: every answer was proved under the limit."
    )
    if not found.has_limit:
        verdict = "Exposure was not checked: this model has no limit."
    heading = f"{found.paper.upper()} (random sites for each point: {found.runs})"
    return "\n".join([heading, *aligned([("Claim", "Published", "Measured"), *rows]), verdict])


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
