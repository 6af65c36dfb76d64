"""A report as markup. Its words need no script; only the map and the charts do."""

from collections.abc import Iterable
from string import Template

from safewatt.pages import map as site_map
from safewatt.pages.base.document import as_text, document, read_assets, read_text
from safewatt.pages.report.content import Fact, Report, Table
from safewatt.pages.report.replay import Json
from safewatt_model.referee.result import Result
from safewatt_model.site import Site

_ASSETS = (
    "report.css",
    "timeline.css",
    "steps.js",
    "chart.js",
    "series.js",
    "choices.js",
    "outcomes.js",
    "timeline.js",
    "report.js",
)
_MOST_ROWS = 200


def page(report: Report) -> str:
    verdict, replay = report.verdict, report.replay
    body = Template(read_text(__package__, "report.html")).substitute(
        name=as_text(report.name),
        subject=as_text(report.subject),
        tone=verdict.tone,
        word=as_text(verdict.word),
        reason=as_text(verdict.reason),
        facts="\n".join(map(_fact, report.facts)),
        replay_title=as_text(replay.title if replay else ""),
        replay_note=as_text(replay.note if replay else ""),
        side_view=_side_view(*step) if replay and (step := replay.from_the_side) else "",
        tables="\n".join(_table(table) for table in report.tables if table.rows),
        assumptions=_each("li", report.assumptions),
    )
    data: Json = {"replay": replay.as_json() if replay else None, "outcomes": report.outcomes}
    data["timeline"] = report.timeline
    assets = (*site_map.ASSETS, *read_assets(__package__, *_ASSETS))
    return document(f"{verdict.word}: {report.name}", body, assets, data).html


def _side_view(label: str, site: Site, result: Result) -> str:
    from safewatt.pages.report.side_view import side_view  # late, since matplotlib is slow to load

    return (
        f'<section id="side-view" class="card"><h2>From the side: {as_text(label)}</h2>'
        f'<img src="{side_view(site, result)}" width="100%" alt="A slice through the peak">'
        '<p class="faint">People are not where it is hatched. The map and the proof take each '
        "charger at its own worst height, so they can show more than any one point has.</p>"
        "</section>"
    )


def _fact(fact: Fact) -> str:
    name, figure, remark = map(as_text, (fact.name, fact.figure, fact.remark))
    return f'<div><dt>{name}</dt><dd>{figure}</dd><dd class="faint">{remark}</dd></div>'


def _table(table: Table) -> str:
    rows = "\n".join(f"<tr>{_each('td', row)}</tr>" for row in table.rows[:_MOST_ROWS])
    count = len(table.rows)
    note = f"These are the first {_MOST_ROWS} of {count:,}. With --json, the command lists each."
    rest = f'<p class="faint">{note}</p>' if count > _MOST_ROWS else ""
    return (
        f'<section class="card"><h2>{as_text(table.title)}</h2><div class="scrolls">'
        f"<table><thead><tr>{_each('th', table.header)}</tr></thead>\n<tbody>{rows}</tbody></table>"
        f"</div>{rest}</section>"
    )


def _each(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{as_text(text)}</{tag}>" for text in texts)
