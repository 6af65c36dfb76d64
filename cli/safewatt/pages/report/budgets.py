"""The report on a placement under a power budget, whose model has no exposure limit."""

from safewatt.pages.map.data import MapData, extent
from safewatt.pages.report.content import Fact, Report, Table, Verdict
from safewatt.pages.report.replay import Json, Replay
from safewatt.pages.report.words import amount
from safewatt.text.layout import counted, point, some
from safewatt_papers.placement.allocation import Allocation, Answer
from safewatt_papers.placement.problem import Consumer, Problem

_METHODS = {
    "tca": "The paper's two-choice method",
    "iaa": "The paper's adjustment",
    "fla": "One fixed level",
    "ran": "At random",
    "unchanged": "Before: the present levels",
    "optimal": "The optimum",
}
_ASSUMPTIONS = (
    "At level h a charger emits h steps of power, of which alpha / (d + beta)² arrives at distance "
    "d. Less than the sensitivity counts as nothing.",
    "Quality is the power that devices can use, each up to its demand, averaged over time.",
    "Nothing here is about exposure. To prove that, describe the chargers in a site file.",
)


def of_allocation(problem: Problem, found: Allocation) -> Report:
    kind, answers = problem.charger, [*found.others, found]
    replay = Replay("Methods", gain_name="Quality", note="The last is the answer.")
    common = _common_data(problem, found)
    for answer in answers:
        chargers = [_charger(name, *found.places[name], answer) for name in _drawn(problem, answer)]
        power = [answer.levels[each["id"]] / kind.top_level for each in chargers]
        label = f"{_METHODS.get(answer.method, 'Another method')} ({answer.method})"
        finding = f"It uses {_spent(problem, answer)} of the budget of {amount(problem.budget)}."
        drawn = common | {"chargers": chargers}
        replay.add_drawn(label, drawn, power, gain=answer.quality, finding=finding)
    chosen = [
        (name, point(found.places[name]), str(level), amount(max(kind.range_m(level), 0), "m"))
        for name, level in found.levels.items()
        if level
    ]
    facts = [
        Fact("Quality", amount(found.quality), "The power that devices can use"),
        Fact("Power used", _spent(problem, found), f"Of a budget of {amount(problem.budget)}"),
        Fact("Chargers", f"{len(chosen):,}", f"Among {counted(len(found.places), 'candidate')}"),
        Fact("Unreached devices", f"{len(found.unreached):,}", some(found.unreached)),
    ]
    reason = "This model has a power budget and no exposure limit. Nothing here is proved safe."
    return Report(
        problem.name,
        f"Placement under a power budget · {counted(len(problem.devices), 'device')}",
        Verdict("warning", "Exposure not checked", reason),
        facts,
        replay,
        [Table("Chargers", ("Charger", "At (m)", "Level", "Range"), chosen)],
        _ASSUMPTIONS,
    )


def _spent(problem: Problem, answer: Answer) -> str:
    return amount(sum(answer.levels.values()) * problem.charger.step_power)


def _drawn(problem: Problem, answer: Answer) -> list[str]:
    """The user's own candidates are all drawn, and of a grid's only those in use."""
    return [name for name, level in answer.levels.items() if level or problem.candidates]


def _charger(name: str, x: float, y: float, answer: Answer) -> Json:
    level = answer.levels[name]
    note = f"(level {level})" if level else "(unused)"
    return {
        "id": name,
        "x": x,
        "y": y,
        "heading_deg": 0,
        "clearance_m": 0,
        "model": level,
        "note": note,
    }


def _device(device: Consumer) -> Json:
    x, y = device.path[0][:2] if device.path else (device.x, device.y)
    return {"id": device.id, "x": x, "y": y, "useful_power": device.demand, "path": device.path}


def _common_data(problem: Problem, found: Allocation) -> MapData:
    """Range grows with the level, so each level is drawn as a model of its own."""
    kind, devices = problem.charger, [_device(device) for device in problem.devices]
    places = [*found.places.values(), *((each["x"], each["y"]) for each in devices)]
    places += [stop[:2] for device in problem.devices for stop in device.path or ()]
    plain = {
        "beta": kind.beta,
        "jitter_alpha": 0,
        "jitter_beta": 1,
        "keep_out": 0,
        "beam_deg": 360,
        "served_deg": 360,
    }
    full_alpha = kind.alpha * kind.step_power * kind.top_level
    return {
        "quantity": "Power received",
        "reference": "the greatest demand",
        "is_limit": False,
        "unit": "",
        "power_unit": "",
        "threshold": max(device.demand for device in problem.devices),
        "background": 0,
        "models": [
            plain | {"name": f"level {n}", "alpha": full_alpha, "range": max(kind.range_m(n), 0)}
            for n in range(kind.top_level + 1)
        ],
        "devices": devices,
        "zones": [],
        "floor_plan": None,
        "extent": extent(places, max(kind.range_m(kind.top_level), kind.beta) / 2),
    }
