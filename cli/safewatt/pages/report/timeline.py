"""A run as lanes, one for each charger: its level, its faults, and what it decided."""

from safewatt.pages.report.faults import spells_of
from safewatt.pages.report.playback import spread
from safewatt.pages.report.replay import Json
from safewatt.pages.report.words import percent, seconds
from safewatt.text.layout import point, some
from safewatt_sim.fleet.results import Run
from safewatt_sim.fleet.tracing.trace import Line

_MOST_MARKS = 20_000
_MOST_LEVELS = 200_000
_OF_ALL = {
    "broker_down": "No broker",
    "witness_down": "No service",
    "loss_burst": "More loss",
    "stop": "Stopped",
}
_ELECTIONS = {
    "won": "All who were polled said yes.",
    "lost": "It needed a yes from all who were polled.",
    "abandoned": "Its strategy or its controller stopped before the round was over.",
}


def timeline_of(run: Run) -> Json:
    course = run.course
    units = [charger.id for charger in course.whole_site.chargers]
    lanes: dict[str, Json] = {unit: {"id": unit, "levels": [], "spells": []} for unit in units}
    if spells := _spells_of_all(run):  # no charger's id is empty
        lanes = {"": {"id": "All", "levels": [], "spells": spells}} | lanes
    for number in sorted(spread(len(course.changes), _MOST_LEVELS)):
        at_s, unit, level = course.changes[number]
        lanes[unit]["levels"].append((at_s, round(level, 4)))
    for spell in spells_of([step.on_units for step in course.steps]):
        if spell.start_s <= run.duration_s:
            span = spell.start_s, min(spell.end_s, run.duration_s), spell.state["text"]
            lanes[spell.charger]["spells"].append(span)
    lines = [each for each in course.events if each["event"] in _MARKS and each["charger"] in lanes]
    lane_numbers = {unit: number for number, unit in enumerate(lanes)}
    marks = [
        {"at_s": line["t"], "lane": lane_numbers[line["charger"]]} | _MARKS[line["event"]](line)
        for line in (lines[number] for number in sorted(spread(len(lines), _MOST_MARKS)))
    ]
    note = f"These are {len(marks):,} of {len(lines):,} marks. A trace with --explain has all."
    if len(marks) == len(lines):
        note = "" if course.has_decisions else "To open raises and refusals, run with explain=True."
    return {"lanes": list(lanes.values()), "marks": marks, "end_s": run.duration_s, "note": note}


def _spells_of_all(run: Run) -> list[tuple[float, float, str]]:
    return [
        (at_s, run.duration_s if ended_s is None else ended_s, _OF_ALL[event.do])
        for event, at_s, ended_s in run.course.spans()
        if event.do in _OF_ALL
    ]


def _question(line: Line) -> Json:
    verdict, loads = line["verdict"], line.get("loads", {})
    move = f"from {percent(line['power_before'])} to {percent(line['wanted'])}"
    told = {unit: percent(level) for unit, level in line["answers"].items()}
    told |= {unit: f"Silent, so counted at {percent(at)}" for unit, at in line["silent"].items()}
    header, rows = ["Neighbour", "Its answer"], [[unit, answer] for unit, answer in told.items()]
    if loads:
        told[line["charger"]] = f"Itself, at {percent(line['wanted'])}"
        header = ["Charger", "Its answer", "Its share of the limit there"]
        heaviest_first = sorted(told, key=lambda unit: -loads.get(unit, 0))
        rows = [[unit, told[unit], percent(loads.get(unit, 0))] for unit in heaviest_first]
    return {
        "kind": verdict,
        "title": f"{verdict.capitalize()}: a raise {move}",
        "text": f"It asked at {seconds(line['asked_s'])}. {_reason(line)}",
        "header": header,
        "rows": rows,
    }


def _reason(line: Line) -> str:
    if line["verdict"] == "granted":
        return "Its guard proved the limit wherever it lights, at these answers."
    if line["verdict"] == "withdrawn":
        return "Before a verdict, its strategy asked for something else, or was stopped."
    if not line["spot"]:
        return "The proof reached its cap on work, which counts as a refusal."
    silent = [unit for unit in line["silent"] if unit in line["loads"]]
    return f"At these answers, its guard could not prove the limit at {point(line['spot'])}." + (
        f" No answer came from {some(silent)}." if silent else ""
    )


def _election(line: Line) -> Json:
    votes, moves = line["votes"], line["moves"]
    units = sorted({*votes, *moves}, key=lambda unit: (votes.get(unit, "yes") == "yes", unit))
    return {
        "kind": "election",
        "title": f"Election {line['outcome']}",
        "text": f"It stood as head at {seconds(line['began_s'])}. {_ELECTIONS[line['outcome']]}",
        "header": ["Charger", "Its vote", "Told to move to"],
        "rows": [
            [unit, votes.get(unit, ""), percent(moves[unit]) if unit in moves else ""]
            for unit in units
        ],
    }


def _error(line: Line) -> Json:
    text = line["traceback"]
    return {"kind": "error", "title": "Its strategy failed", "text": text, "header": [], "rows": []}


_MARKS = {"question": _question, "election": _election, "error": _error}
