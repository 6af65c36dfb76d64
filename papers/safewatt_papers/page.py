"""One page with a paper's claims and all of its figures. It needs no other file, and no script."""

import base64
import re
from collections.abc import Iterable, Sequence
from html import escape

from safewatt_papers.common.claims import Claim
from safewatt_papers.common.figures import Figure
from safewatt_papers.common.sweeps import AgentCheck

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; margin: 2rem auto; max-width: 84rem; padding: 0 1rem }
.figures { display: grid; gap: 1rem; grid-template-columns: repeat(auto-fill, minmax(22rem, 1fr)) }
.table { overflow-x: auto }
figure { margin: 0 } img { width: 100% } figcaption { font-weight: 600 }
table { border-collapse: collapse }
th, td { border-top: 1px solid #ccc; padding: .3rem .6rem; text-align: left; vertical-align: top }
"""
_HOW_TO_READ = (
    "Solid lines are measured. Crosses and dashed lines are what the paper's text gives. Where "
    "that is a ratio, the dashes show our other curve times that ratio."
)


def page_of(
    paper: str,
    runs: int,
    claims: Sequence[Claim],
    checks: Sequence[AgentCheck],
    drawn: Sequence[tuple[Figure, str]],
) -> str:
    """`drawn` has each figure with its SVG."""
    title = escape(f"{paper.upper()}: published and measured")
    ordered = sorted(drawn, key=lambda each: int(re.sub(r"\D", "", each[0].paper_figure)))
    claim_rows = [(c.claim, c.published, c.measured, c.ours, c.verdict, c.note) for c in claims]
    check_rows = [(c.point, c.planned, c.delivered, "yes" if c.agrees else "no") for c in checks]
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{_STYLE}</style><h1>{title}</h1>",
        f"<p>Random sites for each point: {runs}. {escape(_HOW_TO_READ)}</p>",
        '<div class="figures">',
        *(_figure(*each) for each in ordered),
        "</div>",
        _table("Claims", ("Claim", "Published", "Measured", "Ours", "Verdict", "Why"), claim_rows),
        _table("Agents", ("Point", "Sweep", "Agents", "Agree"), check_rows) if checks else "",
    ]
    return "\n".join(parts) + "</html>\n"


def _figure(figure: Figure, svg: str) -> str:
    caption = escape(f"Figure {figure.paper_figure}: {figure.name.replace('-', ' ')}")
    source = "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
    return (
        f'<figure><figcaption>{caption}</figcaption><img alt="{caption}" src="{source}"></figure>'
    )


def _table(title: str, header: Sequence[str], rows: Iterable[Sequence[str | float | None]]) -> str:
    def line(tag: str, cells: Sequence[str | float | None]) -> str:
        texts = (f"{each:g}" if isinstance(each, int | float) else each or "" for each in cells)
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    lines = "\n".join([line("th", header), *(line("td", row) for row in rows)])
    return f'<h2>{title}</h2><div class="table"><table>{lines}</table></div>'
